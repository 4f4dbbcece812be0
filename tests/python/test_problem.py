import gc
import weakref

import numpy as np
import pytest
import safetensors.numpy
import scipy.sparse as sparse
from support import ROOT, SMALL, N, residual, rod, stiffness

import pddlvm

P = {"kappa": [0.7, 1.6], "f": 1.2}
EXACT = np.linalg.solve(stiffness(P), np.full(N, 1.2))
CENTRE = np.linalg.inv(stiffness({"kappa": [1, 1]}))


def scrambled(_u, p):
    """A CSR matrix with unsorted and repeated entries, and a pattern that changes."""
    dense = stiffness(p)
    columns = [np.r_[np.flatnonzero(row)[::-1], i, np.random.randint(N)] for i, row in enumerate(dense)]
    values = [np.r_[dense[i, c[:-2]] - (c[:-2] == i), 1, 0] for i, c in enumerate(columns)]
    return sparse.csr_matrix(
        (np.concatenate(values), np.concatenate(columns), np.cumsum([0, *map(len, columns)])), (N, N)
    )


def spoiling(u, p):
    r = residual(u, p)
    u[:], p["kappa"][:] = np.nan, np.nan
    return r


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"residual": spoiling},
        {"residual": lambda u, p: list(residual(u, p)), "initial": 1},
        {"residual": lambda u, p: residual(u, p)[:, None], "sparsity": sparse.csc_array(stiffness(P))},
        {"jacobian": lambda u, p: np.asfortranarray(stiffness(p)), "linear": True},
        {"jacobian": lambda u, p: sparse.dia_matrix(stiffness(p).astype(np.float32))},
        {"jacobian": lambda u, p: sparse.coo_array(stiffness(p))},
        {"jacobian": scrambled},
        {
            "tangent": lambda u, p, v: (stiffness(p) @ v.T).T,
            "adjoint": lambda u, p, v: v @ stiffness(p),
            "preconditioner": lambda r, transpose: r @ (CENTRE if transpose else CENTRE.T),
            "transposable": True,
        },
        {"fields": {"a": slice(3), "b": np.arange(N) > 8, "c": [4, 5]}, "coordinates": np.ones((2, N))},
    ],
)
def test_every_form_of_a_host_checks_and_solves(changes):
    problem = rod(**changes)
    problem.check()
    assert np.allclose(problem.solve(P), EXACT, rtol=1e-10)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"residual": lambda u, p: None}, "residual callback is None"),
        ({"residual": lambda u, p: u[1:]}, r"residual callback has the shape \(11,\)"),
        ({"residual": lambda u, p: 1.0}, r"residual callback has the shape \(\)"),
        ({"residual": lambda u, p: u.reshape(3, 4)}, "residual callback has the shape"),
        ({"residual": lambda u, p: u + 1j}, "complex"),
        ({"residual": 3}, "must be a function"),
        ({"jacobian": lambda u, p: None}, "jacobian callback is None"),
        ({"jacobian": lambda u, p: sparse.eye(3)}, r"jacobian callback has the shape \(3, 3\)"),
        ({"jacobian": lambda u, p: stiffness(p).T}, "jacobian callback disagrees"),
        ({"tangent": lambda u, p, v: stiffness(p) @ v.T}, "tangent callback has the shape"),
        ({"dofs": 2.5}, "whole number, at least 1"),
        ({"initial": np.ones(3)}, "for 3 unknowns"),
        ({"fields": {"a": [N]}}, "no unknown u_12"),
        ({"cells": [[0, 1]]}, "no coordinates"),
        ({"parameters": {"status": pddlvm.Normal(0, 1)}}, "clash"),
        ({"parameters": {"a": (0, 1)}}, "must be a Normal"),
        ({"parameters": {"a": pddlvm.Normal([0, 1], 1, size=3)}}, "mean has 2 values"),
    ],
)
def test_bad_hosts_are_named(changes, words):
    with pytest.raises(pddlvm.Error, match=words):
        rod(**changes).check()


def test_callbacks_get_arrays_and_floats():
    seen = {}
    parameters = {"a": pddlvm.Normal(0, 1), "b": pddlvm.LogNormal(0, 1, size=1), "c": pddlvm.Uniform([1, 2], 3)}
    pddlvm.Problem(1, parameters, lambda u, p: seen.update(p) or u - p["a"]).check()
    assert type(seen["a"]) is float and seen["b"].shape == (1,) and seen["c"].shape == (2,)


def test_train_query_and_solve(tmp_path, capfd):
    cells = np.c_[np.arange(N - 1), np.arange(1, N)]
    problem = rod(coordinates=np.linspace(0, 1, N), cells=cells)
    gc.collect()
    model = problem.train(seed=np.int64(1), steps=1500, seconds=None, checkpoint=tmp_path / "é state", **SMALL)
    assert np.allclose(model.forward(P).mean, EXACT, rtol=1e-2)
    assert np.allclose(model.inverse(EXACT, known={"f": 1.2}).mean, P["kappa"], atol=0.03)
    assert np.allclose(problem.solve([[0.7, 1.6, 1.2]] * 2, start=model), [EXACT] * 2, rtol=1e-10)
    assert np.array_equal(safetensors.numpy.load_file(tmp_path / "é state")["mesh.cells"], cells)
    assert capfd.readouterr() == ("", "")
    with pytest.raises(pddlvm.Error, match='Did you mean "seconds"'):
        problem.train(second=1)
    problem.close()
    with pytest.raises(pddlvm.Error, match="closed"):
        problem.solve(P)


def test_a_problem_file_and_a_poor_model():
    problem = pddlvm.Problem.from_file(ROOT / "examples/poisson-linear.toml")
    assert problem.solve({"kappa": 0})[10] == pytest.approx(0.5 / np.log(2) + 0.25)
    with pytest.warns(pddlvm.TrainingWarning, match="poor"):
        problem.train(steps=2, **SMALL)


def test_an_exception_comes_back_as_itself_and_the_last_state_is_kept():
    mine, steps = SystemExit("mine"), []

    def raising(u, p):
        if any(steps):
            raise mine
        return residual(u, p)

    problem = rod(residual=raising)
    with pytest.raises(SystemExit) as caught:
        problem.train(steps=100_000, progress=lambda now: steps.append(now.steps), **SMALL)
    assert caught.value is mine and problem.interrupted.summary["stop"] == "interrupted"
    steps.clear()
    problem.check()


def test_a_callback_cannot_close_its_problem():
    problem = rod(residual=lambda u, p: problem.close())
    with pytest.raises(pddlvm.Error, match="in use"):
        problem.check()


def test_a_problem_is_freed_with_its_last_reference():
    problem = rod()
    problem.check()
    alive = weakref.ref(problem)
    del problem
    assert alive() is None
