"""Correlated, tabulated, periodic and spatial priors, on hosts whose solutions are known."""

import pickle
import subprocess

import numpy as np
import pytest
import scipy.stats
from support import ROOT

import pddlvm

pytestmark = pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")

COV = np.array([[0.04, 0.054], [0.054, 0.09]])
X = np.linspace(0, 1, 60)
SMALL = {"seed": 1, "steps": 400, "width": 24, "depth": 2, "threads": 1}


def matern(x, length):
    r = np.sqrt(3) * np.abs(x[:, None] - x) / length
    return (1 + r) * np.exp(-r)


def test_correlated_values_reach_the_host_and_the_answers():
    seen = []

    def residual(u, p):
        seen.append(p["k"])
        return u - np.array([p["k"][0], p["k"][1], p["k"][0] * p["f"]])

    priors = {"f": pddlvm.Uniform(1, 2, known=True), "k": pddlvm.LogNormal([0, 1], cov=COV)}
    model = pddlvm.Problem(3, priors, residual, linear=True).train(**SMALL)
    logs = np.log(np.unique(seen, axis=0))
    assert np.cov(logs.T) == pytest.approx(COV, rel=0.2) and logs.mean(0) == pytest.approx([0, 1], abs=0.04)
    assert list(model.summary["inverse_error"]) == model.summary["inferred"] == ["k_0", "k_1"]

    k = np.exp([0.3, 1.4])
    answer = model.forward({"f": 1.5, "k": k})
    assert answer.ok and answer.mean == pytest.approx([*k, 1.5 * k[0]], rel=0.02)
    assert model.forward({"f": 1.5, "k": np.exp([0.3, 0.6])}).status == "outside"  # though each is within 1.5 std
    assert model.derivatives([1.5, *k])[:2, 1:] == pytest.approx(np.eye(2), abs=0.15)
    assert model.inverse([*k, 1.5 * k[0]], [1.5]).mean == pytest.approx(k, rel=0.03)

    fit = model.infer([k[0]], sensors=[0], noise=0.01, known=[1.5]).parameters
    spread = np.sqrt(COV[1, 1] - COV[0, 1] ** 2 / COV[0, 0])  # of the second, given the first
    middle = 1 + 0.3 * COV[0, 1] / COV[0, 0]
    assert np.log([ends[1] for ends in fit.interval(0.6827)]) == pytest.approx(middle + spread * np.r_[-1, 1], abs=0.04)
    assert fit.cov == pytest.approx(np.cov(fit.sample(4000, seed=0).T), rel=0.15, abs=1e-4)


def test_a_field_is_whole_in_solves_and_its_cut_is_in_the_error_bars(tmp_path):
    field = pddlvm.RandomField(X, length=0.4, std=0.5, mean=2.0, modes=3)
    problem = pddlvm.Problem(60, {"k": field}, lambda u, p: u - p["k"], linear=True)
    model = problem.train(**SMALL)
    assert {"cut_modes", "poor"} <= set(model.summary["warning_codes"])
    assert model.summary["forward_error"] == pytest.approx(np.linalg.eigvalsh(matern(X, 0.4))[:-3].sum() / 60, rel=0.3)

    k = np.random.default_rng(0).multivariate_normal(np.full(60, 2.0), 0.25 * matern(X, 0.4), 300)
    assert problem.solve(k[0]) == pytest.approx(k[0], abs=1e-9)
    for answer in (model.forward(k), model.inverse(k)):
        assert answer.mean.shape == k.shape and answer.ok.mean() > 0.97
        assert 0.92 < np.mean(np.abs(answer.mean - k) < 2 * answer.std) < 0.985
    assert list(model.forward([k[0] + 4, k[0] + (-1.0) ** np.arange(60)]).status) == ["outside"] * 2
    assert np.array_equal(pickle.loads(pickle.dumps(model)).forward(k).mean, model.forward(k).mean)

    one = model.inverse(k[0])
    assert one.cov == pytest.approx(np.cov(one.sample(3000, seed=0).T), abs=0.2 * one.cov.max())
    assert model.calibrate(k, k).summary["forward_coverage"] == pytest.approx(0.95, abs=0.025)
    model.report(tmp_path / "report.html")
    assert "the inferred standard deviation" in (tmp_path / "report.html").read_text()


