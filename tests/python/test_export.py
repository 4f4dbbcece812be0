"""Ways out that need no other package: C, a view's file, pickles, Sobol's indices and the commands."""

import copy
import http.client
import json
import pickle
import socket
import subprocess
import xml.etree.ElementTree as ET
import zipfile
from urllib.parse import urlsplit

import numpy as np
import pytest
from exported import FORMS, QUERY, STRICT, assert_c_agrees, cases, fixture, fixture_path, served

import pddlvm

forms = pytest.mark.parametrize("form", FORMS)


def repickled(value):
    return pickle.loads(pickle.dumps(value))


def query(*arguments, table=None):
    return subprocess.run([QUERY, *arguments], input=table, capture_output=True, text=True)


@forms
def test_c_answers_as_the_model_does(form, tmp_path):
    assert_c_agrees(FORMS[form](), tmp_path)


def test_a_network_exports_in_single_precision(tmp_path):
    assert_c_agrees(FORMS["anchored"](), tmp_path, "single")
    assert "double" not in (tmp_path / "m.c").read_text()


def test_names_stay_text(tmp_path):
    name = '*/ #error <a b="&amp;"> ??/\n\\'
    p = np.linspace(1, 2, 12)[:, None]
    problem = pddlvm.Problem(2, {"y_0": pddlvm.Uniform(1, 2, known=True), "κ": pddlvm.Uniform(1, 1)}, name=name)
    problem.add_cases(np.hstack([p, p * 0 + 1]), np.hstack([p, p**2]))
    with pytest.warns(pddlvm.TrainingWarning):
        problem.train().view(np.eye(2)).export(tmp_path / "2 é;$(x).FMU", compiler="none")
    with zipfile.ZipFile(tmp_path / "2 é;$(x).FMU") as fmu:
        fmu.extractall(tmp_path)
    root = ET.parse(tmp_path / "modelDescription.xml").getroot()
    names = [variable.get("name") for variable in root.iter("ScalarVariable")]
    assert names == ["y_0", "κ", "y_0_2", "y_1", "y_0_2_std", "y_1_std", "status"]
    assert root.get("modelName") == name.replace("\n", " ") and not (tmp_path / "binaries").exists()
    sources = [tmp_path / "sources" / file.get("name") for file in root.iter("File")]
    subprocess.run([*STRICT, *sources, "-o", tmp_path / "m.so", "-lm"], check=True)


