"""The thermal block, whose matrices are affine in the parameters, beside pyMOR's greedy reduced basis."""

import time

import numpy as np
import thermal_block
from collocation import mnse
from page import publish, short, table
from pymor.algorithms.greedy import rb_greedy
from pymor.basic import (
    CoerciveRBReductor,
    ExpressionParameterFunctional,
    LincombOperator,
    NumpyMatrixOperator,
    ProjectionParameterFunctional,
    StationaryModel,
    set_log_levels,
)
from queries import microseconds
from tasks import scoring_cases, trained


def compare() -> None:
    set_log_levels({"pymor": "ERROR"})
    model = trained("thermal_block", 90)
    (p, u), s = scoring_cases("thermal_block", model, 200), model.summary

    began = time.perf_counter()
    blocks = [NumpyMatrixOperator(block.tocsc()) for block in thermal_block.blocks]
    operator = LincombOperator(blocks, [ProjectionParameterFunctional("kappa", 9, i) for i in range(9)])
    full = StationaryModel(operator, NumpyMatrixOperator(thermal_block.load[:, None]))
    coercivity = ExpressionParameterFunctional("min(kappa)", full.parameters)
    reductor = CoerciveRBReductor(
        full, product=LincombOperator(blocks, [1] * 9).assemble(), coercivity_estimator=coercivity
    )
    draws = full.parameters.space(0.1, 1).sample_randomly(500)
    reduced = rb_greedy(full, reductor, draws, max_extensions=s["basis_size"])["rom"]
    seconds = time.perf_counter() - began

    cases = [full.parameters.parse(row) for row in p]
    answers = np.array([reductor.reconstruct(reduced.solve(mu)).to_numpy().ravel() for mu in cases])
    times = microseconds(50, lambda: model.forward(p[0]), lambda: reductor.reconstruct(reduced.solve(cases[0])))
    rows = [
        ("pddlvm", mnse(u, model.forward(p).mean), s["seconds"], s["solves"] + s["centre_solves"], times[0]),
        ("pyMOR", mnse(u, answers), seconds, reduced.order, times[1]),
    ]
    cells = [
        [name, short(error), f"{took:.0f} s", str(solves), f"{query:.0f} µs"]
        for name, error, took, solves, query in rows
    ]
    publish("affine", table([f"{s['basis_size']} vectors", "MNSE", "set-up", "solves", "a whole-field query"], cells))
