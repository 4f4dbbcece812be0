"""A linear host keeps its equations, and every query works with them."""

import pickle

import numpy as np
import pytest

import pddlvm

pytestmark = pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")

CELLS = 40
WAVES = np.cos(np.pi * np.outer((np.arange(CELLS) + 0.5) / CELLS, [1, 2, 3])) / [2, 3, 4]
DIFFERENCE = CELLS * (np.eye(CELLS, CELLS - 1) - np.eye(CELLS, CELLS - 1, k=-1))
P = np.random.default_rng(0).normal(size=(100, 3))


def matrix(z):
    return DIFFERENCE.T * np.exp(WAVES @ z) @ DIFFERENCE


def solve(z):
    return np.linalg.solve(matrix(z), np.ones(CELLS - 1))


U = np.array([solve(z) for z in P])


@pytest.fixture(scope="module")
def model():
    parameters = {"z": pddlvm.Normal(0, 1, size=3)}
    outputs = {"peak": lambda u, _: u.max()}
    problem = pddlvm.Problem(CELLS - 1, parameters, lambda u, p: matrix(p["z"]) @ u - 1, outputs=outputs)
    return problem.train(max_solves=200)


def test_it_is_chosen_for_a_host_that_is_not_declared_linear(model):
    answer = model.forward(P)
    assert model.summary["forward_map"] == "equations"
    assert model.summary["full_solves"] <= 200
    assert np.mean((answer.mean - U) ** 2) < 1e-9 * U.var(axis=0).mean()
    assert 0.9 < np.mean(np.abs(answer.mean - U) < 2 * answer.std) < 0.99


def test_views_samples_derivatives_and_outputs(model):
    whole, step = model.forward(P[0]), 1e-5 * np.eye(3)
    np.testing.assert_allclose(model.view([7, 20]).forward(P[0]).mean, whole.mean[[7, 20]], rtol=1e-6)
    assert np.std(whole.sample(400)[:, 20]) == pytest.approx(whole.std[20], rel=0.3)
    slopes = np.transpose([(solve(P[0] + h) - solve(P[0] - h)) / 2e-5 for h in step])
    np.testing.assert_allclose(model.derivatives(P[0]), slopes, atol=1e-5)
    assert model.output("peak").forward(P[0]).mean == pytest.approx(U[0].max(), rel=1e-2)


def test_the_polished_inverse_is_exact_and_widens_for_a_noisy_solution(model):
    exact = model.inverse(U)
    noisy = model.inverse(U + np.random.default_rng(1).normal(0, 1e-5, U.shape))
    assert np.mean((exact.mean - P) ** 2) < 1e-8
    assert noisy.ok.all()
    assert np.mean(np.abs(noisy.mean - P) < 3 * noisy.std) > 0.85
    assert str(model.inverse(U[0][::-1] * np.linspace(0, 2, CELLS - 1)).status) in ("unexplained", "outside")


def test_infer_finds_the_parameters(model):
    sensors = np.arange(2, CELLS - 1, 4)
    fit = model.infer(U[0, sensors], sensors=sensors, noise=1e-4).parameters
    assert (np.abs(fit.mean - P[0]) < 2 * fit.std).all()
    assert (fit.std < 0.1).all()


def test_answers_far_outside_are_finite_and_flagged(model):
    answer = model.forward(np.array([[9.0, -9, 9], [1e9, 0, 0]]))
    assert np.isfinite(answer.mean).all()
    assert np.isfinite(answer.std).all()
    assert not answer.ok.any()


def test_it_is_pickled_calibrated_moved_and_reported(model, tmp_path):
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).inverse(U[:3]).mean, model.inverse(U[:3]).mean)
    calibrated = model.calibrate(P, U)
    np.testing.assert_array_equal(calibrated.forward(P).mean, model.forward(P).mean)
    np.testing.assert_array_equal(calibrated.inverse(U[:3]).mean, model.inverse(U[:3]).mean)
    np.testing.assert_allclose(model.to_device("xla").forward(P[:3]).mean, U[:3], atol=1e-5)
    model.report(tmp_path / "report.html")
    assert "equations" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("options", "tolerance"), [({"max_solves": 200}, 1e-4), ({"steps": 800, "width": 24}, 0.15)])
def test_a_resonance_spoils_no_answer_far_from_it(options, tolerance):
    def residual(u, p):
        return np.r_[u[0], -np.diff(u, 2) * CELLS**2 - p["omega"] ** 2 * u[1:-1] - 1, u[-1]]

    string = pddlvm.Problem(CELLS + 1, {"omega": pddlvm.Uniform(2, 4.5)}, residual, linear=True)
    omega = np.array([2.1, 2.6, 3.8, 4.4])
    middle = (1 / np.cos(CELLS * np.arcsin(omega / (2 * CELLS))) - 1) / omega**2
    answer = string.train(seed=2, **options).view([CELLS // 2]).forward(omega[:, None])
    np.testing.assert_allclose(answer.mean[:, 0], middle, rtol=tolerance)
