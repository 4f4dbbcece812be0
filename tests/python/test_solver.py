"""A host's own solver, its solved cases and its outputs, on u(x) = f exp(-k x)."""

import pickle

import numpy as np
import pytest

import pddlvm
from pddlvm._progress import Bar

pytestmark = pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")

X = np.linspace(0, 1, 8)
SOLVES = 30
FRESH = np.random.default_rng(0).uniform(1.05, 1.95, (20, 2))


def exact(p):
    return p[..., 1:] * np.exp(-p[..., :1] * X)


def solve(p, start):
    return p["f"] * np.exp(-p["k"] * X)


def decay(known=True, **callbacks):
    """With nothing to infer, training takes no step."""
    prior = pddlvm.Uniform(1, 2, known=known)
    return pddlvm.Problem(len(X), {"k": prior, "f": prior}, **callbacks)


class OwnError(Exception):
    pass


def broken(*_):
    raise OwnError


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """One training with two outputs, and all that its callbacks saw."""
    seen = {"solve": [], "energy": [], "progress": [], "folder": tmp_path_factory.mktemp("solver") / "runs"}

    def counted(p, start):
        seen["solve"].append((p, start))
        return solve(p, start)

    def energy(u, p):
        seen["energy"].append((p, u))
        return u @ u

    problem = decay(False, solve=counted, outputs={"energy": energy, "ends": lambda u, p: p["k"] * u[[0, -1]]})
    model = problem.train(max_solves=SOLVES, cases=seen["folder"], progress=seen["progress"].append)
    return model, seen


def test_a_solver_alone_is_enough(run):
    model, seen = run
    assert np.allclose(model.forward(FRESH).mean, exact(FRESH), atol=1e-2)
    assert model.summary["full_solves"] == len(seen["solve"]) <= SOLVES
    assert model.summary["forward_map"] == "kernel"
    assert any(seen["folder"].iterdir())


def test_later_solves_start_from_the_model(run):
    _, seen = run
    assert seen["solve"][0][1] is None
    p, start = seen["solve"][-1]
    assert start.flags.owndata and np.allclose(start, solve(p, None), atol=0.1)


def test_progress_counts_the_solves(run):
    _, seen = run
    counts = [progress.solves for progress in seen["progress"]]
    assert counts == sorted(counts) and counts[-1] == len(seen["solve"])
    assert all(progress.seconds_left is None or progress.seconds_left >= 0 for progress in seen["progress"])


def test_an_output_sees_each_solution_and_the_models_answers(run):
    _, seen = run
    assert [p for p, _ in seen["energy"][:SOLVES]] == [p for p, _ in seen["solve"]]
    assert all(np.array_equal(u, solve(p, None)) for p, u in seen["energy"][:SOLVES])
    assert all(np.allclose(u, solve(p, None), atol=0.1) for p, u in seen["energy"][SOLVES:])


def test_outputs_are_views(run):
    model = pickle.loads(pickle.dumps(run[0]))
    assert model.outputs == ["energy", "ends"]
    assert model.summary["outputs"] == [{"name": "energy", "size": 1}, {"name": "ends", "size": 2}]
    energy = model.output("energy").forward(FRESH)
    assert np.allclose(energy.mean[:, 0], (exact(FRESH) ** 2).sum(axis=1), rtol=2e-2) and np.all(energy.std > 0)
    both = model.output("ends", "energy").forward(FRESH).mean
    assert np.allclose(both[:, :2], FRESH[:, :1] * exact(FRESH)[:, [0, -1]], rtol=2e-2)
    assert np.allclose(both[:, 2:], energy.mean)


def test_outputs_are_sensors(run):
    model, _ = run
    p = np.array([1.3, 1.6])
    u = exact(p)
    y = np.r_[u @ u, p[0] * u[[0, -1]]]
    for sensors in (model.output("energy", "ends"), ["energy", "ends"], [model.output("energy"), "ends"]):
        fit = model.infer(y, sensors=sensors, noise=0.01)
        assert np.allclose(fit.parameters.mean, p, atol=0.03) and np.allclose(fit.solution.mean, u, atol=0.03)
    for sensors in ("energy", model.output("energy")):
        found = exact(model.infer(y[0], sensors=sensors, noise=0.01).parameters.mean)
        assert found @ found == pytest.approx(y[0], rel=0.1)


def test_a_kernel_answers_every_query(run, tmp_path):
    model, p = run[0], FRESH[0]
    u, answer = exact(p), model.forward(p)
    assert np.allclose(answer.sample(2000).std(axis=0), answer.std, rtol=0.1)
    assert np.allclose(model.derivatives(p), np.c_[-X * u, u / p[1]], atol=1e-2)
    assert np.allclose(model.inverse(u).mean, p, atol=0.02)
    assert model.inverse(u[::-1]).status == "unexplained"
    assert np.allclose(model.to_device("xla").forward(p).mean, answer.mean, rtol=1e-5)
    model.save(tmp_path / "decay.pddlvm")
    assert np.allclose(pddlvm.load(tmp_path / "decay.pddlvm", ids=[5, 2]).forward(p).std, answer.std[[5, 2]], rtol=1e-4)
    calibrated = model.calibrate(FRESH, exact(FRESH))
    assert calibrated.summary["cases"] == len(FRESH) and calibrated.outputs == model.outputs
    observing = model.train_observer(exact(FRESH)[:, [0, 7]], sensors=[0, 7], noise=0.01, steps=300, width=16)
    assert np.allclose(observing.infer(u[[0, 7]]).parameters.mean, p, atol=0.1)


