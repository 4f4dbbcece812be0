"""Distributions, views and inference, on the fixture: -(k u')' = 8 f on 9 nodes."""

import pickle

import numpy as np
import pytest
from scipy import stats
from support import FIXTURE, SMALL, rod

import pddlvm

NAN = np.nan
GAUGES = [2, 4, 6]


@pytest.fixture
def model():
    return pddlvm.load(FIXTURE)


def exact(p):
    k = np.repeat(p[:2], 4)
    matrix = np.diag(k[:-1] + k[1:]) - np.diag(k[1:-1], 1) - np.diag(k[1:-1], -1)
    return np.r_[0, np.linalg.solve(matrix, np.full(7, p[2] / 8)), 0]


def prior_cases(count):
    rng = np.random.default_rng(1)
    p = np.c_[0.5 * 4 ** rng.random((count, 2)), rng.uniform(1, 2, count)]
    return p, np.array([exact(case) for case in p]), rng


def test_intervals_samples_and_covariances_agree(model):
    p, u, _ = prior_cases(3)
    fit = model.infer(u[:, GAUGES], GAUGES, 0.01, p[:, 2])
    for answer in (model.forward(p), model.inverse(u, p[:, 2]), fit.parameters, fit.solution):
        draws, (low, high) = answer.sample(4000, seed=1), answer.interval(0.9)
        varies = answer.std > 1e-9
        assert draws.shape == (4000, *answer.mean.shape) and np.array_equal(draws[:2], answer.sample(2, seed=1))
        assert np.allclose(((draws >= low) & (draws <= high)).mean(axis=0)[varies], 0.9, atol=0.03)
        assert np.allclose(np.cov(draws[:, 0].T), answer.cov[0], atol=0.1 * answer.std[0].max() ** 2)
        assert np.allclose(np.diagonal(answer.cov, axis1=1, axis2=2), answer.std**2, rtol=1e-3)


def test_parameters_never_leave_their_bounds(model):
    u = exact([0.5, 2, 1.5])
    for z in (model.inverse(u, 1.5), model.infer(u, noise=0.05, known=1.5).parameters):
        values = np.vstack([z.mean, *z.interval(0.9999), z.sample(2000)])
        assert values.min() >= 0.5 and values.max() <= 2 and z.ok


def test_statuses_and_the_band_outside(model):
    u = exact([0.7, 1.6, 1.5])
    z = model.inverse([u, np.roll(u, 2), exact([2.3, 1, 1.5]), u * NAN], 1.5)
    assert list(z.status) == ["ok", "unexplained", "outside", "invalid"] and (z.std[1] > 10 * z.std[0]).all()
    assert np.isnan(z.interval()[0][3]).all() and np.isnan(z.sample(1)[0, 3]).all()
    for k in (2.2, 3, 8):
        far = model.forward([k, 1, 1.5])
        assert far.status == "outside" and (np.abs(far.mean - exact([k, 1, 1.5])) <= 3 * far.std + 1e-9).all()
    broken = u + 0.2 * (np.arange(9) == 3)
    assert list(model.infer([u, broken], noise=0.01, known=1.5).status) == ["ok", "unexplained"]


def test_a_view_is_the_whole_answer_projected(model):
    p, _, rng = prior_cases(2)
    whole, weights = model.forward(p), rng.normal(size=(2, 9))
    for sensors, matrix in (([4, 0, 4], np.eye(9)[[4, 0, 4]]), (weights, weights), (weights[0], weights[:1])):
        part = model.view(sensors).forward(p)
        assert np.allclose(part.mean, whole.mean @ matrix.T, atol=1e-5)
        assert np.allclose(part.std[0] ** 2, np.diag(matrix @ whole.cov[0] @ matrix.T), rtol=1e-3, atol=1e-15)


def test_a_derived_field(model):
    z = model.inverse(exact([0.7, 1.6, 1.5]), 1.5)
    field, draws = z.transform(lambda k: np.exp(np.outer(k, [1, 2, 3]))), z.sample(20000, seed=0)
    values = np.exp(draws[:, :, None] * [1, 2, 3])
    assert np.allclose(field.mean, values.mean(axis=0), rtol=1e-3)
    assert np.allclose(field.std, values.std(axis=0), rtol=0.03)
    calls = iter([1.0])
    with pytest.raises(StopIteration):
        z.transform(lambda _: next(calls))


def test_derivatives_are_those_of_the_true_solution(model):
    p = np.array([0.9, 1.4, 1.5])
    differences = np.array([exact(p + step) - exact(p - step) for step in 1e-5 * np.eye(3)]).T / 2e-5
    assert np.allclose(model.derivatives(p), differences, atol=0.01 * np.abs(differences).max())


@pytest.mark.parametrize("integrate", [False, True])
def test_ranks_of_the_truth_among_posterior_draws_are_flat(model, integrate):
    p, u, rng = prior_cases(600)
    y = u[:, GAUGES] + 0.02 * rng.normal(size=(600, 3))
    y[rng.random(y.shape) < 0.2] = NAN
    fit = model.infer(y, GAUGES, 0.02, NAN if integrate else p[:, 2])
    ranks = np.c_[
        (fit.parameters.sample(9, seed=2) < p[:, :2]).sum(axis=0),
        (fit.solution.sample(9, seed=3) < u).sum(axis=0)[:, [1, 5]],
    ]
    assert min(stats.chisquare(np.bincount(column, minlength=10)).pvalue for column in ranks.T) > 1e-3
    assert fit.ok.mean() > 0.99


