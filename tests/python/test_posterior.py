"""An unknown noise, diagnostics and the report of a posterior, on the fixture: -(k u')' = 8 f on 9 nodes."""

import pickle

import numpy as np
import pytest
from scipy import stats
from support import FIXTURE
from test_uncertainty import exact, prior_cases

import pddlvm

GAUGES = [2, 3, 5, 6] * 3
WIDE = pddlvm.LogUniform(3e-3, 0.3)


@pytest.fixture
def model():
    return pddlvm.load(FIXTURE)


def readings(stds):
    return exact([0.8, 1.4, 1.5])[GAUGES] + np.resize(stds, 12) * np.random.default_rng(0).normal(size=12)


def test_intervals_hold_whatever_the_noise(model):
    p, u, rng = prior_cases(60)
    noise = 3e-3 * 100 ** rng.random((60, 1))
    fit = model.infer(u[:, GAUGES] + noise * rng.normal(size=(60, 12)), GAUGES, WIDE, p[:, 2])
    for answer, truth in ((fit.parameters, p[:, :2]), (fit.noise, noise)):
        low, high = answer.interval(0.9)
        assert 0.8 < np.mean((low <= truth) & (truth <= high)) < 0.98
        assert answer.r_hat.shape == truth.shape and answer.r_hat.max() < 1.15 and answer.effective_draws.min() > 40
    assert fit.ok.all() and fit.noise.names == ["noise"] and np.median(fit.noise.std / fit.noise.mean) < 0.35


@pytest.mark.parametrize(
    ("noise", "groups", "names"),
    [
        (WIDE, [0, 1] * 6, ["noise_0", "noise_1"]),
        (WIDE, ["fine", "rough"] * 6, ["fine", "rough"]),
        ([0.01, stats.gamma(2, scale=0.1)], [0, 1] * 6, ["noise_0", "noise_1"]),
        ({"a": WIDE, "b": pddlvm.LogNormal(-2, 1)}, ["a", "b"] * 6, ["a", "b"]),
        (pddlvm.Uniform(0, [0.05, 1]), [0, 1] * 6, ["noise_0", "noise_1"]),
    ],
)
def test_each_group_has_its_own_noise(model, noise, groups, names):
    fit = model.infer(readings([0.01, 0.2]), GAUGES, noise, 1.5, groups=groups)
    assert fit.ok and fit.noise.names == names and fit.noise.mean[0] < 0.03 < 0.08 < fit.noise.mean[1]


@pytest.mark.parametrize(
    ("noise", "groups", "words"),
    [
        (None, None, "pddlvm.LogUniform"),
        (0.1, [0] * 12, "leave groups out"),
        (pddlvm.Normal(0.1, 0.01), None, "must be positive"),
        (pddlvm.LogNormal([0, 0], cov=np.eye(2)), None, "cannot be correlated"),
        ([WIDE, WIDE], None, "have no groups"),
        (WIDE, [0, 1], "groups for 2 sensors"),
        ({"a": WIDE}, ["a", "b"] * 6, "no prior for the group 'b'"),
    ],
)
def test_a_bad_noise_is_refused(model, noise, groups, words):
    with pytest.raises(pddlvm.Error, match=words):
        model.infer(readings(0.01), GAUGES, noise, 1.5, groups=groups)


def test_effort_can_be_asked_for_and_diagnostics_are_kept(model):
    fit = model.infer(readings(0.01), GAUGES, 0.01, 1.5, effective_draws=2000)
    kept = pickle.loads(pickle.dumps(fit))
    assert kept.noise is None and kept.parameters.effective_draws.min() > 1800 and kept.verdict == "ok: 1 of 1 cases."


def test_the_report_says_what_the_readings_do_not(model, tmp_path):
    page = tmp_path / "posterior.html"
    fit = model.infer([readings(0.1), readings(0.01), np.full(12, np.inf)], GAUGES, 0.01, 1.5)
    assert "unexplained: 1 of 3 cases" in fit.verdict and "give it a prior" in fit.verdict
    fit.report(page)
    assert "Do not rely" in page.read_text() and "give it a prior" in page.read_text()
    fit.report(page, case=1)
    assert "has converged" in page.read_text() and "next to nothing" not in page.read_text()
    with pytest.raises(pddlvm.Error, match="has no posterior"):
        fit.report(page, case=2)
    model.infer(readings(0.01), GAUGES, 100, 1.5).report(page)
    assert "next to nothing of k_0" in page.read_text()
