"""Complex problems, on a damped string whose matrix is neither symmetric nor Hermitian."""

import io
import json
import pickle
import subprocess

import meshio
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from support import ROOT, SMALL, N, rod

import pddlvm

pytestmark = pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")

X = np.linspace(0, 1, N)
LOAD = np.exp(3j * X)
PARAMETERS = {"k": pddlvm.Uniform(0.3, 0.4, known=True), "loss": pddlvm.Uniform(0.2, 0.6)}
P = np.random.default_rng(0).uniform([0.3, 0.2], [0.4, 0.6], (40, 2))


def matrix(p):
    return (2 - p["k"] ** 2 * (1 + 1j * p["loss"])) * np.eye(N) - np.eye(N, k=1) - (1 + 0.02j) * np.eye(N, k=-1)


def solve(p, start=None):
    return np.linalg.solve(matrix(p), LOAD)


def kerr(u, p):
    return matrix(p) @ u + 0.002 * np.abs(u) ** 2 * u - LOAD


def string(**changes):
    given = {"residual": lambda u, p: matrix(p) @ u - LOAD, "dtype": complex, **changes}
    return pddlvm.Problem(N, PARAMETERS, **given)


U = np.array([solve({"k": k, "loss": loss}) for k, loss in P])
CENTRE = matrix({"k": 0.35, "loss": 0.4})
PRODUCTS = {
    "tangent": lambda u, p, v: v @ matrix(p).T,
    "adjoint": lambda u, p, v: v @ matrix(p).conj(),
    "preconditioner": lambda r, transpose: np.linalg.solve(CENTRE.conj().T if transpose else CENTRE, r.T).T,
    "transposable": True,
}


@pytest.fixture(scope="module")
def model():
    cells = np.c_[np.arange(N - 1), np.arange(1, N)]
    outputs = {"peak": lambda u, p: np.abs(u).max()}
    problem = string(solve=solve, residual=None, outputs=outputs, coordinates=X, cells=cells, fields={"left": range(4)})
    return problem.train(max_solves=24)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"jacobian": lambda u, p: scipy.sparse.csc_array(matrix(p)), "linear": True},
        {"sparsity": CENTRE, "initial": 1j},
        PRODUCTS,
    ],
)
def test_solves_with_each_kind_of_derivative(changes):
    problem = string(**changes)
    problem.check()
    assert np.allclose(problem.solve(P[:3]), U[:3], rtol=1e-7)
    assert np.allclose(problem.estimate_error(P[0], U[0] + 0.01j), -0.01j, atol=2e-3)


def test_a_residual_that_is_not_holomorphic():
    def tangent(u, p, v):
        return v @ matrix(p).T + 0.002 * (2 * np.abs(u) ** 2 * v + u**2 * v.conj())

    for changes in ({}, {"tangent": tangent}):
        problem = string(residual=kerr, **changes)
        problem.check()
        u = problem.solve(P[0])
        assert np.abs(kerr(u, {"k": P[0, 0], "loss": P[0, 1]})).max() < 1e-8 < 0.1 < np.abs(u - U[0]).max()
    with pytest.raises(pddlvm.Error, match=r"not holomorphic.*Leave the jacobian callback out"):
        string(residual=kerr, jacobian=lambda u, p: matrix(p) + np.diag(0.004 * np.abs(u) ** 2)).check()


