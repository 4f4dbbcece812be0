"""Trains collocation problems, and scores them on fresh solved cases before and after calibration.

Usage: collocation.py SECONDS NAME ... [KEY=VALUE ...], where a NAME is one of equations.py, or paper/NAME.
"""

import sys
import tomllib
from pathlib import Path

import numpy as np
from equations import EQUATIONS, EXAMPLES, Array

import pddlvm

FOLDER = Path("build/bench")
SCORING, CALIBRATION, TRAINING = 1, 2, 3  # seeds


def solved(name: str, count: int, seed: int) -> tuple[Array, Array]:
    """Returns draws from the prior and their solutions, and keeps them as a table."""
    path, keys = FOLDER / f"{name}-{count}-{seed}.npy", tomllib.loads(EQUATIONS[name].text)
    low, high = np.array([(b["low"], b["high"]) for b in keys["parameter"] for _ in range(b.get("size", 1))]).T
    if not path.exists():
        ends = [[2 * np.pi if end == "2*pi" else end for end in (a["low"], a["high"])] for a in keys["axis"]]
        lines = [np.linspace(*end, a["points"]) for end, a in zip(ends, keys["axis"], strict=True)]
        nodes = [x.ravel(order="F") for x in np.meshgrid(*lines, indexing="ij")]
        draws = np.random.default_rng(seed).uniform(low, high, (count, len(low)))
        np.save(path, [np.r_[p, EQUATIONS[name].solve(p, *nodes)] for p in draws])
    table = np.load(path)
    return table[:, : len(low)], table[:, len(low) :]


def mnse(truth: Array, answer: Array) -> float:
    return float(np.mean(np.sum((truth - answer) ** 2, axis=1) / np.sum(truth**2, axis=1)))


def coverage(model: pddlvm.Model, p: Array, u: Array) -> str:
    forward, inverse, varies = model.forward(p), model.inverse(u), u.std(axis=0) > 1e-7 * u.std(axis=0).max()
    shares = (abs(u - forward.mean) <= 2 * forward.std)[:, varies], abs(p - inverse.mean) <= 2 * inverse.std
    return ", ".join(f"{share.mean():.1%}" for share in shares) + f" ({np.mean(~inverse.ok):.1%} flagged)"


def measure(label: str, options: dict[str, object]) -> None:
    name, path = label.removeprefix("paper/"), EXAMPLES / f"{label}.toml"
    if not path.exists():
        path = FOLDER / f"{name}.toml"
        path.write_text(EQUATIONS[name].text)
    p, u = solved(name, 200, SCORING)
    model = pddlvm.Problem.from_file(path).train(**options)
    calibrated, s = model.calibrate(*solved(name, 100, CALIBRATION)), model.summary
    calibrated.save(FOLDER / f"{label.replace('/', '-')}.pddlvm")
    answer = model.forward(p).mean
    fields = zip(*(np.split(values, len(s["fields"]), axis=1) for values in (u, answer)), strict=True)
    error = max(np.mean((truth - mean) ** 2) / truth.var(axis=0).mean() for truth, mean in fields)
    print(
        f"{label}: mean residual {s['mean_residual']:.1e}, forward MNSE {mnse(u, answer):.1e} "
        f"(estimated {s['forward_mnse']:.1e}), forward_error {error:.1e}, inverse MNSE {mnse(p, model.inverse(u).mean):.1e}; "
        f"coverage {coverage(model, p, u)}, calibrated {coverage(calibrated, p, u)}; "
        f"{s['seconds']:.0f} s, {s['steps']} steps, basis {s['basis_size']}",
        flush=True,
    )


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    given = tomllib.loads("\n".join([f"seconds = {sys.argv[1]}", *(word for word in sys.argv[2:] if "=" in word)]))
    for word in sys.argv[2:]:
        if "=" not in word:
            measure(word, given)
