"""Problem.infer and pddlvm-train --infer: one posterior, with the host at hand."""

import csv
import io
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import least_squares
from support import ROOT

import pddlvm

pytestmark = pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")

X = np.linspace(0.05, 1, 20)
PRIORS = {"a": pddlvm.Uniform(0.5, 3), "b": pddlvm.LogUniform(0.3, 4)}
TRUTH = np.array([1.3, 2.1])


def decay(a, b):
    return a * np.exp(-b * X) + np.sin(2 * X) / a


def solver(function=decay, **more):
    return pddlvm.Problem(len(X), PRIORS, solve=lambda p, _: function(p["a"], p["b"]), **more)


def noisy(values, std):
    return values + std * np.random.default_rng(0).normal(size=np.shape(values))


def expect_exact(fit, read, y, std):
    """The posterior is so narrow that it is the Gaussian about the best fit."""
    best = least_squares(lambda p: np.ravel((read(*p) - y) / std).view(float), TRUTH, jac="3-point")
    spread = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    assert fit.ok, fit.verdict
    assert np.abs((fit.parameters.mean - best.x) / spread).max() < 0.3
    assert fit.parameters.std == pytest.approx(spread, rel=0.2)


def test_a_solver_gives_the_posterior_its_check_and_its_model(tmp_path):
    weights = np.random.default_rng(1).random((5, len(X)))
    y = noisy(weights @ decay(*TRUTH), 1e-3)
    fit = solver().infer(y, weights, 1e-3, max_solves=40)
    expect_exact(fit, lambda a, b: weights @ decay(a, b), y, 1e-3)
    assert fit.host_check["method"] == "error" and fit.host_check["shift"] < 0.5 and "fresh solves" in fit.verdict
    assert np.all(np.abs(fit.solution.mean - decay(*TRUTH)) < 4 * fit.solution.std)
    fit.report(tmp_path / "posterior.html")
    assert "fresh solves" in (tmp_path / "posterior.html").read_text()

    model = pickle.loads(pickle.dumps(fit)).model
    assert list(model.forward([TRUTH, [2.5, 0.5]]).status) == ["ok", "outside"]
    assert model.inverse(decay(*TRUTH)).mean == pytest.approx(TRUTH, abs=1e-4)
    assert list(model.infer([y, weights @ decay(1.4, 2.1)], weights, 1e-3).status) == ["ok", "outside"]


def test_both_modes_are_kept():
    priors = {"a": pddlvm.Uniform(-2, 2), "b": PRIORS["b"]}
    problem = pddlvm.Problem(len(X), priors, solve=lambda p, _: decay(1 + p["a"] ** 2, p["b"]))
    fit = problem.infer(noisy(decay(2, 2.1), 3e-3), noise=3e-3, max_solves=60)
    a = fit.parameters.sample(1000, seed=0)[:, 0]
    assert np.abs(a) == pytest.approx(1, abs=0.02) and np.mean(a > 0) == pytest.approx(0.5, abs=0.2)


def test_each_group_has_its_own_noise():
    stds, groups = np.resize([1e-3, 1e-2], len(X)), ["fine", "rough"] * 10
    fit = solver().infer(noisy(decay(*TRUTH), stds), noise=pddlvm.LogUniform(1e-4, 1), groups=groups, max_solves=40)
    assert fit.ok and fit.noise.names == ["fine", "rough"]
    assert fit.noise.mean == pytest.approx([1e-3, 1e-2], rel=0.5)
    assert np.all(np.abs(fit.parameters.mean - TRUTH) < 3 * fit.parameters.std) and fit.parameters.std.max() < 0.02


def test_outputs_are_read_at_a_known_parameter():
    parameters = {**PRIORS, "f": pddlvm.Uniform(1, 2, known=True)}
    outputs = {"ends": lambda u, _: u[[0, -1]] ** 2, "mean": lambda u, _: u.mean()}
    problem = pddlvm.Problem(len(X), parameters, solve=lambda p, _: p["f"] * decay(p["a"], p["b"]), outputs=outputs)

    def read(a, b):
        return np.r_[1.5 * decay(a, b).mean(), (1.5 * decay(a, b)[[0, -1]]) ** 2]

    y = noisy(read(*TRUTH), 1e-3)
    expect_exact(problem.infer(y, ["mean", "ends"], 1e-3, {"f": 1.5}, max_solves=40), read, y, 1e-3)


def test_complex_readings_have_complex_weights():
    def wave(a, b):
        return np.exp(1j * b * X) / (a + 1j * X)

    weights = np.exp(1j * np.outer([1, 3, 7], X))
    y = noisy((weights @ wave(*TRUTH)).view(float), 1e-3).view(complex)
    fit = solver(wave, dtype=complex).infer(y, weights, 1e-3, max_solves=40)
    expect_exact(fit, lambda a, b: weights @ wave(a, b), y, 1e-3)
    assert fit.solution.mean == pytest.approx(wave(*TRUTH), abs=1e-3)


def test_steps_in_time_are_read_between_their_levels():
    levels, times, rates = np.linspace(0, 1, 21), [0.12, 0.5, 0.77, 1], np.array([1, 2, 3])
    problem = pddlvm.Problem(
        3,
        PRIORS,
        times=levels,
        begin=lambda p: np.full(3, p["a"]),
        residual=lambda u, p, step: u - step.state + step.dt * p["b"] * rates * u,
    )

    def read(a, b):
        return np.transpose([np.interp(times, levels, a / (1 + 0.05 * b * rate) ** np.arange(21)) for rate in (1, 3)])

    y = noisy(read(*TRUTH), 1e-4)
    fit = problem.infer(y, [0, 2], 1e-4, times=times, max_solves=50)
    expect_exact(fit, lambda a, b: np.ascontiguousarray(read(a, b)), y, 1e-4)
    assert fit.solution.mean.shape == fit.model.forward(TRUTH).mean.shape == (21, 3)