def test_every_form_of_sensors_and_noise(model):
    sensors = [0, 3, 3, 6]  # a clamped node, and two on one
    y = exact([0.7, 1.6, 1.5])[sensors]
    want = model.infer(y, sensors, 0.01, 1.5).parameters
    for form, noise in ((np.eye(9)[sensors], [0.01] * 4), (model.view(sensors), 1e-4 * np.eye(4))):
        got = model.infer(y, form, noise, {"f": 1.5}).parameters
        assert np.allclose(got.mean, want.mean, atol=0.3 * want.std) and np.allclose(got.std, want.std, rtol=0.2)
    prior = model.infer(y * NAN, sensors, 0.01, 1.5).parameters
    assert np.allclose(prior.mean, stats.loguniform(0.5, 2).mean(), rtol=0.01) and prior.ok
    assert np.allclose(prior.std, stats.loguniform(0.5, 2).std(), rtol=0.01)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (lambda m: m.infer([1, 1], [3, 9], 0.1, 1), "sensor 1 is at u_9"),
        (lambda m: m.infer([1, 1], [3, -1], 0.1, 1), "-1"),
        (lambda m: m.infer([1, 1], [3, 4], [0.1, 0], 1), "noise of sensor 1 is 0"),
        (lambda m: m.infer([1, 1], [3, 4], -1, 1), "must be positive"),
        (lambda m: m.infer([1, 1], [3, 4], np.ones((2, 2)), 1), "positive definite"),
        (lambda m: m.infer([1, 1], [3, 4], [1, 1, 1], 1), "3 values, but there are 2"),
        (lambda m: m.infer([1, 1, 1], [3, 4], 1, 1), "3 values, but needs 2"),
        (lambda m: m.infer([1, 1], [3, 4], known=1), "noise is missing"),
        (lambda m: m.infer([1, 1], np.ones((2, 8)), 1, 1), "8 weights"),
        (lambda m: m.forward([1, 1, 1]).interval(95), "between 0 and 1"),
        (lambda m: m.forward([1, 1, 1]).sample(-1), "at least 0"),
        (lambda m: m.view([1]).inverse([1], 1), "cannot be inverted"),
    ],
)
def test_bad_input_is_named(model, query, words):
    with pytest.raises(pddlvm.Error, match=words):
        query(model)


def test_an_answer_outlives_its_model_and_its_input(model):
    p = np.array([1, 1, 1.5])
    answer = model.forward(p)
    p[0] = 2
    model.close()
    assert np.allclose(np.mean(answer.interval(), axis=0), answer.mean)


@pytest.mark.parametrize("function", [None, lambda u: u + u**2 / 10])
def test_the_observation_network(model, function):
    p, u, rng = prior_cases(300)
    y = (function or np.array)(u[:, 1:8]) + 0.01 * rng.normal(size=(300, 7))
    observer = pickle.loads(pickle.dumps(model.train_observer(y[:100], slice(1, 8), 0.01, function=function)))
    fit = observer.infer(y[100:], known=p[100:, 2])
    assert np.median(np.abs(fit.solution.mean - u[100:])[:, 1:8]) < 0.005  # a reading alone has 0.007
    assert 0.88 < np.mean((np.abs(fit.solution.mean - u[100:]) <= 2 * fit.solution.std)[:, 1:8]) < 0.99
    assert np.median(np.abs(fit.parameters.mean - p[100:, :2])) < 0.05


def test_a_ridge_a_constant_and_the_host_at_hand():
    """Only k / c can be told from a solution."""
    calls = []

    def residual(u, p):
        calls.append(1)
        return u + u**3 * np.arange(1, 13) - p["k"] / p["c"] * p["g"]

    priors = {"k": pddlvm.LogUniform(1, 4), "g": pddlvm.Uniform(2, 2), "c": pddlvm.LogUniform(1, 4)}
    problem = rod(parameters=priors, residual=residual)
    with pytest.warns(pddlvm.TrainingWarning, match="combination"):
        model = problem.train(steps=3000, solves=200, **SMALL)
    p = np.insert(4 ** np.random.default_rng(0).random((300, 2)), 1, 2, axis=1)
    calls.clear()
    u, cold = problem.solve(p), len(calls)
    z = model.inverse(u)
    assert 0.9 < np.mean((np.abs(z.mean - p) <= 2 * z.std)[:, ::2]) < 0.995 and z.ok.mean() > 0.99
    assert (z.std[:, 1] == 0).all() and np.median(z.std[:, 0]) > 0.25
    assert np.median(z.transform(lambda x: np.log(x[0] / x[2])).std) < 0.05
    fit = model.infer(u[0, :3], [0, 1, 2], 0.01).parameters
    assert fit.mean[1] == 2 and fit.std[1] == 0 and fit.cov[0, 2] > 0.9 * fit.std[0] * fit.std[2]

    calls.clear()
    assert np.allclose(problem.solve(p, start=model), u) and len(calls) < 0.8 * cold
    miss = u - model.forward(p).mean
    assert np.linalg.norm(problem.estimate_error(p, model) - miss) < 0.05 * np.linalg.norm(miss)
