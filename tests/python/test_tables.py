"""Parameters that come with names, and a covariance in the wrong place."""

import collections

import numpy as np
import pandas as pd
import pytest
from support import FIXTURE, N, rod

import pddlvm

P = np.array([[0.5, 2.0, 1.25], [1.5, 0.75, 1.5]])
COLUMNS = {"run": ["a", "b"], "f": P[:, 2], "k_1": P[:, 1], "k_0": P[:, 0]}
FRAME = pd.DataFrame(COLUMNS)
RECORDS = np.rec.fromarrays(COLUMNS.values(), names=list(COLUMNS))


@pytest.fixture(scope="module")
def model():
    return pddlvm.load(FIXTURE)


def test_a_table_is_read_by_its_names(model):
    whole = np.array([(p[2], p[:2]) for p in P], dtype=[("f", "f4"), ("k", "f8", 2)])
    cells = pd.DataFrame({"f": P[:, 2], "k": list(P[:, :2])})
    respelt = FRAME.rename(columns={"k_0": "k[0]", "f": " f"})
    for table in (FRAME, RECORDS, whole, cells, respelt, list(FRAME.itertuples()), list(RECORDS)):
        assert np.array_equal(model.forward(table).mean, model.forward(P).mean)
    for case in (FRAME.iloc[1], RECORDS[1], whole[1], collections.namedtuple("Case", "f k")(P[1, 2], P[1, :2])):
        assert np.array_equal(model.forward(case).mean, model.forward(P[1]).mean)
    assert model.forward(FRAME[:1]).mean.shape == model.forward(P[:1]).mean.shape
    assert list(model.forward(np.ma.array(whole, mask=[(True, [False] * 2), (False, [False] * 2)])).ok) == [False, True]


def test_a_table_with_no_name_of_a_parameter_is_read_by_position(model):
    for table in (pd.DataFrame(P), pd.DataFrame(P, columns=list("xyz")), np.rec.fromarrays(P.T)):
        assert np.array_equal(model.forward(table).mean, model.forward(P).mean)
    assert np.array_equal(model.forward(pd.Series(P[0])).mean, model.forward(P[0]).mean)


def test_every_call_reads_names(model):
    u = model.forward(P).mean
    assert np.array_equal(model.derivatives(FRAME), model.derivatives(P))
    assert np.array_equal(model.view([3]).forward(FRAME).mean, model.view([3]).forward(P).mean)
    for known in (FRAME, FRAME["f"]):
        assert np.array_equal(model.inverse(u, known).mean, model.inverse(u, P[:, 2]).mean)
    assert (
        model.calibrate(FRAME, u + 0.01).summary["forward_error"]
        == (model.calibrate(P, u + 0.01).summary["forward_error"])
    )
    frame = FRAME.rename(columns={"k_0": "kappa_0", "k_1": "kappa_1"})
    assert np.array_equal(rod().solve(frame), rod().solve(P))
    with pytest.raises(pddlvm.Error, match=r"has no \['kappa_0', 'kappa_1'\]"):
        rod().add_cases(FRAME, np.ones((2, N)))


def test_a_table_that_lacks_or_repeats_a_name_is_refused(model):
    for table, cause in [
        (FRAME.rename(columns={"k_1": "K_1"}), r"has no \['k_1'\] among \['run', 'f', 'K_1', 'k_0'\]"),
        (pd.Series([1.0, 1.0, 1.0], name="f"), r"has no \['k_0', 'k_1'\]"),
        (FRAME.rename(columns={"run": "f"}), "2 columns named 'f'"),
        (pd.DataFrame({"f": P[:, 2], "k": P[:, 0]}), "each case needs 2 values"),
        (FRAME.assign(f="high"), "must be an array of real numbers"),
    ]:
        with pytest.raises(pddlvm.Error, match=cause):
            model.forward(table)
    with pytest.raises(pddlvm.Error, match=r"known is read by its names, but has no \['f'\]"):
        model.inverse(model.forward(P).mean, FRAME[["k_0"]])


@pytest.mark.parametrize("prior", [pddlvm.Normal, pddlvm.LogNormal])
def test_a_covariance_is_not_taken_for_standard_deviations(prior):
    covariance = np.array([[0.04, 0.03], [0.03, 0.09]])
    for mean, std in [(1.0, covariance), ([1, 2], covariance * [[1, -1], [-1, 1]]), (np.ones(3), np.eye(3))]:
        with pytest.raises(pddlvm.Error, match=r"'load': .*std is a symmetric . x . matrix, like a covariance"):
            pddlvm.Problem(2, {"load": prior(mean, std)})
    for mean, std in [(np.ones((2, 2)), covariance), (1.0, [[0.1, 0.2], [0.3, 0.4]]), (1.0, covariance.ravel())]:
        problem = pddlvm.Problem(4, {"load": prior(mean, std)}, lambda u, p: u - p["load"], linear=True)
        assert problem.solve([1, 2, 3, 4]) == pytest.approx([1, 2, 3, 4])