@pytest.mark.parametrize(
    ("form", "name", "options", "message"),
    [
        ("network", "m.txt", {}, "End it in .onnx"),
        ("network", "missing/m.onnx", {}, "a folder that exists"),
        ("network", "m.c", {"precision": "half"}, "double"),
        ("network", "m.c", {"compiler": "cc"}, "only an .fmu"),
        ("network", "m.fmu", {"compiler": "false"}, 'or "none" for the sources'),
        ("kernel", "m.onnx", {"precision": "single"}, 'forward_map = "network"'),
    ],
)
def test_a_refusal_has_its_remedy_and_leaves_nothing(form, name, options, message, tmp_path):
    with pytest.raises(pddlvm.Error, match=message):
        FORMS[form]().export(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@forms
def test_a_view_saves_and_an_answer_pickles(form, tmp_path):
    view = FORMS[form]()
    view.save(tmp_path / "view.pddlvm")
    loaded, p = repickled(pddlvm.load(tmp_path / "view.pddlvm")), cases(view, 12)
    answer = view.forward(p)
    close = {"rtol": 1e-5, "atol": 1e-5} if view.times is not None else {"rtol": 0}
    for other in loaded.forward(p), repickled(answer), copy.deepcopy(answer):
        assert list(other.status) == list(answer.status)
        np.testing.assert_allclose(other.interval(0.9), answer.interval(0.9), **close)
        np.testing.assert_allclose(other.sample(2, seed=1), answer.sample(2, seed=1), **close)
    np.testing.assert_allclose(loaded.derivatives(p[0]), view.derivatives(p[0]), **close)


def test_a_saved_view_is_a_model_of_its_readings(tmp_path):
    model, path = fixture("v1"), tmp_path / "view.pddlvm"
    assert query("export", fixture_path("v1"), "--entries", "2,4,6", "-o", path).returncode == 0
    view, y = pddlvm.load(path), model.forward([1.2, 0.9, 1.5]).mean
    assert view.summary["readings"] == ["u_2", "u_4", "u_6"]
    assert view.view([1]).forward([1.2, 0.9, 1.5]).mean == pytest.approx(y[4])
    fit, whole = view.infer(y[2:7:2], noise=0.01, known=[1.5]), model.infer(y[2:7:2], [2, 4, 6], 0.01, [1.5])
    np.testing.assert_array_equal(fit.parameters.mean, whole.parameters.mean)
    np.testing.assert_allclose(fit.solution.mean, whole.solution.mean[2:7:2], rtol=1e-6)
    table = f"u_6,u_2,u_4,f\n{y[6]},{y[2]},{y[4]},1.5\n"
    assert ",ok" in query("infer", path, "-", "--noise", "0.01", table=table).stdout
    for refused in (lambda: view.inverse(y[:3], [1.5]), lambda: view.report(tmp_path / "r.html")):
        with pytest.raises(pddlvm.Error, match="view"):
            refused()


def test_a_saved_view_has_nothing_of_the_size_of_the_mesh():
    p, x = np.linspace(1, 2, 12)[:, None], np.linspace(0, 1, 20_000)
    problem = pddlvm.Problem(len(x), {"k": pddlvm.Uniform(1, 2, known=True)})
    problem.add_cases(p, np.sin(p * x))
    with pytest.warns(pddlvm.TrainingWarning):
        model = problem.train()
    size = len(pickle.dumps(model))
    assert len(pickle.dumps(model.view([1, 2, 3]))) < 30_000 < size / 20
    answers = [model.forward([1.5]) for _ in range(3)]
    assert len(pickle.dumps(answers)) < size + 3.1 * 16 * len(x)


def test_saved_views_in_time_take_times_and_readings():
    model, p = fixture("v2-time-fields"), [1.3, 1.6]
    wanted = model.view([3]).at_times([0.55]).forward(p)
    for view in repickled(model.view([2, 3])).view([1]), repickled(model.at_times([0.2, 0.9])).view([3]):
        answer = view.at_times([0.55]).forward(p)
        np.testing.assert_allclose([answer.mean, answer.std], [wanted.mean, wanted.std], rtol=1e-3)
    view = repickled(model.view([2, 3]).at_times([0.3, 0.55]))
    y = view.forward(p).mean
    fit = repickled(view.infer(y, noise=0.001, known=[np.nan, np.nan]))
    np.testing.assert_allclose(fit.solution.interval(), [y, y], atol=0.01)


@pytest.mark.parametrize("name", ["v1", "v2-complex", "v2-priors"])
def test_posteriors_and_inverses_pickle(name, tmp_path):
    model = fixture(name)
    p = cases(model)[10]
    known = p[[entry in model.summary["known"] for entry in model.summary["parameters"]]]
    u = model.forward(p).mean
    u = np.array([u, u + np.inf])
    fit = model.infer(u[:, 1:4], [1, 2, 3], pddlvm.LogUniform(0.01, 0.1), known, max_gradients=1000)
    for answer in model.inverse(u, known), fit.parameters, fit.noise, fit.solution:
        other = repickled(repickled(answer))
        np.testing.assert_array_equal(other.interval(), answer.interval())
        np.testing.assert_array_equal(other.sample(3, seed=2), answer.sample(3, seed=2))
        np.testing.assert_array_equal(other.cov, answer.cov)
    kept = repickled(fit)
    np.testing.assert_array_equal(kept.parameters.draws(), fit.parameters.draws())
    np.testing.assert_allclose(kept.noise.draws().mean(axis=(0, 1)), fit.noise.mean[0])
    with pytest.raises(pddlvm.Error, match="invalid"):
        kept.parameters.draws(1)
    with pytest.raises(pddlvm.Error, match="before you pickle"):
        kept.report(tmp_path / "posterior.html")


def test_an_answer_of_some_rows_pickles_its_arrays():
    rows = pddlvm.load(fixture_path("v1"), ids=[3, 4])
    answer = repickled(rows.forward([1, 1, 1.5]))
    assert answer.mean.shape == (2,)
    with pytest.raises(pddlvm.Error, match=r"only its arrays.*load that whole"):
        answer.interval()


def test_sensitivity():
    model = fixture("v1")
    each, middle = model.sensitivity(each=True, draws=2048), model.view([4]).sensitivity(draws=2048)
    assert middle.names == model.summary["parameters"] and each.total.shape == (9, 3)
    np.testing.assert_allclose([each.first[4], each.total_error[4]], [middle.first, middle.total_error], rtol=1e-6)
    assert abs(middle.total[0] - middle.total[1]) < 0.03 and each.total[1, 0] > 2 * each.total[1, 1]
    rows = query("sensitivity", fixture_path("v1"), "--entries", "4", "--draws", "2048").stdout.split()
    assert rows[0] == "factor,first,total,first_error,total_error"
    np.testing.assert_allclose([float(row.split(",")[2]) for row in rows[1:]], middle.total, rtol=1e-5)
    for form in "complex", "between":
        view = FORMS[form]()
        indices = view.sensitivity(each=True, draws=128)
        assert indices.total.shape == (*view.forward(cases(view)[0]).mean.shape, len(indices.names))


def post(url, path, body):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=20)
    connection.request("POST", path, body if isinstance(body, str) else json.dumps({"name": "forward", **body}))
    with connection.getresponse() as response:
        return response.status, json.load(response)


