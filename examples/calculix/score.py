"""Trains on plate.toml in a scratch folder, and holds the model against fresh solves, which pddlvm has no part in."""

import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import pddlvm

HERE = Path(__file__).parent
FRESH_SOLVES = 30
# The most error over the variance, and the least coverage. That of one number in 30 cases is rough.
LIMITS = {"displacements": (5e-5, 0.88), "force": (5e-3, 0.8), "plastic_strain": (1e-3, 0.8)}


def copy_example(folder: str) -> Path:
    shutil.copytree(HERE, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("plate.cases", "plate.jobs"))
    return Path(folder)


def solve(p: dict[str, float]) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = copy_example(scratch)
        deck = folder / "plate.inp"
        deck.write_text(deck.read_text().format(**{name: f"{value:.12e}" for name, value in p.items()}))
        subprocess.run([sys.executable, "run.py"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return {name: np.loadtxt(folder / f"{name}.txt").ravel() for name in LIMITS}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        model = pddlvm.Problem.from_file(copy_example(scratch) / "plate.toml").train()
    summary = model.summary
    print(f"{summary['dofs']} unknowns, {summary['full_solves']} solves, {summary['seconds']:.0f} s")

    rng = np.random.default_rng(0)
    draws = {block["name"]: rng.uniform(block["a"], block["b"], FRESH_SOLVES) for block in summary["blocks"]}
    with ThreadPoolExecutor(2) as pool:
        solved = list(pool.map(solve, ({name: draws[name][i] for name in draws} for i in range(FRESH_SOLVES))))

    missed = []
    for name, (most_error, least_coverage) in LIMITS.items():
        truth = np.array([results[name] for results in solved])
        answer = (model if name == "displacements" else model.output(name)).forward(draws)
        miss = answer.mean.reshape(truth.shape) - truth
        variance = truth.var(axis=0, ddof=1)
        error = np.mean(miss**2) / np.mean(variance)
        covered = np.abs(miss) <= 2 * answer.std.reshape(truth.shape)
        coverage = np.mean(covered[:, variance > 0])  # what is held at 0 would count as covered
        print(f"{name}: error {error:.1e} of the variance, {coverage:.1%} within two standard deviations")
        if not (error < most_error and coverage >= least_coverage):
            missed.append(f"{name} needs an error below {most_error:.0e} and a coverage of {least_coverage:.0%}")
    if missed:
        sys.exit("\n".join(missed))


if __name__ == "__main__":
    main()
