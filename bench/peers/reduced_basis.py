"""The thermal block, whose matrices are affine in the parameters, beside pyMOR's reduced bases of the same size."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import thermal_block
from page import publish, scaled, short, table
from pymor.algorithms.greedy import rb_greedy
from pymor.basic import (
    CoerciveRBReductor,
    ExpressionParameterFunctional,
    LincombOperator,
    NumpyMatrixOperator,
    ProjectionParameterFunctional,
    StationaryModel,
    StationaryRBReductor,
    pod,
    set_log_levels,
)
from queries import microseconds
from tasks import THREADS, scoring_cases

BLOCKS = [NumpyMatrixOperator(block.tocsc()) for block in thermal_block.blocks]
FULL = StationaryModel(
    LincombOperator(BLOCKS, [ProjectionParameterFunctional("kappa", 9, i) for i in range(9)]),
    NumpyMatrixOperator(thermal_block.load[:, None]),
)
PRIOR = FULL.parameters.space(0.1, 1)


def greedy(size: int) -> tuple[Any, Any, int]:
    """Return a reductor, its model and its solves. This model bounds its own error."""
    coercivity = ExpressionParameterFunctional("min(kappa)", FULL.parameters)
    product = LincombOperator(BLOCKS, [1] * 9).assemble()
    reductor = CoerciveRBReductor(FULL, product=product, coercivity_estimator=coercivity)
    return reductor, rb_greedy(FULL, reductor, PRIOR.sample_randomly(200), max_extensions=size)["rom"], size


def principal(size: int) -> tuple[Any, Any, int]:
    """Return the same from the POD of random solves. This model says nothing of its error."""
    solves, snapshots = 3 * size // 2, FULL.solution_space.empty()
    for mu in PRIOR.sample_randomly(solves):
        snapshots.append(FULL.solve(mu))
    reductor = StationaryRBReductor(FULL, pod(snapshots, modes=size, rtol=0, method="qr_svd")[0])
    return reductor, reductor.reduce(), solves


def answer(reductor: Any, reduced: Any, p: Any) -> Any:
    return reductor.reconstruct(reduced.solve(FULL.parameters.parse(p))).to_numpy().ravel()


def compare() -> None:
    set_log_levels({"pymor": "ERROR"})
    model = thermal_block.problem.train(seconds=scaled(60), threads=THREADS)
    summary, (p, u) = model.summary, scoring_cases("thermal_block", model, scaled(200))
    sides: dict[str, tuple[Callable[[Any], Any], float, int]] = {
        "pddlvm": (lambda case: model.forward(case).mean, summary["seconds"], summary["full_solves"])
    }
    for name, reduce in {"pyMOR, greedy": greedy, "pyMOR, POD with no error bound": principal}.items():
        began = time.perf_counter()
        reductor, reduced, solves = reduce(summary["basis_size"])
        sides[name] = partial(answer, reductor, reduced), time.perf_counter() - began, solves

    queries = microseconds(50, *(partial(forward, p[0]) for forward, _, _ in sides.values()))
    rows = []
    for (name, (forward, seconds, solves)), query in zip(sides.items(), queries, strict=True):
        error = np.mean((np.array([forward(case) for case in p]) - u) ** 2) / u.var(axis=0).mean()
        rows.append([name, short(error), f"{seconds:.0f} s", str(solves), f"{query:.0f} µs"])
    header = [f"{summary['basis_size']} vectors", "error", "set-up", "solves", "a whole-field query"]
    publish("affine", table(header, rows))
