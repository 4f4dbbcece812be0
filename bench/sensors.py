"""Holds `infer` and the observation network against a long MCMC run on the true solver, on poisson-sensors."""

import sys
import time

import numpy as np
from cases import Floats, fresh

import pddlvm

NOISE, SENSORS, CASES = 0.01, np.r_[:40, 61:101], 1000
NODES = np.linspace(-1, 1, 101)
MIDPOINTS = (NODES[1:] + NODES[:-1]) / 2
BOUND = np.array([1, 1, 1, 1, 0.5, 0.5])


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
models = [pddlvm.load(path) for path in sys.argv[1:]] or [problem.train(seed=seed) for seed in (1, 2, 3)]
cases = fresh(models[0], problem.solve, CASES + 100)  # the last hundred train the observation network
readings = cases.u[:, SENSORS] + NOISE * np.random.default_rng(2).normal(size=(len(cases.u), len(SENSORS)))
z, f, u, y = cases.inferred[:CASES], cases.known[:CASES], cases.u[:CASES], readings[:CASES]
assert np.allclose(solve(z, f), u, atol=1e-10)
exact_mean, exact_std = metropolis(z, f, y)
print(f"MCMC: MNSE of u {mnse(exact_mean[:, 107:], u):.2e}, of kappa {mnse(exact_mean[:, 6:107], kappa(z)):.2e}")

for name in ("infer", "observation network"):
    rows = []
    for model in models:
        observer = None if name == "infer" else model.train_observer(readings[CASES:], SENSORS, NOISE)
        began = time.perf_counter()
        fit = observer.infer(y, known=f) if observer else model.infer(y, SENSORS, NOISE, f)
        milliseconds = (time.perf_counter() - began) * 1e3 / CASES
        off = np.abs(np.hstack([fit.parameters.std / exact_std[:, :6], fit.solution.std / exact_std[:, 107:]]) - 1)
        errors = mnse(fit.solution.mean, u), mnse(fit.parameters.transform(kappa).mean, kappa(z))
        covered = (
            np.abs(fit.solution.mean - u) <= 2 * fit.solution.std,
            np.abs(fit.parameters.mean - z) <= 2 * fit.parameters.std,
        )
        rows.append([*errors, off.mean(), np.mean(off < 0.15), *map(np.mean, covered), np.mean(~fit.ok), milliseconds])
    print(
        "{}: MNSE of u {:.2e}, of kappa {:.2e}; stds off by {:.1%} on average, {:.1%} of them within 15%; "
        "coverage {:.1%} and {:.1%}; {:.2%} flagged; {:.2f} ms a case".format(name, *np.mean(rows, axis=0))
    )