def wrong_entry(u, p):
    wrong = matrix(p)
    wrong[7, 6] += 0.5j
    return wrong


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: string(dtype=float), "residual callback is an array of complex128.*dtype=complex"),
        (lambda: rod(jacobian=lambda u, p: scipy.sparse.csr_array(CENTRE)), "dtype=complex"),
        (lambda: string(residual=lambda u, p: (matrix(p) @ u - LOAD).real), "has lost their imaginary parts"),
        (lambda: string(jacobian=wrong_entry), r"imaginary part of entry \(7, 6\) is 0.48, but differences give -0.02"),
        (lambda: string(**{**PRODUCTS, "adjoint": lambda u, p, v: v @ matrix(p)}), "conjugate transpose of J"),
        (lambda: string(fields={"end": [N]}), f"no unknown u_{N}, as the solution has {N}"),
        (lambda: string(residual=lambda u, p: u * (X < 1) - LOAD), f"row {N - 1} is zero"),
        (lambda: string(dtype=int), "must be float or complex"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(pddlvm.Error, match=message):
        make().check()


def test_forward_and_its_copies(model, tmp_path):
    answer = model.forward(P)
    miss = answer.mean - U
    assert (answer.mean.dtype, answer.std.dtype, answer.std.shape) == (complex, float, U.shape)
    assert np.mean(np.abs(miss) ** 2) < 1e-3 * U.var(axis=0).mean()
    assert np.mean(np.abs([miss.real, miss.imag]) < 2 * answer.std) > 0.85
    assert model.summary["complex"] and model.summary["dofs"] == N and model.summary["fields"] == ["left", "u"]
    model.save(tmp_path / "m")
    for copy, rows in (
        (pickle.loads(pickle.dumps(model)), slice(None)),
        (model.to_device("cpu"), slice(None)),
        (model.view([9, 2]), [9, 2]),
        (pddlvm.load(tmp_path / "m", ids=[9, 2]), [9, 2]),
    ):
        one = copy.forward(P[0])
        assert np.allclose(one.mean, answer.mean[0, rows], rtol=1e-5)
        assert np.allclose(one.std, answer.std[0, rows], rtol=1e-3)
    assert np.allclose(model.output("peak").forward(P).mean[:, 0], np.abs(U).max(axis=1), rtol=0.03)
    for ask in (lambda: model.view([N]), lambda: pddlvm.load(tmp_path / "m", ids=[N])):
        with pytest.raises(pddlvm.Error, match=f"u_0 to u_{N - 1}"):
            ask()


def test_derivatives_inverse_and_calibration(model, tmp_path):
    step = np.array([0, 1e-2])
    slope = (model.forward(P[0] + step).mean - model.forward(P[0] - step).mean) / 2e-2
    assert np.allclose(model.derivatives(P[0])[:, 1], slope, rtol=1e-2)
    assert np.abs(model.inverse(U, P[:, :1]).mean - P[:, 1:]).mean() < 0.01
    assert 0.9 < model.calibrate(P, U).summary["forward_coverage"] < 0.99
    model.report(tmp_path / "r.html", P, U)
    assert "Im left" in (tmp_path / "r.html").read_text()
    with pytest.raises(pddlvm.Error, match=f"5 complex values, but needs {N}"):
        model.inverse(U[0, :5], P[0, :1])


def test_one_std_serves_both_parts(model):
    weights = np.array([np.exp(5j * X), X])
    answer = model.view(weights).forward(P[0])
    draws, (low, high) = answer.sample(4000, seed=0), answer.interval(0.95)
    assert np.allclose(answer.mean, weights @ model.forward(P[0]).mean, rtol=1e-5)
    assert np.allclose([draws.real.std(axis=0), draws.imag.std(axis=0)], answer.std, rtol=0.06)
    assert np.allclose(high - low, 2 * 1.96 * (1 + 1j) * answer.std, rtol=1e-3)
    assert np.allclose(np.diag(answer.cov), answer.std**2, rtol=1e-3, atol=0)
    assert np.abs((np.cov(draws.T) / 2 - answer.cov) / np.outer(answer.std, answer.std)).max() < 0.1


def test_amplitude_and_phase(model):
    u = model.forward(P[0])
    weights = np.outer([-1, 1, 1j], np.eye(N)[5]) / u.mean[5]  # the phases are pi, 0 and pi / 2
    answer, std = model.view(weights).forward(P[0]), u.std[5] / abs(u.mean[5])
    for function, mean, unit in (
        (np.abs, [1, 1, 1], 1),
        (np.angle, [np.pi, 0, np.pi / 2], 1),
        (lambda x: np.angle(x, deg=True) % 360, [180, 0, 90], 180 / np.pi),
        (lambda x: 2j * x, [-2j, 2j, -2], 2),
    ):
        estimate = answer.transform(function)
        assert np.allclose(np.exp(1j * estimate.mean / unit), np.exp(1j * np.array(mean) / unit), atol=1e-3)
        assert np.allclose(estimate.std, unit * std, rtol=0.1, atol=0)


def test_complex_readings(model):
    sensors, noise = [2, 6, 10], 0.05
    fit = model.infer(U[0, sensors], sensors, noise, known=P[0, :1])
    slopes = model.view(sensors).derivatives(P[0])[:, 1]
    assert abs(fit.parameters.mean[0] - P[0, 1]) < fit.parameters.std[0]
    assert fit.parameters.std[0] == pytest.approx(noise / np.linalg.norm(slopes), rel=0.25)
    assert np.all(np.abs(fit.solution.mean - U[0]) < 2 * fit.solution.std)
    for same in ([noise] * 3, noise**2 * np.eye(3)):
        assert model.infer(U[0, sensors], sensors, same, P[0, :1]).parameters.std == pytest.approx(
            fit.parameters.std, rel=0.2
        )
    missing = model.infer([*U[0, sensors], np.nan], [*sensors, 5], noise, P[0, :1])
    assert missing.ok and abs(missing.parameters.mean[0] - P[0, 1]) < missing.parameters.std[0]
    observer = model.train_observer(U[:, sensors], sensors, [noise] * 3, steps=20, width=8)
    assert np.allclose(observer.infer(U[0, sensors], known=P[0, :1]).solution.mean, U[0], rtol=0.1)


def test_reduced_steps_in_the_chebyshev_basis():
    problem = string(coordinates=X, components=np.zeros(N, int), jacobian=lambda u, p: matrix(p), linear=True)
    model = problem.train(basis="chebyshev", chebyshev_terms=8, steps=300, **SMALL)
    assert np.mean(np.abs(model.forward(P).mean - U) ** 2) < 0.01 * U.var(axis=0).mean()
    assert np.allclose(model.at(X[[3, 8]]).forward(P[0]).mean, model.forward(P[0]).mean[[3, 8]], rtol=1e-4)


def command(folder, name, *arguments):
    program = ROOT / f"build/bin/pddlvm-{name}"
    return subprocess.run([program, *arguments], cwd=folder, capture_output=True, text=True, timeout=100)


def table(folder, *arguments):
    result = command(folder, *arguments)
    assert result.returncode == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))


