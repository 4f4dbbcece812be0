"""Solved draws from the prior, and how near a surrogate comes to them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from costly.host import Floats, Host
from costly.peer import snapshots

FOLDER = Path(__file__).resolve().parents[2] / "build/bench/costly"
SEED = 20_000  # far from any training's
VARYING = 1e-6  # an entry varies if its std is at least this share of the largest
UNCHANGED = 1e-9  # of the largest entry: how far a new solve may be from a cached one


@dataclass(frozen=True)
class Truth:
    """Independent draws as quantiles of the priors, and their solutions."""

    unit: Floats
    u: Floats

    def error(self, mean: Floats) -> float:
        """Return the mean squared error over the variance, both summed over the unknowns."""
        return float(np.mean((mean - self.u) ** 2) / self.u.var(axis=0).mean())

    def coverage(self, mean: Floats, std: Floats) -> float:
        """Return the share of the entries that vary whose error is within two standard deviations."""
        spread = self.u.std(axis=0)
        return float(np.mean((np.abs(mean - self.u) <= 2 * std)[:, spread > VARYING * spread.max()]))


def truth(host: Host, count: int) -> Truth:
    """Return the cached solutions, or solve them if there are none or the host no longer gives the first."""
    unit = np.random.default_rng(SEED).random((count, len(host.parameters)))
    path = FOLDER / f"truth-{host.name}-{count}.npy"
    if path.exists():
        u = np.load(path)
        first = snapshots(host, unit[:1])[0]
        if u.shape == (count, host.dofs) and np.abs(u[0] - first).max() <= UNCHANGED * np.abs(first).max():
            return Truth(unit, u)
    u = snapshots(host, unit)
    FOLDER.mkdir(parents=True, exist_ok=True)
    np.save(path, u)
    return Truth(unit, u)
