"""Trains the paper's collocation problems, and scores them on fresh solved cases before and after calibration."""

import tomllib
import warnings
from typing import Any

import numpy as np
from equations import EQUATIONS, EXAMPLES, Array
from page import FOLDER, publish, scaled, short, table

import pddlvm

SCORING, CALIBRATION = 1, 2  # seeds
SECONDS = 90
HEADER = ("", "time", "mean residual", "forward MNSE", "inverse MNSE", "coverage", "calibrated")
# Vadeboncoeur et al. (2023).
PUBLISHED = (
    ["the paper's heat, on a GPU", "6,808 s", "1.23e-4", "", "2.83e-3", "inverse 98.1%"],
    ["the paper's wave", "", "", "1.29e-4", "6.51e-4"],
)


def solved(name: str, count: int, seed: int) -> tuple[Array, Array]:
    """Returns draws from the prior and their solutions, and keeps them as a table."""
    path, keys = FOLDER / f"{name}-{count}-{seed}.npy", tomllib.loads(EQUATIONS[name].text)
    low, high = np.array([(b["low"], b["high"]) for b in keys["parameter"] for _ in range(b.get("size", 1))]).T
    if not path.exists():
        ends = [[2 * np.pi if end == "2*pi" else end for end in (a["low"], a["high"])] for a in keys["axis"]]
        lines = [np.linspace(first, last, a["points"]) for (first, last), a in zip(ends, keys["axis"], strict=True)]
        nodes = [x.ravel(order="F") for x in np.meshgrid(*lines, indexing="ij")]
        draws = np.random.default_rng(seed).uniform(low, high, (count, len(low)))
        np.save(path, [np.r_[p, EQUATIONS[name].solve(p, *nodes)] for p in draws])
    cases = np.load(path)
    return cases[:, : len(low)], cases[:, len(low) :]


def mnse(truth: Array, answer: Array) -> float:
    return float(np.mean(np.sum((truth - answer) ** 2, axis=1) / np.sum(truth**2, axis=1)))


def coverage(model: pddlvm.Model, p: Array, u: Array) -> str:
    forward, inverse, varies = model.forward(p), model.inverse(u), u.std(axis=0) > 1e-7 * u.std(axis=0).max()
    shares = (abs(u - forward.mean) <= 2 * forward.std)[:, varies], abs(p - inverse.mean) <= 2 * inverse.std
    return ", ".join(f"{share.mean():.1%}" for share in shares)


def measure(name: str, **options: Any) -> list[str]:
    p, u = solved(name, scaled(200), SCORING)
    model = pddlvm.Problem.from_file(EXAMPLES / f"{name}.toml").train(seconds=scaled(SECONDS), **options)
    calibrated = model.calibrate(*solved(name, scaled(100, least=10), CALIBRATION))
    errors = model.summary["mean_residual"], mnse(u, model.forward(p).mean), mnse(p, model.inverse(u).mean)
    return [f"{model.summary['seconds']:.0f} s", *map(short, errors), coverage(model, p, u), coverage(calibrated, p, u)]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The accuracy and the error bars are estimates")
    FOLDER.mkdir(parents=True, exist_ok=True)
    rows = [
        ["heat", *measure("heat")],
        ["heat, with the paper's convolutional beta", *measure("heat", beta="convolutional")],
        ["wave", *measure("wave")],
    ]
    publish("collocation", table(HEADER, [*rows, *PUBLISHED]))
