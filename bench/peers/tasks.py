"""The problems that pddlvm and its peers are given, each with its own full solver."""

import functools
import importlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from cases import Floats
from page import FOLDER as FOLDER
from page import scaled
from scipy.special import ndtri

import pddlvm

THREADS = 2  # of each side


@dataclass
class Task:
    problem: pddlvm.Problem
    solve: Callable[[Floats], Floats]


@functools.cache
def task(name: str) -> Task:
    """Return an example: a problem file, or a module of examples/scikit-fem with one block of parameters."""
    if name.endswith(".toml"):
        problem = pddlvm.Problem.from_file(Path("examples") / name)
        return Task(problem, problem.solve)
    module: Any = importlib.import_module(name)
    block = {"thermal_block": "kappa", "darcy": "z"}[name]
    return Task(module.problem, lambda p: module.solve({block: p}))


def train(name: str, seconds: float, seed: int, **options: Any) -> pddlvm.Model:
    with warnings.catch_warnings(category=pddlvm.TrainingWarning, action="ignore"):
        return task(name).problem.train(seconds=seconds, seed=seed, threads=THREADS, **options)


def form(model: pddlvm.Model) -> str:
    return f"its {model.summary['forward_map']}, with {model.summary['basis_size']} vectors"


def model_path(name: str) -> Path:
    return FOLDER / f"{Path(name).stem}.pddlvm"


def trained(name: str, seconds: float) -> pddlvm.Model:
    """Return a network, for the comparisons of its speed. It is kept from one to the next."""
    if not model_path(name).exists():
        train(name, scaled(seconds), 1, forward_map="network").save(model_path(name))
    return pddlvm.load(model_path(name))


def from_unit(model: pddlvm.Model, unit: Floats) -> Floats:
    """Map points of the unit cube to the model's priors, which are uniform or normal."""
    columns: list[Floats] = []
    for block in model.summary["blocks"]:
        a, b = np.array(block["a"]), np.array(block["b"])
        x = unit[:, sum(c.shape[1] for c in columns) :][:, : max(block["size"], 1)]
        columns.append({"uniform": a + (b - a) * x, "normal": a + b * ndtri(x)}[block["prior"]])
    return np.hstack(columns)


def scoring_cases(name: str, model: pddlvm.Model, count: int) -> tuple[Floats, Floats]:
    """Return solved draws that neither side trains on."""
    path = FOLDER / f"{Path(name).stem}-scoring-{count}.npz"
    if not path.exists():
        p = from_unit(model, np.random.default_rng(0).random((count, len(model.summary["parameters"]))))
        np.savez(path, p=p, u=[task(name).solve(row) for row in p])
    with np.load(path) as cases:
        return cases["p"], cases["u"]
