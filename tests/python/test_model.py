import concurrent.futures
import json
import pickle
import subprocess

import numpy as np
import pytest
import safetensors.numpy
from support import FIXTURE, ROOT, SMALL, rod

import pddlvm

P = np.array([[0.5, 2.0, 1.25], [1.5, 0.75, 1.5], [1.0, 1.0, 1.5], [1.75, 1.25, 2.0]])


@pytest.fixture
def model():
    return pddlvm.load(FIXTURE)


def test_any_order_stride_or_type_gives_the_same_answer(model):
    want = model.forward(P)
    unaligned = np.frombuffer(b"x" + P.tobytes(), offset=1).reshape(P.shape)
    strided = np.repeat(np.repeat(P[::-1], 2, axis=0), 3, axis=1)[::-2, ::3]
    typed = [P.astype(kind) for kind in (np.float16, np.float32, np.longdouble, ">f8")]
    mapping = {"f": P[:, 2], "k": P[:, :2]}
    for p in (np.asfortranarray(P), strided, unaligned, P.tolist(), mapping, *typed):
        got = model.forward(p)
        assert np.array_equal(got.mean, want.mean) and np.array_equal(got.std, want.std)


def test_one_case_gives_vectors_and_many_give_rows(model):
    one, many = model.forward({"k": [1, 1], "f": 1.5}), model.forward({"k": P[:, :2], "f": 1.5})
    assert one.mean.shape == one.std.shape == (9,) and one.status == "ok" and one.ok is True
    assert many.mean.shape == (4, 9) and np.array_equal(many.mean[2], one.mean) and many.ok.all()
    assert model.forward(P[:1]).mean.shape == (1, 9) and model.forward(P[:0]).mean.shape == (0, 9)
    for known in ({"f": 1.5}, 1.5, [1.5], [1.5] * 4, np.full((4, 1), 1.5)):
        z = model.inverse(many.mean, known=known)
        assert z.names == ["k_0", "k_1"] and np.allclose(z.mean, P[:, :2], atol=0.1)
    assert model.inverse(one.mean, known={"f": 1.5}).mean.shape == (2,)


def test_each_case_has_its_status(model):
    p = np.ma.array([[1, 1, 1.5], [1, 1, 1.5], [9, 1, 1.5]], mask=[[0, 0, 0], [0, 1, 0], [0, 0, 0]])
    answer = model.forward(p)
    assert list(answer.status) == ["ok", "invalid", "outside"] and list(answer.ok) == [True, False, False]


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (lambda m: m.forward(P.T), "has 4 values, but needs 3"),
        (lambda m: m.forward(P[None]), "one case a row"),
        (lambda m: m.forward(P + 1j), "real numbers"),
        (lambda m: m.forward([[1, 2, 3], [1]]), "equal length"),
        (lambda m: m.forward({"k": [1, 1], "g": 1}), r"needs \['k', 'f'\]"),
        (lambda m: m.forward({"k": [1, 1, 1], "f": 1}), "needs 2 values"),
        (lambda m: m.forward({"k": P[:, :2], "f": [1, 2]}), "2 and 4 cases"),
        (lambda m: m.inverse(np.ones(9)), r"needs \['f'\]"),
        (lambda m: m.inverse(np.ones(8), known=1), "has 8 values, but needs 9"),
        (lambda m: m.save("/no/such/folder/m"), "cannot write"),
        (lambda m: pddlvm.load(__file__), "not a pddlvm file"),
        (lambda m: (m.close(), m.close(), m.forward(P)), "closed"),
    ],
)
def test_bad_input_is_named(model, query, words):
    with pytest.raises(pddlvm.Error, match=words):
        query(model)


def test_a_model_pickles_and_saves(model, tmp_path):
    model.save(tmp_path / "modèle 1.pddlvm")
    for copy in (pickle.loads(pickle.dumps(model)), pddlvm.load(tmp_path / "modèle 1.pddlvm")):
        assert copy.summary == model.summary and np.array_equal(copy.forward(P).std, model.forward(P).std)


def test_the_summary_is_what_the_command_prints(model):
    assert model.summary == json.loads(
        subprocess.check_output([ROOT / "build/bin/pddlvm-query", "info", FIXTURE, "--json"])
    )


def test_numpy_can_evaluate_the_file_as_the_manual_describes_it(model):
    arrays = safetensors.numpy.load_file(FIXTURE)
    with safetensors.safe_open(FIXTURE, "numpy") as file:
        header = json.loads(file.metadata()["model"])
    axes = zip(P.T, header["coordinates"], strict=True)
    x = np.array([((np.log(p) if c["log"] else p) - c["centre"]) / c["scale"] for p, c in axes]).T
    for i in range(len(header["alpha"]["widths"])):
        layer = arrays[f"alpha.layer.{i}"]
        x = (x / (1 + np.exp(-x)) if i else x) @ layer[:-1] + layer[-1]
    size, (low, high) = len(arrays["solution.basis"]), header["alpha"]["log_variance"]
    mean = arrays["solution.origin"] + arrays["solution.scale"] * (x[:, :size] @ arrays["solution.basis"])
    profile = ((arrays["error.factor"] @ arrays["solution.basis"]) ** 2).sum(axis=0) + arrays["error.outside"]
    variance = np.exp(low + (high - low) / (1 + np.exp(-x[:, size:]))) * profile
    answer = model.forward(P)
    assert np.allclose(answer.mean, mean, atol=1e-5)
    assert np.allclose(answer.std, arrays["solution.scale"] * np.sqrt(variance), rtol=1e-3)


def test_eight_threads_share_a_model(model):
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: model.forward(P).mean, range(2000)))
    assert all(np.array_equal(answer, answers[0]) for answer in answers)


@pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")
def test_the_polish_can_be_asked_for_or_ruled_out():
    problem, p = rod(), np.random.default_rng(0).uniform([0.6, 0.6, 1], [1.9, 1.9, 2], (40, 3))
    misses = {}
    for polish in "always", "never":
        model = problem.train(steps=1000, polish=polish, **SMALL)
        misses[polish] = np.mean((model.inverse(problem.solve(p), p[:, 2:]).mean - p[:, :2]) ** 2)
    assert misses["always"] < misses["never"] / 3, misses
