"""The runs that wrote this release's model files and checkpoints."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import pddlvm

PROBLEMS = Path(__file__).parent / "problems"
NODES = 6
BUDGET = {"seed": 1, "steps": 2048, "width": 8, "depth": 2}
HOST = {"pool": 128, "solves": 16}


def poisson():
    return pddlvm.Problem.from_file(PROBLEMS / "poisson.toml")


def fin():
    return pddlvm.Problem.from_file(PROBLEMS / "fin.toml")


def fin_solution(p):
    m, a = p[:, :1], p[:, 1:]
    return a * np.cosh(m * (1 - np.linspace(0, 1, 8))) / np.cosh(m)


def balance(u, p):
    flux = np.repeat(p["kappa"], [3, 4]) * np.diff(np.r_[0, u, 0])
    return -np.diff(flux) - p["f"]


def rod(known=False, residual=balance, dofs=NODES, **more):
    parameters = {"kappa": pddlvm.Uniform(1, 2, size=2, known=known), "f": pddlvm.LogUniform(1, 2, known=True)}
    return pddlvm.Problem(dofs, parameters, residual, linear=True, name="rod", **more)


def known_rod():
    return rod(known=True)


def failing_rod():
    return rod(residual=lambda u, p: balance(u, p) * (np.nan if p["kappa"][0] > 1.9 else 1))


def two_field_rod():
    def residual(u, p):
        heat, pressure = u[:NODES], u[NODES:]
        return np.r_[balance(heat, p), pressure - 1e5 * (1 + p["kappa"][0] * heat)]

    return rod(
        residual=residual,
        dofs=2 * NODES,
        fields={"heat": slice(NODES), "pressure": slice(NODES, None)},
        coordinates=np.tile(np.linspace(0, 1, NODES), 2),
        cells=[[i, i + 1] for i in range(NODES - 1)],
    )


def halfway(progress):
    return progress.steps >= 1024


def halfway_in_beta(share):
    """Beta's steps count from zero again, once alpha has had its share of the run."""
    return lambda progress: progress.done > share and progress.steps >= 1024


@dataclass(frozen=True)
class Case:
    """A run. It writes NAME.pddlvm, and NAME.checkpoint too if it has `stop` or `first`.

    Attributes:
        stop: Whether to interrupt the run now. The model is then that of the resumed run.
        first: The options that differ in a first run, which ends by itself and leaves the checkpoint.
        keep_interrupted: The model is that of the interrupted run, and the checkpoint is not kept.
        shows: Whether a summary shows what the case is there for.
        solution: The exact solutions, if the problem has no solver.
        points: Where to ask `Model.at`.
        alpha_finished: The checkpoint's forward map is the last.
        observer: The options of an observation network.
    """

    problem: Callable
    options: dict = field(default_factory=dict)
    stop: Callable | None = None
    first: dict | None = None
    keep_interrupted: bool = False
    shows: Callable = lambda summary: True
    solution: Callable | None = None
    points: tuple = ()
    alpha_finished: bool = False
    observer: dict | None = None


def warns(words):
    return lambda summary: any(words in warning for warning in summary["warnings"])


def collocation(stop, alpha_finished=False, **options):
    options = {**BUDGET, "steps": 4096, "points": 16, "batch": 8, **options}
    exact = {"solution": fin_solution, "points": (0.13, 0.77)}
    return Case(fin, options, stop, shows=warns("are estimates"), alpha_finished=alpha_finished, **exact)


POOLED = BUDGET | HOST
DIRECT = BUDGET | {"estimator": "direct", "solves": 16}
CHEBYSHEV = {"basis": "chebyshev", "chebyshev_terms": 6}
PAPER = {"scale": False, "precondition": False, "optimizer": "adam", "covariance": "diagonal", "halvings": 3}
TIMED = {key: value for key, value in POOLED.items() if key != "steps"} | {"seconds": 4}

CASES = {
    "pooled": Case(poisson, POOLED, halfway),
    "emulated": Case(rod, BUDGET | {"solves": 16}, halfway, shows=lambda summary: summary["emulated"] > 0),
    "direct": Case(poisson, DIRECT, halfway),
    "chebyshev": Case(poisson, POOLED | CHEBYSHEV, halfway, points=(-0.4, 0.3)),
    "unscaled": Case(poisson, DIRECT | CHEBYSHEV | PAPER | {"learning_rate": 1e-2}, halfway, points=(-0.4, 0.3)),
    "fields": Case(two_field_rod, POOLED, halfway, shows=lambda summary: len(summary["fields"]) == 2),
    "nothing-inferred": Case(known_rod, POOLED, halfway, shows=lambda summary: not summary["inferred"]),
    "uncalibrated": Case(
        poisson,
        BUDGET | {"pool": 128, "calibration": "none"},
        halfway,
        shows=lambda summary: summary["measured_on"] == "pool",
    ),
    "timed": Case(poisson, TIMED, lambda progress: progress.done > 0.3 and halfway(progress)),
    "solved": Case(poisson, POOLED, first={"steps": 1024}, shows=lambda summary: summary["solves"] == 16),
    "observer": Case(
        poisson, POOLED, observer={"steps": 300, "width": 4, "depth": 1}, shows=lambda summary: summary["observed"]
    ),
    "collocation-alpha": collocation(halfway),
    "collocation-beta": collocation(halfway_in_beta(0.85), alpha_finished=True),
    "convolutional": collocation(halfway_in_beta(0.5), alpha_finished=True, beta="convolutional", steps=3072),
    "poor": Case(poisson, POOLED | {"steps": 10, "tolerance": 1e-9}, shows=warns("model is poor")),
    "interrupted": Case(poisson, POOLED, halfway, keep_interrupted=True, shows=warns("was interrupted")),
    "few-solves": Case(poisson, TIMED | {"seconds": 0.01, "solves": None}, shows=warns("There were only")),
    "failed-draws": Case(failing_rod, POOLED, shows=warns("draws were dropped")),
    "unmeasured": Case(
        poisson, BUDGET | {"steps": 100, "estimator": "direct", "calibration": "none"}, shows=warns("not measured")
    ),
}
