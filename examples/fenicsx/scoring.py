"""Holds a model against solutions that it has not seen. The examples of FEniCSx and of NGSolve share this."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

import pddlvm


def draws(priors: Mapping[str, pddlvm.Uniform], count: int) -> list[dict[str, float]]:
    rng = np.random.default_rng(1)
    return [{name: rng.uniform(prior.low, prior.high) for name, prior in priors.items()} for _ in range(count)]


def score(title: str, model: pddlvm.Model, cases: list[dict[str, float]], solved: ArrayLike, limit: float) -> None:
    """Assert that the error, as a share of the variance, is below a limit, and that two deviations cover the misses."""
    answer = model.forward({name: [p[name] for p in cases] for name in cases[0]})
    truth = np.reshape(solved, answer.mean.shape)
    miss, variance = answer.mean - truth, truth.var(axis=0)
    error = np.mean(np.abs(miss) ** 2) / variance.mean()
    parts = [miss.real, miss.imag] if np.iscomplexobj(miss) else [miss]
    coverage = np.mean([(np.abs(part) <= 2 * answer.std)[:, variance > 1e-12 * variance.max()] for part in parts])
    print(f"{title}: error {error:.1e}, coverage {coverage:.1%}, from {model.summary['full_solves']} solves")
    assert error < limit
    assert coverage > 0.85
