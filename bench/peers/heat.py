"""Heat by collocation, beside DeepXDE's network of (x, t, gamma, kappa): Adam and then L-BFGS, as its demos go."""

import contextlib
import io
import time
from collections.abc import Iterator
from typing import Any

import deepxde as dde
import numpy as np
import torch
from collocation import SCORING, mnse, solved
from race import Run
from tasks import THREADS, form, train

LOW, HIGH = np.array([0, 0, 1, 1]), np.array([2 * np.pi, 2, 5, 5])
WIDTH, DEPTH = 48, 3


def deepxde(seconds: float, seed: int) -> Any:
    torch.set_num_threads(THREADS)
    dde.config.set_random_seed(seed)

    def residual(x: Any, u: Any) -> Any:
        gamma, kappa = x[:, 2:3], x[:, 3:]
        flux = abs(u * kappa + 1 / kappa) * dde.grad.jacobian(u, x, j=0)
        return dde.grad.jacobian(u, x, j=1) - dde.grad.jacobian(flux, x, j=0) / gamma

    # The conditions are built into the output, which its docs advise where it can be done.
    network = dde.nn.FNN([4, *[WIDTH] * DEPTH, 1], "tanh", "Glorot normal")
    low, size = torch.Tensor(LOW), torch.Tensor(HIGH - LOW)
    network.apply_feature_transform(lambda x: 2 * (x - low) / size - 1)
    network.apply_output_transform(
        lambda x, y: 1 + torch.sin(x[:, :1]) + x[:, 1:2] * torch.sin(x[:, :1] / 2) * y / (x[:, 1:2] + 0.5)
    )
    model = dde.Model(dde.data.PDE(dde.geometry.Hypercube(LOW, HIGH), residual, [], num_domain=2560), network)
    began = time.perf_counter()
    model.compile("adam", lr=2e-3)
    model.train(iterations=10**7, callbacks=[dde.callbacks.Timer(seconds / 3 / 60)], verbose=0)
    dde.optimizers.set_LBFGS_options(maxiter=10**7, gtol=0)
    dde.optimizers.LBFGS_options.update(iter_per_step=50, fun_per_step=62)  # so that the timer is asked in time
    model.compile("L-BFGS")
    model.train(callbacks=[dde.callbacks.Timer((seconds - (time.perf_counter() - began)) / 60)], verbose=0)
    return model


def compare(name: str, budgets: list[float], seeds: int, cases: int) -> Iterator[Run]:
    p, u = solved("heat", cases, SCORING)
    nodes = np.stack([a.ravel() for a in np.meshgrid(np.linspace(0, HIGH[0], 100), np.linspace(0, HIGH[1], 200))], 1)
    for seconds, seed in [(budgets[-1], seed) for seed in range(1, seeds + 1)] + [(s, 1) for s in budgets[:-1]]:
        model = train(name, seconds, seed)
        yield Run("pddlvm", seconds, model.summary["seconds"], mnse(u, model.forward(p).mean), 0, form(model))
        began = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()):
            peer = deepxde(seconds, seed)
        took = time.perf_counter() - began
        answers = [peer.predict(np.hstack([nodes, np.tile(row, (len(nodes), 1))]))[:, 0] for row in p]
        yield Run("DeepXDE", seconds, took, mnse(u, np.array(answers)), 0, f"{DEPTH} layers of {WIDTH}")
