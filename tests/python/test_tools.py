"""Hands models to other people's tools. `make test-tools` installs them, so each is imported where it is used."""

import functools
import json
import subprocess
import zipfile

import numpy as np
import pytest
from exported import FORMS, STRICT, assert_agrees, assert_c_agrees, cases, fixture, fixture_path, in_doubles, served
from scipy import stats

import pddlvm

pytestmark = [pytest.mark.tools, pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")]

N = 24
X = np.linspace(0, 1, N)


def stiffness(k):
    return np.diag(k + np.r_[k[1:], 0]) - np.diag(k[1:], 1) - np.diag(k[1:], -1)


def linear(matrix, priors, **more):
    callbacks = {"residual": lambda u, p: matrix(p) @ u - 1, "jacobian": lambda u, p: matrix(p)}
    return pddlvm.Problem(N, priors, **callbacks, linear=True, **more).train(forward_map="equations", max_solves=60)


def strips():
    """Beyond its prior, its matrix is indefinite: a little, and then past any raise of its diagonal."""
    priors = {"k": pddlvm.Uniform(1, 2.5, size=3, known=True), "shift": pddlvm.Uniform(-0.002, 0.03, known=True)}
    return linear(lambda p: stiffness(np.repeat(p["k"], N // 3)) + p["shift"] * np.eye(N), priors)


def field():
    prior = pddlvm.RandomField(X[:, None], 0.5, std=0.5, log=True, modes=6, known=True)
    return linear(lambda p: stiffness(p["k"]), {"k": prior})


def waves():
    priors = {"w": pddlvm.Uniform(0.2, 0.6, known=True), "k": pddlvm.LogUniform(1, 2, known=True)}
    return linear(lambda p: stiffness(np.full(N, p["k"])) - p["w"] ** 2 * (1 + 0.1j) * np.eye(N), priors, dtype=complex)


def angles():
    priors = {
        "a": pddlvm.Uniform(0, 2 * np.pi, size=2, periodic=True, known=True),
        "fixed": pddlvm.Uniform(2, 2, known=True),
        "heavy": pddlvm.Quantiles(shares := np.linspace(0.001, 0.999, 99), stats.cauchy.ppf(shares), known=True),
    }

    def solve(p, start):
        return np.sin(p["a"][0] + X) + X * np.cos(p["a"][1]) + np.arctan(p["heavy"]) * X**2

    return pddlvm.Problem(N, priors, solve=solve).train(max_solves=40)


def sloped():
    priors = {
        "k": pddlvm.Uniform(1, 2.5, known=True),
        "f": pddlvm.LogNormal([0, 0], cov=[[0.2, 0.1], [0.1, 0.3]], known=True),
    }
    problem = pddlvm.Problem(N, priors, lambda u, p: stiffness(np.full(N, p["k"])) @ u + u**3 - np.repeat(p["f"], 12))
    return problem.train(forward_map="kernel", max_solves=20)


TRAINED = {train.__name__: functools.cache(train) for train in (strips, field, waves, angles, sloped)}
ALL = {**FORMS, **TRAINED}


@pytest.mark.parametrize("form", TRAINED)
def test_c(form, tmp_path):
    assert_c_agrees(TRAINED[form](), tmp_path)


@pytest.mark.parametrize(("form", "precision"), [*((form, None) for form in ALL), ("anchored", "single")])
def test_onnx(form, precision, tmp_path):
    import onnx
    import onnxruntime

    model, path = ALL[form](), tmp_path / "m.onnx"
    model.export(path, precision=precision)
    onnx.checker.check_model(path, full_check=True)
    session, p = onnxruntime.InferenceSession(path), cases(model)
    kind = np.float32 if precision else float
    for batch in p, p[:1]:
        assert_agrees(model, batch, *session.run(None, {"p": batch.astype(kind)}))
    assert [len(part) for part in session.run(None, {"p": p[:0].astype(kind)})] == [0, 0]
    assert [output.name for output in session.get_outputs()] == ["mean", "std"]
    assert json.loads(session.get_modelmeta().custom_metadata_map["parameters"]) == model.summary["parameters"]


def test_a_matrix_that_is_just_indefinite_is_raised(tmp_path):
    import onnxruntime

    model = TRAINED["strips"]()
    least = np.linalg.eigvalsh(stiffness(np.ones(N)))[0]
    p = np.c_[np.ones((12, 3)), -least * (1 + np.r_[np.full(6, -1), np.geomspace(0.001, 0.1, 6)])]
    model.export(tmp_path / "m.onnx")
    assert_agrees(model, p, *onnxruntime.InferenceSession(tmp_path / "m.onnx").run(None, {"p": p}), rounding=1e-3)
    assert_c_agrees(model, tmp_path, p=p, rounding=1e-3)
    assert len(set(model.forward(p[6:]).mean[:, -1])) > 3  # several raises, and not just the answer of a failure


def simulated(model, path, **more):
    import fmpy
    from fmpy.validation import validate_fmu

    model.export(path)
    assert validate_fmu(str(path)) == []
    return fmpy.simulate_fmu(path, **more)


@pytest.mark.parametrize("form", ["network", "output", "equations", "complex"])
def test_an_fmu_follows_its_inputs(form, tmp_path):
    model = FORMS[form]()
    p, names = cases(model)[15:25], model.summary["parameters"]
    signals = np.rec.fromarrays([np.arange(len(p), dtype=float), *p.T], names=["time", *names])
    # A step's outputs are those of the inputs at its start.
    result = simulated(model, tmp_path / "m.fmu", input=signals, stop_time=len(p), output_interval=1)[1:]
    *values, status = (result[name] for name in result.dtype.names[1:])
    assert_agrees(model, p, *np.split(np.transpose(values), 2, axis=1))
    assert [pddlvm._abi.CASES[code] for code in status] == list(model.forward(p).status)


def test_an_fmu_in_time_has_the_errors_between_levels(tmp_path):
    view, p = fixture("v2-time-fields").view([3]), {"k": 1.3, "f": 1.6}
    result = simulated(view, tmp_path / "m.fmu", start_values=p, stop_time=1.1, output_interval=0.025)
    within = result[result["time"] <= 1]
    wanted = view.at_times(within["time"]).forward(p)
    np.testing.assert_allclose(within["u_3"], wanted.mean[:, 0], atol=1e-5)
    assert np.abs(np.log(within["u_3_std"][1:] / wanted.std[1:, 0]))[::2].max() < np.log(2)
    assert not within["status"].any() and result["status"][-1] == 2 and result["u_3"][-1] == within["u_3"][-1]


def test_an_fmu_has_the_standards_functions_and_keeps_its_state(tmp_path):
    import fmpy

    view = FORMS["equations"]()
    view.export(tmp_path / "m.fmu", compiler="none")
    with zipfile.ZipFile(tmp_path / "m.fmu") as archive:
        archive.extractall(tmp_path / "m")
    (tmp_path / "m/binaries/linux64").mkdir(parents=True)
    subprocess.run([*STRICT, *tmp_path.glob("m/sources/*"), "-o", tmp_path / "m/binaries/linux64/m.so"], check=True)
    fmu = fmpy.instantiate_fmu(str(tmp_path / "m"), fmpy.read_model_description(tmp_path / "m"))  # it binds them all
    fmu.setReal([0, 1, 2], [1.2, 0.9, 1.5])
    state = fmu.serializeFMUstate(fmu.getFMUstate())
    fmu.reset()
    moved = fmu.getReal([3])
    fmu.setFMUstate(fmu.deSerializeFMUstate(state))
    assert fmu.getReal([3]) == pytest.approx(in_doubles(view.forward([1.2, 0.9, 1.5]))[0], rel=1e-5) != moved
    with pytest.raises(Exception, match="fmi2GetReal failed"):
        fmu.getReal([5])
    fmu.freeInstance()


def test_umbridge(monkeypatch):
    import umbridge

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    view, p = fixture("v2-kernel").output("peak"), [1.2, 0.9, 1.5]
    with served(fixture_path("v2-kernel"), "--outputs", "peak") as url:
        assert umbridge.supported_models(url) == ["forward"]
        client = umbridge.HTTPModel(url, "forward")
        assert (client.get_input_sizes(), client.get_output_sizes()) == ([3], [1, 1])
        assert client([p]) == [list(view.forward(p).mean), list(view.forward(p).std)]
        assert client.gradient(0, 0, [p], [2]) == pytest.approx(2 * view.derivatives(p)[0], rel=1e-5)
        assert client.apply_jacobian(0, 0, [p], p) == pytest.approx(view.derivatives(p) @ p, abs=1e-5)
        with pytest.raises(Exception, match="InvalidInput: input has 1 numbers, but needs 3"):
            client([[1.0]])


def test_arviz():
    import arviz

    model = fixture("v1")
    y = model.forward([1.2, 0.9, 1.5]).mean[1:8]
    noise = {"old": pddlvm.LogUniform(0.01, 0.1), "new": pddlvm.LogUniform(0.001, 0.1)}
    fit = model.infer(y, slice(1, 8), noise, [1.5], groups=["old"] * 3 + ["new"] * 4)
    data = fit.to_arviz()
    assert isinstance(data, arviz.InferenceData) and list(data.posterior.noise_group.values) == ["old", "new"]
    summary = arviz.summary(data, var_names="k", round_to="none")
    np.testing.assert_allclose(summary["mean"], fit.parameters.mean)
    np.testing.assert_allclose(arviz.rhat(data)["k"], fit.parameters.r_hat, rtol=1e-6)


def test_a_model_of_ishigami_has_its_indices():
    def solve(p, start):
        x = p["x"]
        return [np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2]

    problem = pddlvm.Problem(1, {"x": pddlvm.Uniform(-np.pi, np.pi, size=3, known=True)}, solve=solve)
    indices = problem.train(max_solves=400).sensitivity()
    np.testing.assert_allclose([indices.first, indices.total], [[0.314, 0.442, 0], [0.558, 0.442, 0.244]], atol=0.015)
