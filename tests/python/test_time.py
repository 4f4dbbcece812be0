"""Hosts that step in time, on a rod that a flame heats: u' = -k A (u + u^3 / 3) + flame(t)."""

import pickle

import numpy as np
import pytest
from scipy.integrate import odeint

import pddlvm

pytestmark = pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")

N = 16
X = np.linspace(0, 1, N)
TIMES = np.linspace(0, 1, 21) ** 1.3
A = (2 * np.eye(N) - np.eye(N, k=1) - np.eye(N, k=-1)) * N**2
FRESH = np.random.default_rng(0).uniform(1, 2, (60, 2))


def priors(known=True):
    """With nothing to infer, training takes no step."""
    return {"k": pddlvm.Uniform(1, 2, known=known), "f": pddlvm.Uniform(1, 2, known=known)}


def begin(p):
    return 0.1 * p["f"] * np.sin(np.pi * X)


def residual(u, p, step):
    flame = 4 * p["f"] * np.exp(-30 * (X - 0.2 - 0.3 * p["k"] * step.t) ** 2)
    return u - step.state + step.dt * (0.02 * p["k"] * A @ (u + u**3 / 3) - flame)


def jacobian(u, p, step):
    return np.eye(N) + step.dt * 0.02 * p["k"] * A * (1 + u**2)


def march(p, start=None):
    levels = [begin(p)]
    for index in range(1, len(TIMES)):
        u, step = levels[-1], pddlvm.Step(index, TIMES[index], TIMES[index] - TIMES[index - 1], levels[-1])
        for _ in range(5):
            u = u - np.linalg.solve(jacobian(u, p, step), residual(u, p, step))
        levels.append(u)
    return np.array(levels)


def rod(known=True, **changes):
    callbacks = {"times": TIMES, "begin": begin, "residual": residual, "jacobian": jacobian, **changes}
    return pddlvm.Problem(N, priors(known), **callbacks)


def by_solver(solve, dofs=N, times=TIMES, **more):
    return pddlvm.Problem(dofs, priors(), times=times, solve=solve, **more)


def named(row):
    return dict(zip("kf", row, strict=True))


def error(mean, truth):
    return np.mean(np.abs(mean - truth) ** 2) / truth.var(axis=0).mean()


@pytest.fixture(scope="module")
def truth():
    return np.array([march(named(row)) for row in FRESH])