def test_bad_outputs_of_a_model(run):
    model, _ = run
    other = pickle.loads(pickle.dumps(model))
    for sensors, words in [
        ("enrgy", "enrgy"),
        (["energy", 3], "not an output of this model"),
        ([model.view([0])], "not an output of this model"),
        ([other.output("energy")], "not an output of this model"),
    ]:
        with pytest.raises(pddlvm.Error, match=words):
            model.view(sensors)
    with pytest.raises(pddlvm.Error, match="at least one name"):
        model.output()


def test_the_method_solve_calls_the_solver():
    starts = []
    problem = decay(solve=lambda p, start: starts.append(start) or solve(p, start))
    assert np.allclose(problem.solve(FRESH[:2]), exact(FRESH[:2]), rtol=1e-14)
    problem.solve({"k": 1.5, "f": 1.5}, start=X)
    assert len(starts) == 3 and starts[0] is None and np.array_equal(starts[-1], X)


def test_cases_alone_are_enough():
    p = np.random.default_rng(1).uniform(1, 2, (SOLVES, 2))
    u = exact(p)
    problem = decay(outputs={"last": lambda u, p: u[-1]})
    problem.add_cases(p[:20], u[:20])
    problem.add_cases({"k": p[20:-1, 0], "f": p[20:-1, 1]}, u[20:-1])
    problem.add_cases(p[-1], u[-1])
    problem.add_cases([p[0], [1.5, 1.5], [9, 9]], [u[0], np.nan * X, X])
    u[:] = 0  # the problem has its own copy
    with pytest.warns(pddlvm.TrainingWarning):
        model = problem.train(forward_map="kernel")
    assert np.allclose(model.forward(FRESH).mean, exact(FRESH), atol=2e-2)
    assert np.allclose(model.output("last").forward(FRESH).mean, exact(FRESH)[:, -1:], atol=2e-2)


@pytest.mark.parametrize("failure", [None, np.nan, np.nan * X], ids=["None", "NaN", "NaNs"])
def test_a_case_fails(failure):
    with pytest.raises(pddlvm.Error, match="was not solved"):
        decay(solve=lambda p, start: failure).solve([1.5, 1.5])


def test_a_region_where_the_solver_fails():
    asked = []

    def fragile(p, start):
        asked.append((p["k"], p["f"]))
        return None if p["k"] > 1.7 else solve(p, start)

    answer = decay(solve=fragile).train(max_solves=SOLVES).forward([[1.2, 1.5], [1.95, 1.5]])
    assert list(answer.status) == ["ok", "failing"] and len(set(asked)) == len(asked)
    assert np.allclose(answer.mean[0], exact(np.array([1.2, 1.5])), atol=1e-2)


def test_a_failed_output_does_not_set_the_size():
    results = iter([np.nan, None])
    model = decay(solve=solve, outputs={"ends": lambda u, p: next(results, u[[0, -1]])}).train(max_solves=SOLVES)
    assert model.summary["outputs"] == [{"name": "ends", "size": 2}]


@pytest.mark.parametrize("callbacks", [{"solve": broken}, {"solve": solve, "outputs": {"peak": broken}}])
def test_an_exception_comes_back_as_itself(callbacks):
    with pytest.raises(OwnError):
        decay(**callbacks).train(max_solves=SOLVES)


@pytest.mark.parametrize(
    ("callbacks", "words"),
    [
        ({"solve": lambda p, start: X[1:]}, r"solve callback has the shape \(7,\), but must have \(8,\)"),
        ({"solve": lambda p, start: 1.0}, r"solve callback has the shape \(\)"),
        ({"solve": solve, "outputs": {"peak": lambda u, p: "high"}}, "output 'peak' is str"),
        ({"solve": solve, "outputs": {"peak": lambda u, p: []}}, '"peak" has 0 values'),
        ({"solve": solve, "outputs": {"hot": lambda u, p: u[u > 0.3 * u[0]]}}, "as many at every case"),
    ],
)
def test_bad_results(callbacks, words):
    with pytest.raises(pddlvm.Error, match=words):
        decay(**callbacks).train(max_solves=SOLVES)


@pytest.mark.parametrize(
    ("callbacks", "words"),
    [
        ({"solve": "solver.py"}, "solve is str, but must be a function"),
        ({"outputs": [max]}, "must map names to functions"),
        ({"outputs": {"peak": 3}}, "output 'peak' is int"),
        ({"outputs": {3: max}}, "must be text"),
        ({"outputs": {"k": max}}, "that of a parameter"),
        *(({"outputs": {name: max}}, "a name is") for name in ("", "a b", "u", "u_0", "status", "peak_std")),
    ],
)
def test_bad_declarations(callbacks, words):
    with pytest.raises(pddlvm.Error, match=words):
        decay(**callbacks)


@pytest.mark.parametrize(
    ("p", "u", "words"),
    [
        (FRESH, exact(FRESH)[1:], "p has 20 cases, but u has 19"),
        (FRESH[:, :1], exact(FRESH), "has 1 parameters, but the problem has 2"),
        (FRESH, exact(FRESH)[:, 1:], "has 7 values, but the problem has 8"),
        ({"k": 1.5}, X, "needs"),
    ],
)
def test_bad_cases(p, u, words):
    with pytest.raises(pddlvm.Error, match=words):
        decay().add_cases(p, u)


@pytest.mark.parametrize(("stage", "steps"), [("solves", 0), ("train", 12000)])
def test_the_bar_of_a_long_run(stage, steps, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    Bar()(pddlvm.Progress(stage, steps, 0.25, 5400, 1.2e-3, solves=140, seconds_left=16200))
    line = capsys.readouterr().err
    assert "[#" in line and "90 min" in line and "140 solved  error 1.2e-03  4.5 h left" in line
