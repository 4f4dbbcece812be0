"""The regressions of the snapshot peer. Each fits POD coefficients c at points x, in about the time given."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from cases import Floats

# What answers at new points, and a few words on the form that it took.
Fitted = tuple[Callable[[Floats], Floats], str]


def gaussian_process(x: Floats, c: Floats, seconds: float) -> Fitted:
    """EZyRB's GPR. Its length scales, one for each parameter, are fitted to a subset, and then to held-out points."""
    from ezyrb import GPR
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

    kernel = ConstantKernel(10, (1e-2, 1e8)) * RBF(np.full(x.shape[1], 3.0), (1, 50)) + WhiteKernel(1e-4, (1e-12, 1e-2))
    rough, few = GPR(kernel, normalizer=False, optimization_restart=0), min(int(70 * seconds**0.5), len(x))
    rough.fit(x[:few], c[:few, :4] / c[:, :4].std(axis=0))
    lengths = rough.model.kernel_.k1.k2.length_scale

    def fitted(stretch: float, nugget: float, count: int) -> Any:
        process = GPR(RBF(stretch * lengths, "fixed") + WhiteKernel(nugget, "fixed"), False, 0)
        with unregularised():
            process.fit(x[:count], c[:count])
        return process

    count = len(x)
    held = min(len(x) // 8, 400)
    trial = min(len(x) - held, count // 3 if count > 1500 else count)
    choices = [(stretch, nugget) for stretch in (0.5, 0.7, 1, 1.4) for nugget in (1e-13, 1e-10)]
    best = min(choices, key=lambda pair: np.sum((fitted(pair[0], pair[1], trial).predict(x[-held:]) - c[-held:]) ** 2))
    return fitted(*best, count).predict, "a length for each parameter"


@contextlib.contextmanager
def unregularised() -> Iterator[None]:
    """EZyRB cannot pass on scikit-learn's own nugget of 1e-10, which would cap its accuracy."""
    from sklearn.gaussian_process import GaussianProcessRegressor

    defaults = GaussianProcessRegressor.__init__.__kwdefaults__
    defaults["alpha"], usual = 0, defaults["alpha"]
    try:
        yield
    finally:
        defaults["alpha"] = usual


def radial_basis(x: Floats, c: Floats, _seconds: float) -> Fitted:
    """EZyRB's RBF: quintic, with the highest polynomial degree that the snapshots can bear."""
    from ezyrb import RBF
    from scipy.special import comb

    degree = max(d for d in range(2, 12) if d == 2 or 3 * comb(x.shape[1] + d, d) < len(x))
    interpolant = RBF("quintic", degree=degree)
    interpolant.fit(x, c)
    return interpolant.predict, f"quintic, with a polynomial of degree {degree}"


def kriging(x: Floats, c: Floats, seconds: float) -> Fitted:
    """SMT's KRG. Its length scales are fitted to the leading modes of a subset."""
    from smt.surrogate_models import KRG

    few = min(len(x), int(200 * (seconds / x.shape[1]) ** 0.5))
    rough = KRG(theta0=[5e-2], theta_bounds=[1e-4, 1], n_start=1, hyper_opt="Cobyla", print_global=False)
    rough.set_training_values(x[:few], c[:few, :4])
    rough.train()
    process = KRG(theta0=rough.optimal_theta, hyper_opt="NoOp", nugget=1e-13, print_global=False)
    process.set_training_values(x, c)
    process.train()
    return process.predict_values, "a length for each parameter"


def network(x: Floats, c: Floats, seconds: float) -> Fitted:
    """A network of PyTorch's, as wide and as deep as any of ours, by Adam on batches with a rate that falls to zero."""
    import torch

    width, depth, batch, peak_rate, warm_up = 192, 4, 256, 4e-3, 0.02
    began = time.perf_counter()
    torch.manual_seed(0)
    layers: list[Any] = []
    for inputs in [x.shape[1], *[width] * (depth - 1)]:
        layers += [torch.nn.Linear(inputs, width), torch.nn.SiLU()]
    net = torch.nn.Sequential(*layers, torch.nn.Linear(width, c.shape[1]))
    torch.nn.init.zeros_(net[-1].weight)  # so that the small modes begin with no noise
    scale = np.sqrt(np.mean(np.sum(c**2, axis=1)))
    points, targets = torch.tensor(x, dtype=torch.float32), torch.tensor(c / scale, dtype=torch.float32)
    optimiser, steps = torch.optim.Adam(net.parameters(), betas=(0.9, 0.99), eps=1e-12, fused=True), 0
    while (done := (time.perf_counter() - began) / seconds) < 1:
        optimiser.param_groups[0]["lr"] = peak_rate * min(done / warm_up, 1) * (1 - done) ** 2
        rows = torch.randint(len(x), (batch,)) if len(x) > batch else slice(None)
        optimiser.zero_grad()
        torch.nn.functional.mse_loss(net(points[rows]), targets[rows]).backward()
        optimiser.step()
        steps += 1

    def predict(at: Floats) -> Floats:
        return np.asarray(scale * net(torch.tensor(at, dtype=torch.float32)).detach().numpy())

    return predict, f"{depth} layers of {width}, {steps:,} steps"
