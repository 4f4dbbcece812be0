"""Holds `infer` and the observation network against a long MCMC run on the true solver, on poisson-sensors."""

import time
from collections.abc import Callable

import numpy as np
from cases import Floats, fresh
from page import publish, scaled, short, table

import pddlvm

NOISE, SENSORS, CASES = 0.01, np.r_[:40, 61:101], scaled(1000)
NODES = np.linspace(-1, 1, 101)
MIDPOINTS = (NODES[1:] + NODES[:-1]) / 2
BOUND = np.array([1, 1, 1, 1, 0.5, 0.5])
HEADER = ("", "MNSE of u", "of kappa", "std against MCMC's: mean miss; share within 15%", "coverage of u, z", "a case")
PUBLISHED = ["the paper", "5.6e-4", "8.4e-3"]


def kappa(z: Floats, x: Floats = NODES) -> Floats:
    field: Floats = 1 + np.log1p(np.exp(z[..., :4] @ np.polynomial.chebyshev.chebvander(x, 3).T))
    return field


def solve(z: Floats, f: Floats) -> Floats:
    """Solve the discrete equations exactly, for many cases at once: the flux is a constant less f x."""
    resistance = 0.02 / kappa(z, MIDPOINTS)
    level, loaded = np.cumsum(resistance, axis=1), f * np.cumsum(resistance * MIDPOINTS, axis=1)
    flux = (z[:, 5:] - z[:, 4:5] + loaded[:, -1:]) / level[:, -1:]
    return np.hstack([z[:, 4:5], z[:, 4:5] + flux * level - loaded])


def metropolis(z: Floats, f: Floats, y: Floats, steps: int = 20_000) -> tuple[Floats, Floats]:
    """Return the posterior's mean and std of (z, kappa, u). A chain starts at its truth, which is a draw from it."""
    rng, z = np.random.default_rng(1), z.copy()
    misfit = ((solve(z, f)[:, SENSORS] - y) ** 2).sum(axis=1)
    proposal = np.broadcast_to(0.003 * np.eye(6), (len(z), 6, 6))
    for length in (300, 300, 600, 1000, 2000, steps):  # all but the last only tune the proposal
        kept = []
        for step in range(length):
            trial = z + np.einsum("cij,cj->ci", proposal, rng.normal(size=z.shape))
            other = ((solve(trial, f)[:, SENSORS] - y) ** 2).sum(axis=1)
            gain = (misfit - other) / (2 * NOISE**2)
            accept = (gain > -rng.exponential(size=len(z))) & (np.abs(trial) <= BOUND).all(axis=1)
            z[accept], misfit[accept] = trial[accept], other[accept]
            if step % 10 == 0:
                kept.append(z.copy())
        centred = kept - np.mean(kept, axis=0)
        proposal = 0.9 * np.linalg.cholesky(np.einsum("sci,scj->cij", centred, centred) / len(kept) + 1e-8 * np.eye(6))
    sums = np.zeros((2, len(z), 6 + 2 * len(NODES)))
    for draw in kept:
        values = np.hstack([draw, kappa(draw), solve(draw, f)])
        sums += values, values**2
    mean, square = sums / len(kept)
    return mean, np.sqrt(square - mean**2)


def mnse(answer: Floats, truth: Floats) -> float:
    return float(np.mean(((answer - truth) ** 2).sum(axis=1) / (truth**2).sum(axis=1)))


problem = pddlvm.Problem.from_file("examples/poisson-sensors.toml")
model = problem.train(seconds=scaled(15))
cases = fresh(model, problem.solve, CASES + 100)  # the last hundred train the observation network
readings = cases.u[:, SENSORS] + NOISE * np.random.default_rng(2).normal(size=(len(cases.u), len(SENSORS)))
z, f, u, y = cases.inferred[:CASES], cases.known[:CASES], cases.u[:CASES], readings[:CASES]
assert np.allclose(solve(z, f), u, atol=1e-10)
exact_mean, exact_std = metropolis(z, f, y)
rows = [["MCMC", short(mnse(exact_mean[:, 107:], u)), short(mnse(exact_mean[:, 6:107], kappa(z)))]]

observer = model.train_observer(readings[CASES:], SENSORS, NOISE)
methods: dict[str, Callable[[], pddlvm.Posterior]] = {
    "`infer`": lambda: model.infer(y, SENSORS, NOISE, f),
    "the observation network, on 100 observations": lambda: observer.infer(y, known=f),
}
for name, infer in methods.items():
    began = time.perf_counter()
    fit = infer()
    milliseconds = (time.perf_counter() - began) * 1e3 / CASES
    off = np.abs(np.hstack([fit.parameters.std / exact_std[:, :6], fit.solution.std / exact_std[:, 107:]]) - 1)
    errors = mnse(fit.solution.mean, u), mnse(fit.parameters.transform(kappa).mean, kappa(z))
    covered = (
        np.abs(fit.solution.mean - u) <= 2 * fit.solution.std,
        np.abs(fit.parameters.mean - z) <= 2 * fit.parameters.std,
    )
    bands = f"{off.mean():.1%}; {np.mean(off < 0.15):.1%}", ", ".join(f"{share.mean():.1%}" for share in covered)
    rows.append([name, *map(short, errors), *bands, f"{milliseconds:.2g} ms"])
publish("sensors", table(HEADER, [*rows, PUBLISHED]))