@pytest.fixture(scope="module")
def model():
    outputs = {"peak": lambda u, p: u[:, N // 2].max()}
    return rod(known=False, outputs=outputs, fields={"left": slice(5)}).train(max_solves=40, seed=1)


@pytest.mark.parametrize("changes", [{}, {"jacobian": None}, {"preconditioner": lambda r, _: r.copy()}])
def test_a_sweep_solves_each_step(truth, changes):
    assert np.abs(rod(**changes).solve(FRESH[:2]) - truth[:2]).max() < 1e-10


def test_a_state_carries_the_past_to_each_step():
    steps = []

    def two_back(u, p, step):
        steps.append((step.index, step.t, step.dt))
        return u - step.state[0] - step.state[1]

    def advance(u, p, step):
        return [u[0], step.state[0]]

    callbacks = {"begin": lambda p: [p["k"], 0], "residual": two_back, "advance": advance}
    problem = pddlvm.Problem(1, priors(), times=[2, 3, 5, 6, 9], **callbacks)
    assert problem.solve([2, 1]) == pytest.approx(np.array([[2], [2], [4], [6], [10]]))
    assert sorted(set(steps)) == [(1, 3, 1), (2, 5, 2), (3, 6, 1), (4, 9, 3)]


def test_the_model_is_accurate_and_its_bands_hold_at_each_time(model, truth):
    answer = model.forward(FRESH)
    assert answer.mean.shape == answer.std.shape == truth.shape
    assert error(answer.mean, truth) < 1e-7
    assert 0.1 < model.summary["field_error"]["left"] / error(answer.mean[..., :5], truth[..., :5]) < 30
    assert len(model.summary["error_by_time"]) == len(TIMES)
    assert (np.abs(answer.mean - truth) <= 2 * answer.std)[..., 1:-1].mean(axis=(0, 2)).min() > 0.85
    assert 0.2 < np.median(np.abs(answer.mean - truth)[:, 1:] / answer.std[:, 1:]) < 1
    assert model.summary["host_work"]["jacobian"] < 40 * len(TIMES) / 3


def test_views_agree_with_the_whole_in_either_order(model):
    whole, levels, sensors = model.forward(FRESH[0]), [0, 7, 20], [3, 9]
    views = (
        model.view(sensors).at_times(TIMES[levels]),
        model.at_times(TIMES[levels]).view(sensors),
        model.view(np.eye(N)[sensors]).at_times(TIMES[levels]),
    )
    for view in views:
        assert view.times.tolist() == TIMES[levels].tolist()
        assert view.forward(FRESH[0]).mean == pytest.approx(whole.mean[levels][:, sensors], abs=1e-6)
        assert view.forward(FRESH[0]).std == pytest.approx(whole.std[levels][:, sensors], rel=1e-3)
    between = model.at_times(0.25 * TIMES[4] + 0.75 * TIMES[5]).forward(FRESH[0]).mean
    assert between == pytest.approx((0.25 * whole.mean[4] + 0.75 * whole.mean[5])[None], abs=1e-6)
    mean = model.view(np.full(N, 1 / N)).forward(FRESH[:3])
    assert mean.mean[0, :, 0] == pytest.approx(whole.mean.mean(axis=1), abs=1e-6)


def test_every_query_takes_and_gives_a_row_for_each_time(model, truth, tmp_path):
    answer, step = model.forward(FRESH[0]), np.array([1e-2, 0])
    slope = (march(named(FRESH[0] + step)) - march(named(FRESH[0] - step))) / 2e-2
    assert model.derivatives(FRESH[0])[..., 0] == pytest.approx(slope, abs=3e-3)
    assert answer.sample(400, seed=1).std(axis=0) == pytest.approx(answer.std, rel=0.25, abs=2e-7)
    assert answer.interval()[1] == pytest.approx(answer.mean + 1.96 * answer.std)
    assert answer.transform(lambda u: u[-1].sum()).mean == pytest.approx(answer.mean[-1].sum(), abs=1e-5)
    assert model.inverse(truth).mean == pytest.approx(FRESH, abs=0.03)
    assert model.output("peak").forward(FRESH).mean[:, 0] == pytest.approx(truth[:, :, N // 2].max(axis=1), abs=3e-3)
    assert np.array_equal(pickle.loads(pickle.dumps(model)).forward(FRESH[0]).std, answer.std)
    model.save(tmp_path / "rod.pddlvm")
    rows = pddlvm.load(tmp_path / "rod.pddlvm", ids=[9, 3]).forward(FRESH[0])
    assert rows.mean == pytest.approx(answer.mean[:, [9, 3]], abs=1e-6)
    calibrated = model.calibrate(FRESH, truth).forward(FRESH)
    assert 0.93 < (np.abs(calibrated.mean - truth) <= 2 * calibrated.std).mean() < 0.99
    for cases in (), (FRESH, truth):
        model.report(tmp_path / "rod.html", *cases)
        assert 'id="time"' in (tmp_path / "rod.html").read_text()


def test_infer_from_series_with_gaps(model, truth):
    random, noise = np.random.default_rng(1), [0.01, 0.02]
    y = truth[:20, ::4][..., [3, 9]] + noise * random.standard_normal((20, 6, 2))
    y[random.random(y.shape) < 0.2] = np.nan
    posterior = model.infer(y, sensors=[3, 9], times=TIMES[::4], noise=noise)
    misses = (posterior.parameters.mean - FRESH[:20]) / posterior.parameters.std
    assert posterior.ok.all()
    assert 0.6 < misses.std() < 1.4
    assert posterior.parameters.std.max() < 0.1
    assert (np.abs(posterior.solution.mean - truth[:20]) <= 3 * posterior.solution.std + 1e-6).mean() > 0.95
    one = model.infer(y[0], [3, 9], np.diag(np.square(noise)), times=TIMES[::4])
    assert one.parameters.mean == pytest.approx(posterior.parameters.mean[0], abs=5e-3)


def test_an_unknown_noise_is_that_of_a_sensor_at_all_times(model, truth):
    y = truth[0][:, [3, 9]] + [0.002, 0.05] * np.random.default_rng(2).standard_normal((len(TIMES), 2))
    posterior = model.infer(y, [3, 9], 2 * [pddlvm.LogUniform(1e-4, 1)])
    assert posterior.noise.mean == pytest.approx([0.002, 0.05], rel=0.5)
    assert posterior.parameters.mean == pytest.approx(FRESH[0], abs=0.03)


def test_a_band_between_levels_holds_the_error_of_the_line():
    def exact(p, t):
        return (p["f"] * np.sin(3 * p["k"] * t))[:, None] * X

    coarse, between = np.linspace(0, 1, 11), np.linspace(0.03, 0.97, 11)
    answer = (
        by_solver(lambda p, _: exact(p, coarse), times=coarse).train(max_solves=40).at_times(between).forward(FRESH)
    )
    ratios = np.abs(answer.mean - [exact(named(row), between) for row in FRESH])[..., 1:] / answer.std[..., 1:]
    assert np.mean(ratios <= 2) > 0.8
    assert np.median(ratios) > 0.2


def test_the_same_from_a_solver_a_store_and_given_cases(truth, tmp_path):
    calls = []

    def counted(p, start):
        calls.append(p)
        return march(p)

    outputs = {"last": lambda u, p: u[-1, 3]}
    by_solver(counted).train(max_solves=20, cases=tmp_path / "runs")
    stored = by_solver(counted, outputs=outputs).train(max_solves=24, cases=tmp_path / "runs")
    assert len(calls) == 24
    assert error(stored.forward(FRESH).mean, truth) < 1e-5
    assert stored.output("last").forward(FRESH).mean[:, 0] == pytest.approx(truth[:, -1, 3], abs=1e-2)
    with pytest.raises(pddlvm.Error, match="other times"):
        by_solver(counted, times=2 * TIMES).train(max_solves=24, cases=tmp_path / "runs")

    problem = by_solver(None)
    problem.add_cases(FRESH[:40], truth[:40])
    problem.add_cases(FRESH[40], np.full_like(truth[0], np.nan))
    given = problem.train()
    assert "dropped_cases" in given.summary["warning_codes"]
    assert error(given.forward(FRESH[40:]).mean, truth[40:]) < 1e-4


def test_a_checkpoint_resumes_without_solving_again(truth, tmp_path):
    options = {"checkpoint": tmp_path / "rod.checkpoint", "resume": True}
    rod().train(max_solves=12, **options)
    assert error(pddlvm.load(options["checkpoint"]).forward(FRESH).mean, truth) < 1e-2
    begun = []
    resumed = rod(begin=lambda p: begun.append(p) or begin(p)).train(max_solves=20, solves=4, **options)
    assert len(begun) == 8
    assert not resumed.summary["cross_validated"]
    assert error(resumed.forward(FRESH).mean, truth) < 1e-4


def test_a_random_field_reaches_each_step_whole(tmp_path):
    def heated(u, p, step):
        return u - step.state + step.dt * (0.02 * A @ u - p["f"])

    def problem():
        field = pddlvm.RandomField(X, length=0.5, known=True)
        return pddlvm.Problem(N, {"f": field}, heated, linear=True, times=TIMES)

    options = {"checkpoint": tmp_path / "checkpoint", "resume": True, "cases": tmp_path / "runs"}
    problem().train(max_solves=10, **options)
    model, f = problem().train(max_solves=30, **options), np.cos(X + FRESH[:10, :1] * 3)
    assert model.summary["full_solves"] == 30
    assert error(model.forward(f).mean, problem().solve(f)) < 0.02


def faster(u, p, step):
    return residual(u, {**p, "k": 1.05 * p["k"]}, step)


def test_given_cases_of_other_steps_are_not_mixed_with_sweeps(truth):
    for step, solves in ((residual, 24), (faster, 20)):
        problem = rod(residual=step, jacobian=None)
        problem.add_cases(FRESH[:20], truth[:20].astype(np.float32))
        summary = problem.train(max_solves=24).summary
        assert summary["full_solves"] == solves
        assert ("residual_unused" in summary["warning_codes"]) == (step is faster)


def test_a_store_of_other_steps_is_refused(tmp_path):
    rod().train(max_solves=12, cases=tmp_path)
    with pytest.raises(pddlvm.Error, match="another folder"):
        rod(residual=faster, jacobian=None).train(max_solves=12, cases=tmp_path)


def test_steps_that_disagree_with_the_solver_are_not_used():
    assert "residual_unused" not in rod(solve=march).train(max_solves=4).summary["warning_codes"]
    problem = rod(solve=lambda p, _: 1.01 * march(p))
    assert "residual_unused" in problem.train(max_solves=4).summary["warning_codes"]
    with pytest.raises(pddlvm.Error, match="its steps and its own solver differ"):
        problem.check()


@pytest.mark.parametrize("switch", [lambda p: 2.0, lambda p: 0.5 if p["k"] > 1.8 else 2.0])
def test_a_linear_host_factorises_once_a_sweep_unless_its_matrix_changes(switch):
    times = np.linspace(0, 1, 65)

    def matrix(p, t):
        return np.eye(N) + times[1] * 0.02 * p["k"] * A * (3 if t > switch(p) else 1)

    def linear(u, p, step):
        return matrix(p, step.t) @ u - step.state - p["f"] * X * step.dt

    def exact(p):
        levels = [np.zeros(N)]
        for t in times[1:]:
            levels.append(np.linalg.solve(matrix(p, t), levels[-1] + p["f"] * X * times[1]))
        return levels

    problem = pddlvm.Problem(N, priors(), linear, lambda u, p, step: matrix(p, step.t), True, times=times)
    cases = FRESH[np.argsort(FRESH[:, 0])][::4]
    assert problem.solve(cases) == pytest.approx(np.array([exact(named(row)) for row in cases]), abs=1e-10)
    if switch(named(cases[-1])) > 1:
        summary = problem.train(max_solves=30, check=False).summary
        assert summary["factorizations"] == 30
        assert summary["host_work"]["residual"] < 1.4 * 30 * len(times)


def test_complex_unknowns():
    def turning(u, p, step):
        return u - step.state + 1j * step.dt * p["k"] * (u + step.state) / 2

    problem = pddlvm.Problem(2, priors(), turning, times=TIMES, begin=lambda p: [p["f"], 1j], dtype=complex)
    u = problem.solve(FRESH[:10])
    assert np.abs(u[..., 0]) == pytest.approx(FRESH[:10, 1:] * np.ones(len(TIMES)))
    answer = problem.train(max_solves=20).view([0]).forward(FRESH[:10])
    assert error(answer.mean, u[..., :1]) < 1e-6


def test_a_step_that_fails_spoils_only_its_case(truth):
    def fragile(u, p, step):
        return np.full(N, np.nan) if p["k"] > 1.8 and step.index == 12 else residual(u, p, step)

    problem = rod(residual=fragile)
    with pytest.raises(pddlvm.Error, match=r"case 1 .* in step 12 \(t = 0.51"):
        problem.solve([[1.5, 1], [1.9, 1]])
    model = problem.train(max_solves=40)
    sound = FRESH[:, 0] < 1.7
    assert model.forward([1.95, 1.5]).status == "failing"
    assert error(model.forward(FRESH[sound]).mean, truth[sound]) < 1e-5


def test_a_run_of_the_wrong_length_spoils_only_its_case():
    def growing(u, p, step):
        return np.tile(u, 1 + (p["k"] > 1.8 and step.index == 12))

    with pytest.warns(pddlvm.TrainingWarning, match="changes its length in step 12"):
        by_steps = rod(advance=growing).train(max_solves=16)
    cut_short = by_solver(lambda p, _: march(p)[: 12 if p["k"] > 1.8 else None]).train(max_solves=16)
    for model in by_steps, cut_short:
        assert model.forward([[1.3, 1.5], [1.97, 1.5]]).status.tolist() == ["ok", "failing"]
    with pytest.raises(pddlvm.Error, match=r"must have \(21, 16\)"):
        by_solver(lambda p, _: march(p)[1:]).train(max_solves=16)


def remembering():
    most = np.zeros(N)

    def plastic(u, p, step):
        np.maximum(most, u, out=most)
        return residual(u, p, step) + 0.01 * most

    return plastic


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"times": [0, 1, 1, 2]}, "time 2 is 1, after 1, but the times must increase"),
        ({"times": [0, np.nan]}, "must be finite"),
        ({"times": [0]}, "its start and at least one more"),
        ({"times": None}, "there are no times"),
        ({"residual": None}, "not the step's residual"),
        ({"tangent": lambda u, p, v: v}, "takes no tangent"),
        ({"begin": lambda p: np.zeros(N - 1)}, "a state starts with the 16 unknowns"),
        ({"begin": lambda p: np.zeros(N + 1)}, "without an advance callback"),
        ({"advance": lambda u, p, step: np.tile(u, 1 + step.index // 7)}, "changes its length in step 7"),
        ({"advance": lambda u, p, step: np.nan}, "in step 1 .* advance"),
        ({"jacobian": lambda u, p, step: jacobian(u, p, step) * (1 + (step.t > 0.9))}, "step 20 .* jacobian callback"),
        ({"jacobian": lambda u, p, step: -jacobian(u, p, step)}, "step 1 .* jacobian callback disagrees"),
        ({"linear": True}, "not linear"),
        ({"residual": remembering(), "jacobian": None}, "remembers its calls"),
    ],
)
def test_the_checker_names_the_fault(changes, words):
    with pytest.raises(pddlvm.Error, match=words):
        rod(**changes).check()


def test_queries_that_do_not_fit_are_refused(model, truth):
    for query, words in (
        (lambda: model.at_times([0.5, 1.01]), "time 1 of the query is 1.01, but the model's times run from 0 to 1"),
        (lambda: model.at_times(np.nan), "is NaN"),
        (lambda: model.infer([[1.0]], [3], 0.1, times=[-1]), "run from 0 to 1"),
        (lambda: model.infer(np.ones((2, 6)), [3, 9], 0.1, times=TIMES[::4]), r"one case is \(6, 2\)"),
        (lambda: model.inverse(truth[0].T), r"one case is \(21, 16\)"),
        (lambda: model.output("peak").at_times([0.5]), "has no times"),
        (lambda: model.view([N]), "runs from u_0 to u_15"),
        (lambda: by_solver(lambda p, _: march(p).T).solve(FRESH[0]), r"must have \(21, 16\)"),
    ):
        with pytest.raises(pddlvm.Error, match=words):
            query()


def test_a_front_is_named_with_its_time():
    x, times = np.linspace(0, 1, 400), np.linspace(0, 2, 21)

    def front(p, start):
        moved = 0.4 * p["k"] * np.maximum(times - 1, 0)[:, None] * p["f"] / 2
        return p["f"] * np.tanh((x - 0.1 - moved) / 0.003)

    summary = by_solver(front, len(x), times).train(max_solves=30, basis_size=12).summary
    assert "chaos" not in summary["warning_codes"]
    assert "From t = 1.1 on" in summary["warnings"][summary["warning_codes"].index("moving_front")]


def test_chaos_is_named_with_its_time():
    times = np.linspace(0, 30, 151)

    def lorenz(p, start):
        def rate(v, _):
            return 10 * (v[1] - v[0]), v[0] * (28 + 0.01 * p["k"] - v[2]) - v[1], v[0] * v[1] - 8 / 3 * v[2]

        return odeint(rate, [-5 + 0.01 * p["f"], -7, 20], times, rtol=1e-9)

    summary = by_solver(lorenz, 3, times).train(max_solves=20).summary
    text = summary["warnings"][summary["warning_codes"].index("chaos")]
    assert summary["full_solves"] == 20
    assert "moving_front" not in summary["warning_codes"]
    assert 2 < float(text.split("from t = ")[1].split()[0]) < 20