def test_stored_fields_are_known_again_and_may_be_known_parameters(tmp_path):
    solved = []

    def solve(p, _):
        solved.append(p["k"])
        return p["f"] * np.cumsum(p["k"])[::6]

    priors = {"k": pddlvm.RandomField(X, 0.5, std=0.2, log=True, modes=2, known=True), "f": pddlvm.Uniform(1, 2)}
    problem = pddlvm.Problem(10, priors, solve=solve)
    options = SMALL | {"cases": tmp_path / "cases", "checkpoint": tmp_path / "run"}
    problem.train(max_solves=14, **options)
    model = problem.train(max_solves=24, resume=True, **options)
    assert len(solved) == len(np.unique(np.round(solved, 4), axis=0)) == 24
    assert np.linalg.matrix_rank(np.log(solved), tol=1e-4) > 10
    u = solve({"k": solved[5], "f": 1.3}, None)
    assert model.inverse(u, {"k": 5 * solved[5]}).status == "outside"
    assert model.infer(u, noise=0.01, known={"k": solved[5]}).parameters.mean == pytest.approx(1.3, abs=0.1)
    assert model.infer(u, noise=0.01, known={"k": 5 * solved[5]}).status == "outside"


def test_distributions_from_scipy_are_the_priors_of_a_posterior():
    priors = {"w": scipy.stats.weibull_min(4), "t": scipy.stats.t(1.5), "b": scipy.stats.beta(2, 5)}
    problem = pddlvm.Problem(3, priors, lambda u, p: u - [p["w"], np.arcsinh(p["t"]), p["b"]], linear=True)
    model = problem.train(**SMALL | {"steps": 1000})
    u = model.forward([1.1, -20, 0.3])
    assert u.ok and np.all(np.abs(u.mean - [1.1, np.arcsinh(-20), 0.3]) < np.minimum(3 * u.std, 0.05))
    assert list(model.forward([[-0.1, 0, 0.3], [1, 1e5, 0.3], [1, 0, 1.1]]).status) == ["outside"] * 3
    low, high = model.infer([1.0], sensors=[0], noise=0.2, particles=4000).parameters.interval(0.8)
    w = np.linspace(0, 3, 3000)
    shares = np.cumsum(priors["w"].pdf(w) * scipy.stats.norm(1, 0.2).pdf(w))
    assert [low[0], high[0]] == pytest.approx(np.interp([0.1, 0.9], shares / shares[-1], w), abs=0.02)
    for at, name in enumerate("tb", 1):
        assert priors[name].cdf([low[at], high[at]]) == pytest.approx([0.1, 0.9], abs=0.025)


def ring(u, p):
    return u - np.cos(np.arange(8) * np.pi / 4 - p["angle"])


def test_an_angle_is_measured_around_the_circle():
    problem = pddlvm.Problem(8, {"angle": pddlvm.Uniform(0, 2 * np.pi, periodic=True)}, ring, linear=True)
    model = problem.train(**SMALL | {"steps": 1500})
    assert model.summary["inverse_error"]["angle"] < 1e-3
    ends = model.forward([1e-9, -1e-9, 2 * np.pi - 1e-9, 4 * np.pi])
    assert ends.ok.all() and np.ptp(ends.mean, axis=0).max() < 1e-5
    for angle in (0.002, 3.0, 6.27):
        u = -ring(0, {"angle": angle})
        for z in (model.inverse(u), model.infer(u, noise=0.05).parameters):
            low, high = z.interval()
            samples = z.sample(200, seed=0)
            assert z.ok and 0 <= z.mean <= 2 * np.pi and abs(np.sin((z.mean - angle) / 2)) < 0.015 and z.std < 0.04
            assert low < z.mean < high < low + 0.2 and 0 <= samples.min() <= samples.max() <= 2 * np.pi
            assert np.abs(np.sin((samples - angle) / 2)).max() < 0.1


