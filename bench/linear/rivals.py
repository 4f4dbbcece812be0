"""What a user would otherwise train on solved draws of a lognormal flow, in a given time."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from costly.kriging import Settings, conditioned, matern_5_2, squared_exponential, tuned
from linear.hosts import Floats, Waves


@dataclass(frozen=True)
class Rival:
    """A trained surrogate, from rows of the modes' weights to rows of the solution."""

    predict: Callable[[Floats], Floats]
    solves: int
    form: str  # what it used


def solved(host: Waves, most: int, deadline: float) -> tuple[Floats, Floats]:
    random = np.random.default_rng(0)
    z: list[Floats] = []
    u: list[Floats] = []
    while len(u) < most and time.perf_counter() < deadline:
        case = host.draw(random)
        z.append(case["z"])
        u.append(host.solve(case))
    return np.array(z), np.array(u)


def _leading_modes(centred: Floats, count: int) -> Floats:
    """Return orthonormal rows that hold most of some snapshots, by two steps of subspace iteration."""
    modes = centred[:count]
    for _ in range(2):
        modes = np.linalg.qr(centred.T @ (centred @ modes.T))[0].T
    return modes


def gaussian_process(host: Waves, seconds: float) -> Rival:
    """Return POD with a process that has a length for each mode, and the kernel that leave-one-out prefers."""
    most_solves, vectors, solving_share = 4000, 160, 0.5
    tuning_points = int(95 * np.sqrt(seconds))  # as many as the other half of the time affords
    z, u = solved(host, most_solves, time.perf_counter() + solving_share * seconds)
    mean = u.mean(axis=0)
    modes = _leading_modes(u - mean, vectors)
    c = (u - mean) @ modes.T
    sizes = np.linalg.norm(host.waves, axis=0)
    lengths = np.minimum(4 * sizes.max() / sizes, 400)  # a start that knows the field's spectrum
    few = slice(tuning_points)
    processes = (
        conditioned(tuned(Settings(kernel, True, lengths, 1e-5), z[few], c[few], pooled=True)[1], z, c)
        for kernel in (matern_5_2, squared_exponential)
    )
    process = min(processes, key=lambda process: process.left_out_error)
    form = f"{len(modes)} modes; a length for each parameter"
    return Rival(lambda at: mean + process.predict(at)[0] @ modes, len(u), form)


def fourier_operator(host: Waves, seconds: float, width: int = 16, waves: int = 10, rate: float = 2e-2) -> Rival:
    """Return neuraloperator's FNO from the conductivity's logarithm to the solution, on every other node."""
    import torch
    from neuralop.models import FNO

    began, batch, most_solves = time.perf_counter(), 8, 1000
    z, u = solved(host, most_solves, began + 0.15 * seconds)
    side = host.mesh.side
    mean, scale = u.mean(axis=0), u.std(axis=0).mean()

    def images(weights: Floats) -> "torch.Tensor":
        cells = torch.tensor(weights @ host.waves.T, dtype=torch.float32).reshape(-1, 1, side, side)
        return torch.nn.functional.avg_pool2d(torch.nn.functional.pad(cells, (1,) * 4, mode="replicate"), 2, 1)

    def coarse(fields: "torch.Tensor") -> "torch.Tensor":
        return fields[..., ::2, ::2]

    torch.manual_seed(0)
    inputs = coarse(images(z))
    targets = coarse(torch.tensor((u - mean) / scale, dtype=torch.float32).reshape(-1, 1, side + 1, side + 1))
    network = FNO(n_modes=(waves, waves), in_channels=1, out_channels=1, hidden_channels=width, domain_padding=0.1)
    optimiser = torch.optim.Adam(network.parameters())
    first, steps = time.perf_counter(), 0
    while (done := (time.perf_counter() - first) / (began + seconds - first)) < 1:
        optimiser.param_groups[0]["lr"] = rate * min(20 * done, 1 - done)
        rows = torch.randint(len(z), (batch,))
        optimiser.zero_grad()
        torch.nn.functional.mse_loss(network(inputs[rows]), targets[rows]).backward()
        optimiser.step()
        steps += 1

    def predict(at: Floats) -> Floats:
        with torch.no_grad():
            answers = network(coarse(images(at)))
            fine = torch.nn.functional.interpolate(answers, side + 1, mode="bicubic", align_corners=True)
        return np.asarray(mean + scale * fine.flatten(1).numpy())

    return Rival(predict, len(u), f"{width} channels, {waves} waves, {steps:,} steps, on every other node")
