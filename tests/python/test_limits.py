"""Problems that no model of this kind can fit must say so."""

import numpy as np
import pytest
from support import SMALL

import pddlvm


def warnings_of(problem, **options):
    with pytest.warns(pddlvm.TrainingWarning) as caught:
        problem.train(steps=1000, pool=512, **SMALL, **options)
    return " ".join(str(warning.message) for warning in caught)


def test_a_moving_front_asks_for_another_basis():
    x = np.linspace(0, 1, 1000)
    problem = pddlvm.Problem(
        len(x),
        {"position": pddlvm.Uniform(0.1, 0.9)},
        lambda u, p: u - np.tanh((x - p["position"]) / 1e-3),
        tangent=lambda u, p, v: v,
        linear=True,
    )
    assert "sharp front" in warnings_of(problem)


def test_a_resonance_is_named():
    second = 900 * (2 * np.eye(29) - np.eye(29, k=1) - np.eye(29, k=-1))
    problem = pddlvm.Problem(
        29, {"omega": pddlvm.Uniform(2, 5)}, lambda u, p: second @ u - p["omega"] ** 2 * u - 1, linear=True
    )
    assert "turns singular inside the prior" in warnings_of(problem)


def test_a_fold_is_named_with_where_it_lies():
    second = 400 * (2 * np.eye(19) - np.eye(19, k=1) - np.eye(19, k=-1))
    with np.errstate(over="ignore"):  # Bratu's problem has no solution beyond 3.51
        problem = pddlvm.Problem(19, {"rate": pddlvm.Uniform(1, 4)}, lambda u, p: second @ u - p["rate"] * np.exp(u))
        text = warnings_of(problem)
    assert "may fold" in text and "rate = 3." in text


def test_a_job_that_cannot_fit_is_refused_before_any_call():
    problem = pddlvm.Problem(10**7, {"a": pddlvm.Uniform(1, 2)}, lambda u, p: pytest.fail("the host was called"))
    with pytest.raises(pddlvm.Error, match=r"may need 993.* GB.*Lower basis_size"):
        problem.train(basis_size=2048)
