"""Fresh solved cases for the benchmarks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scoring import draw

import pddlvm

Floats = NDArray[np.float64]


@dataclass
class Cases:
    p: Floats
    u: Floats
    known: Floats
    inferred: Floats


def fresh(model: pddlvm.Model, solve: Callable[[dict[str, Any]], Floats], count: int) -> Cases:
    """Solve draws from NumPy's generator, which no training uses."""
    rng = np.random.default_rng(0)
    draws = [draw(model, rng) for _ in range(count)]
    p = np.array([np.hstack(list(blocks.values())) for blocks in draws])
    known = np.isin(model.summary["parameters"], model.summary["known"])
    return Cases(p, np.array([solve(blocks) for blocks in draws]), p[:, known], p[:, ~known])
