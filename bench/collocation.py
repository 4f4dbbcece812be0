"""Trains collocation problems, and scores them on fresh solved cases before and after calibration.

Usage: collocation.py SECONDS NAME ... [KEY=VALUE ...], where a NAME is one of equations.py, or paper/NAME; or
the baselines pinn and fno; or map, for the heat model that was trained last.
"""

import subprocess
import sys
import tomllib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from equations import EQUATIONS, EXAMPLES, Array
from scipy.ndimage import correlate1d

import pddlvm

FOLDER = Path("build/bench")
SCORING, CALIBRATION, TRAINING = 1, 2, 3  # seeds


def table(name: str, count: int, seed: int) -> Path:
    return FOLDER / f"{name}-{count}-{seed}.npy"


def solved(name: str, count: int, seed: int) -> tuple[Array, Array]:
    """Returns draws from the prior and their solutions, and keeps them as a table."""
    path, keys = table(name, count, seed), tomllib.loads(EQUATIONS[name].text)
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
    return ", ".join(f"{share.mean():.1%}" for share in shares) + f" ({np.mean(~inverse.ok):.1%} flagged)"


def measure(label: str, options: dict[str, Any]) -> None:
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
        f"(estimated {s['forward_mnse']:.1e}), forward_error {error:.1e}, "
        f"inverse MNSE {mnse(p, model.inverse(u).mean):.1e}; "
        f"coverage {coverage(model, p, u)}, calibrated {coverage(calibrated, p, u)}; "
        f"{s['seconds']:.0f} s, {s['steps']} steps, basis {s['basis_size']}",
        flush=True,
    )


def heat_residual(model: pddlvm.Model, gamma: float, kappa: float) -> float:
    """The mean square of the equation's residual inside, by fourth-order differences on the grid."""
    u, stencil = model.forward([gamma, kappa]).mean.reshape(200, 100), np.array([1, -8, 0, 8, -1]) / 12
    slope = correlate1d(u, stencil * 99 / (2 * np.pi), axis=1)
    divergence = correlate1d(abs(u * kappa + 1 / kappa) * slope, stencil * 99 / (2 * np.pi), axis=1)
    return float(np.mean((correlate1d(u, stencil * 199 / 2, axis=0) - divergence / gamma)[2:-2, 4:-4] ** 2))


def draw_map(model: pddlvm.Model) -> None:
    """Prints the residual, the standard deviation and the error over (gamma, kappa), as a table."""
    values = (0.5, 1, 2, 3, 5, 6, 8)
    x, t = (a.ravel() for a in np.meshgrid(np.linspace(0, 2 * np.pi, 100), np.linspace(0, 2, 200)))
    print("| gamma, kappa |", " | ".join(map(str, values)), "|")
    for gamma in values:
        cells = []
        for kappa in values:
            answer = model.forward([gamma, kappa])
            miss = answer.mean - EQUATIONS["heat"].solve(np.array([gamma, kappa]), x, t)
            sizes = heat_residual(model, gamma, kappa), np.mean(answer.std**2) ** 0.5, np.mean(miss**2) ** 0.5
            cells.append(" ".join(f"{np.log10(size):.1f}" for size in sizes))
        print(f"| {gamma} |", " | ".join(cells), "|")


def baseline(name: str, *flags: str) -> None:
    solved(name, 200, SCORING)
    command = [FOLDER / "baselines", EXAMPLES / f"{name}.toml", table(name, 200, SCORING), "--seconds", sys.argv[1]]
    subprocess.run([*map(str, command), *flags], check=True)


def main() -> None:
    warnings.filterwarnings("ignore", "The accuracy and the error bars are estimates")
    FOLDER.mkdir(parents=True, exist_ok=True)
    options = tomllib.loads("\n".join([f"seconds = {sys.argv[1]}", *(word for word in sys.argv[2:] if "=" in word)]))
    for word in sys.argv[2:]:
        if word == "pinn":
            baseline("heat")
        elif word == "fno":
            for count in (50, 100, 500, 1000):
                solved("wave", count, TRAINING)
                baseline("wave", "--fno", str(table("wave", count, TRAINING)))
        elif word == "map":
            draw_map(pddlvm.load(FOLDER / "heat.pddlvm"))
        elif "=" not in word:
            measure(word, options)


if __name__ == "__main__":
    main()