@pytest.mark.long
def test_solved_cases_are_enough():
    problem, y = pddlvm.Problem(len(X), PRIORS), noisy(decay(*TRUTH), 1e-2)
    p = np.random.default_rng(2).uniform([0.5, 0.3], [3, 4], (80, 2))
    problem.add_cases(p, [decay(*row) for row in p])
    fit = problem.infer(y, noise=1e-2)
    expect_exact(fit, decay, y, 1e-2)
    assert fit.host_check["method"] == "none"


@pytest.mark.long
def test_a_random_field_is_weighed_by_its_residual():
    def residual(u, p):
        v = np.r_[0, u, 0]
        return -np.diff(p["k"] * (1 + (v[1:] + v[:-1]) ** 2) * np.diff(v)) * len(X) ** 2 - 8

    problem = pddlvm.Problem(
        len(X) - 1, {"k": pddlvm.RandomField(X, length=0.6, smoothness=np.inf, log=True)}, residual
    )
    truth = np.exp(0.7 * np.sin(3 * X))
    fit = problem.infer(noisy(problem.solve(truth)[::2], 5e-3), slice(0, None, 2), 5e-3, max_solves=500)
    assert fit.ok and fit.host_check["method"] == "weights" and fit.host_check["effective"] > 200
    assert np.all(np.abs(fit.parameters.mean - truth) < 3 * fit.parameters.std)
    assert np.all(fit.parameters.std < 0.2 * truth)


@pytest.mark.parametrize("seed", [1, 2])
def test_cases_beyond_the_region_do_not_cost_its_model_the_inverse(seed):
    weights = np.random.default_rng(1).random((5, len(X)))
    fit = solver().infer(noisy(weights @ decay(*TRUTH), 1e-3), weights, 1e-3, max_solves=40, seed=seed)
    near = TRUTH + 2 * fit.parameters.std
    assert fit.model.inverse(decay(*near)).mean == pytest.approx(near, abs=2e-5)


def test_a_status_comes_with_its_cause():
    y = noisy(decay(*TRUTH), 1e-3)
    y[7] += 0.1
    with pytest.warns(pddlvm.TrainingWarning, match="u_7"):
        fit = solver().infer(y, noise=1e-3, max_solves=30)
    assert fit.status == "unexplained" and "u_7" in fit.verdict


def test_an_exception_keeps_the_model_so_far():
    calls = []

    def failing(a, b):
        calls.append(a)
        if len(calls) == 16:
            raise OSError("no licence")
        return decay(a, b)

    problem = solver(failing)
    with pytest.raises(OSError, match="no licence"):
        problem.infer(decay(*TRUTH), noise=1e-3, max_solves=40)
    assert problem.interrupted.summary["stop"] == "interrupted"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"y": np.ones((2, 20))}, "2 sets of readings"),
        ({"noise": None}, "noise is missing"),
        ({"sensors": [3, 4]}, "the readings"),
        ({"times": [0.5]}, "no times"),
        ({"max_solve": 3}, "max_solves"),
        ({"groups": [0] * 20}, "Give noise a prior"),
    ],
)
def test_bad_input_is_refused_before_any_solve(changes, words):
    with pytest.raises(pddlvm.Error, match=words):
        solver(lambda *_: pytest.fail("solved")).infer(**{"y": np.ones(20), "noise": 0.1, **changes})


PROGRAM = """
import math, sys
a, b = map(float, sys.argv[1:])
print(*(a * math.exp(-b * i / 20) + math.sin(i / 10) / a for i in range(1, 21)), file=open("u.txt", "w"))
"""
PROBLEM = f"""
parameter = [
  {{name = "a", prior = "uniform", low = 0.5, high = 3}},
  {{name = "b", prior = "uniform", low = 0.3, high = 4}},
]
[problem]
kind = "program"
command = [{json.dumps(sys.executable)}, "-IS", "solver.py", "{{a}}", "{{b}}"]
files = ["solver.py"]
output = "u.txt"
jobs = 2
"""


def test_the_command_calibrates_a_program(tmp_path):
    def run(*flags):
        command = [ROOT / "build/bin/pddlvm-train", "decay.toml", "--infer", "y.csv", "--max-solves", "40", *flags]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100)

    (tmp_path / "solver.py").write_text(PROGRAM)
    (tmp_path / "decay.toml").write_text(PROBLEM)
    y = noisy(decay(*TRUTH)[[15, 2, 9, 5]], 1e-3)
    (tmp_path / "y.csv").write_text("u_15,u_2,u_9,u_5\n" + ",".join(map(str, y)) + "\n")
    assert "--noise" in run().stderr
    assert "y.csv" in run("--noise", "1", "--model", "y.csv").stderr

    result = run("--noise", "loguniform(3e-4, 3e-3)", "--cases", "runs", "--model", "m.pddlvm", "--report", "p.html")
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert [(row["name"], row["status"]) for row in rows] == [("a", "ok"), ("b", "ok"), ("noise", "ok")], result.stderr
    assert all(float(row["low"]) < truth < float(row["high"]) for row, truth in zip(rows, [*TRUTH, 1e-3], strict=True))
    assert pddlvm.load(tmp_path / "m.pddlvm").forward(TRUTH).ok and "<svg" in (tmp_path / "p.html").read_text()

    fit = pddlvm.Problem.from_file(tmp_path / "decay.toml").infer(
        y, [15, 2, 9, 5], 1e-3, cases=tmp_path / "runs", max_solves=50
    )
    expect_exact(fit, lambda a, b: decay(a, b)[[15, 2, 9, 5]], y, 1e-3)