@pytest.mark.parametrize("name", ["v2-priors", "v2-time-fields"])
def test_the_server_answers_with_derivatives(name):
    model = fixture(name)
    p = cases(model)[0]
    answer, slopes = model.forward(p), model.derivatives(p).reshape(-1, len(p))
    asked = {"input": [list(p)], "inWrt": 0, "outWrt": 0, "sens": list(np.cos(range(len(slopes)))), "vec": list(p)}
    with served(fixture_path(name)) as url:
        assert post(url, "/Evaluate", asked) == (200, {"output": [list(answer.mean.flat), list(answer.std.flat)]})
        for path, wanted in ("/Gradient", asked["sens"] @ slopes), ("/ApplyJacobian", slopes @ p):
            np.testing.assert_allclose(post(url, path, asked)[1]["output"], wanted, atol=1e-5 * np.abs(wanted).max())


def test_the_server_refuses_as_the_protocol_does():
    good = {"input": [[1, 1, 1.5]], "inWrt": 0, "outWrt": 0, "sens": [1]}
    with served(fixture_path("v1"), "--entries", "4", "--timeout", "0.5") as url:
        for path, body, status, kind in [
            ("/Evaluate", {"name": "other"}, 400, "ModelNotFound"),
            ("/Evaluate", {"input": [[1, 1]]}, 400, "InvalidInput"),
            ("/Evaluate", {"input": [[1, None, 1]]}, 400, "InvalidInput"),
            ("/Evaluate", {"input": [[1, np.nan, 1]]}, 400, "InvalidInput"),
            ("/Evaluate", {"input": [1, 1, 1]}, 400, "InvalidInput"),
            ("/Evaluate", "{", 400, "InvalidInput"),
            ("/Evaluate", " " * 1_060_000, 413, "InvalidInput"),
            ("/Gradient", {**good, "inWrt": 1}, 400, "InvalidInput"),
            ("/Gradient", {**good, "outWrt": 2}, 400, "InvalidInput"),
            ("/Gradient", {**good, "sens": []}, 400, "InvalidInput"),
            ("/Gradient", {**good, "outWrt": 1}, 400, "UnsupportedFeature"),
            ("/ApplyHessian", good, 400, "UnsupportedFeature"),
            ("/Other", good, 404, "UnsupportedFeature"),
        ]:
            got, answer = post(url, path, body)
            assert (got, answer["error"]["type"]) == (status, kind), answer
        with socket.create_connection(("127.0.0.1", urlsplit(url).port), timeout=20) as slow:
            slow.sendall(b"POST /Evaluate HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n{")
            assert b" 408 " in slow.recv(100)
        assert post(url, "/Gradient", good)[0] == 200
        taken = query("serve", fixture_path("v1"), "--port", str(urlsplit(url).port))
        assert taken.returncode == 1 and "Choose another --port" in taken.stderr