def test_the_commands_tables(model, tmp_path):
    model.save(tmp_path / "m")
    answer, weights = model.forward(P[:2]), np.array([np.exp(5j * X)])
    np.save(tmp_path / "p.npy", P[:2])
    np.save(tmp_path / "solved.npy", np.asfortranarray(np.c_[P, U]))
    scipy.io.mmwrite(tmp_path / "h.mtx", weights)
    np.save(tmp_path / "real.npy", X)

    text = table(tmp_path, "query", "forward", "m", "p.npy", "--derive", "phase=atan2(u_3_im, u_3_re)")
    assert np.allclose(text.u_3_re + 1j * text.u_3_im, answer.mean[:, 3], rtol=1e-5)
    assert np.allclose(text.phase, np.angle(answer.mean[:, 3]), atol=1e-3)
    for name, h in (("h.mtx", weights[0]), ("real.npy", X)):
        text = table(tmp_path, "query", "forward", "m", "p.npy", "--sensors", name)
        assert np.allclose(text.y_0_re + 1j * text.y_0_im, answer.mean @ h, rtol=1e-5)
    command(tmp_path, "query", "forward", "m", "p.npy", "--entries", "3,7", "-o", "a.npy")
    assert np.allclose(np.load(tmp_path / "a.npy"), np.c_[answer.mean[:, [3, 7]], answer.std[:, [3, 7]], [0, 0]], 1e-4)
    command(tmp_path, "query", "derivatives", "m", "p.npy", "--entries", "3", "-o", "d.npy")
    assert np.allclose(np.load(tmp_path / "d.npy")[:, :2], model.derivatives(P[:2])[:, 3], rtol=1e-4)
    command(tmp_path, "query", "forward", "m", "p.npy", "-o", "a.vtu")
    arrays = meshio.read(tmp_path / "a.vtu").point_data
    assert np.allclose((arrays["left_re"] + 1j * arrays["left_im"]).ravel()[:4], answer.mean[0, :4], rtol=1e-5)
    assert np.allclose(arrays["u_std"].ravel()[4:], answer.std[0, 4:], rtol=1e-4, atol=0)
    scores = json.loads(command(tmp_path, "query", "validate", "m", "solved.npy", "--json").stdout)
    assert scores["cases"] == len(P) and scores["forward_error"] < 1e-3

    readings = {"u_6_im": U[:1, 6].imag, "u_2_re": U[0, 2].real, "u_6_re": U[0, 6].real, "u_2_im": U[0, 2].imag}
    pd.DataFrame({"k": P[0, 0], **readings}).to_csv(tmp_path / "y.csv", index=False)
    fit = table(tmp_path, "query", "infer", "m", "y.csv", "--noise", "0.05")
    assert abs(fit.loss[0] - P[0, 1]) < fit.loss_std[0] < 0.02
    (tmp_path / "y.csv").write_text("k,u_2_re\n0.35,1\n")
    assert "has no u_2_im" in command(tmp_path, "query", "infer", "m", "y.csv", "--noise", "0.05").stderr


def test_stored_cases(tmp_path):
    np.save(tmp_path / "solved.npy", np.c_[P, U][:16])
    problem = string(residual=None)
    problem.add_cases(P[16:20], U[16:20])
    model = problem.train(cases=tmp_path / "solved.npy", forward_map="kernel")
    assert model.summary["full_solves"] == 20
    assert np.mean(np.abs(model.forward(P).mean - U) ** 2) < 1e-2 * U.var(axis=0).mean()
    with pytest.raises(pddlvm.Error, match="u_0, which must be real"):
        string(residual=None, dtype=float).train(cases=tmp_path / "solved.npy")


def test_an_affine_problem_file(tmp_path):
    hermitian = 3 * np.eye(N) + 1j * (np.eye(N, k=1) - np.eye(N, k=-1))
    scipy.io.mmwrite(tmp_path / "k.mtx", scipy.sparse.coo_array(hermitian), symmetry="hermitian")
    scipy.io.mmwrite(tmp_path / "c.mtx", scipy.sparse.diags_array(X))
    scipy.io.mmwrite(tmp_path / "f.mtx", LOAD[:, None])
    (tmp_path / "p.toml").write_text(
        'problem = {kind = "affine"}\n'
        'matrix = [{file = "k.mtx"}, {file = "c.mtx", coefficient = "i * omega - omega^2"}]\n'
        'load = [{file = "f.mtx", coefficient = "exp(i * omega)"}]\n'
        'parameter = [{name = "omega", prior = "uniform", low = 1, high = 3}]\n'
    )
    problem = pddlvm.Problem.from_file(tmp_path / "p.toml")
    problem.check()
    assert np.allclose(problem.solve([2.0]), np.linalg.solve(hermitian + (2j - 4) * np.diag(X), np.exp(2j) * LOAD))