@pytest.mark.parametrize(("shape", "warned"), [(lambda a: a, True), (lambda a: (a - np.pi) ** 2 / 5, False)])
def test_an_angle_that_is_not_declared_is_named(shape, warned):
    priors = {"a": pddlvm.Uniform(0, 2 * np.pi)}
    problem = pddlvm.Problem(8, priors, lambda u, p: ring(u, {"angle": shape(p["a"])}), linear=True)
    assert ("looks_periodic" in problem.train(**SMALL | {"steps": 800}).summary["warning_codes"]) == warned


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (pddlvm.Normal(0, cov=np.triu(COV)), r"not symmetric: entry \(0, 1\) is 0.054.* whole matrix"),
        (pddlvm.Normal(0, cov=[[1, 2], [2, 1]]), "not positive definite.* add a little to its diagonal"),
        (pddlvm.Normal(0, cov=np.ones((3, 3))), "not positive definite"),
        (pddlvm.Normal([0, 0, 0], cov=COV), "must be a 3 x 3 matrix"),
        (pddlvm.Normal(0, 1, cov=COV), "either std or cov"),
        (pddlvm.Normal([0, 0], COV), "give the matrix as cov="),
        (pddlvm.RandomField(X, 0.3, modes=1001), "modes is 1001, but the limit is 1000.* Ask for fewer"),
        (pddlvm.RandomField([[0, 1], [np.nan, 2]], 0.3), "coordinate 0 of point 1 is NaN.* remove that point"),
        (pddlvm.RandomField(X, 0), "length is .* must be positive"),
        (pddlvm.RandomField(X, 0.3, std=[1, 2]), "std has 2 values, but the block has 60"),
        (pddlvm.Uniform(1, 1, periodic=True), "one whole period"),
        (pddlvm.Quantiles([5, 50, 95], [1, 2, 3]), "not percentages"),
        (pddlvm.Quantiles([0, 0.5, 1], [1, 3, 2]), "rising order"),
        (scipy.stats.poisson(3), "discrete"),
        (scipy.stats.gamma, "lacks its arguments"),
        (scipy.stats.gamma(-1), "no finite median"),
    ],
)
def test_a_wrong_prior_is_refused_with_its_remedy(prior, message):
    with pytest.raises(pddlvm.Error, match=f"'k'.*{message}|\"k\".*{message}"):
        pddlvm.Problem(2, {"k": prior}, ring)


def test_a_problem_file_and_the_commands_have_a_fields_values(tmp_path):
    np.savetxt(tmp_path / "x.txt", X[:5])
    (tmp_path / "matrix.mtx").write_text("%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 1\n")
    (tmp_path / "p.toml").write_text("""
        problem = {kind = "affine"}
        parameter = [
            {name = "k", prior = "field", points = "x.txt", length = 1, smoothness = inf, log = true, std = 0.1},
            {name = "c", prior = "normal", mean = 1, cov = [[0.04, 0.01], [0.01, 0.09]]},
            {name = "q", prior = "quantiles", probabilities = [0, 0.5, 1], values = [1, 2, 4]},
            {name = "a", prior = "uniform", low = 0, high = 360, periodic = true}]
        matrix = [{file = "matrix.mtx", coefficient = "k_4"}]
        load = [{file = "matrix.mtx", coefficient = "c_1 * q + cos(a * pi / 180)"}]""")
    (tmp_path / "p.csv").write_text("k_0,k_1,k_2,k_3,k_4,c_0,c_1,q,a\n1,1,1,1,1.25,1,2,3,180\n")
    command = ROOT / "build/bin/pddlvm-train", "p.toml", "--solve", "p.csv"
    assert "1,1,1,1,1.25,1,2,3,180,4," in subprocess.check_output(command, cwd=tmp_path, text=True)


def test_a_collocation_problem_reads_correlated_and_tabulated_values(tmp_path):
    (tmp_path / "p.toml").write_text("""
        problem = {kind = "collocation", equations = ["c_0 * u_x - c_1 - q / 10"]}
        axis = [{name = "x", low = 0, high = 1, points = 5}]
        condition = [{axis = "x", side = "low", residual = "u"}]
        [[parameter]]
        name = "c"
        prior = "lognormal"
        log_mean = [0, 1]
        cov = [[0.01, 0.01], [0.01, 0.04]]
        known = true
        [[parameter]]
        name = "q"
        prior = "quantiles"
        probabilities = [0.001, 0.01, 0.25, 0.75, 0.99, 0.999]
        values = [-12, -4, -0.5, 0.5, 4, 12]
        known = true""")
    model = pddlvm.Problem.from_file(tmp_path / "p.toml").train(seed=1, steps=1500, width=16, depth=2, threads=1)
    assert model.forward([[1.1, 3.2, 3], [0.9, 2.2, -1]]).mean[:, -1] == pytest.approx([3.5 / 1.1, 2.1 / 0.9], rel=0.03)
