"""Equations in a problem file, through the binding and the commands."""

import re
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT

import pddlvm

sys.path.append(str(ROOT / "bench"))
from equations import EQUATIONS

# From an independent solver.
REFERENCE = {
    "heat": ([3.1, 2.3], (0, 2 * np.pi, 100), (0, 2, 200), {1025: 1.86505, 5070: 0.2449159, 19940: 1.090839}),
    "wave": (
        [-0.5345, 0.9345, -0.2054, 2.8212],
        (-1, 1, 50),
        (0, 2, 50),
        {510: 0.3219706, 1275: -0.3058737, 2490: -0.8948505},
    ),
}
QUICK = {"width": 20, "depth": 2, "points": 64, "batch": 8}


def nodes(*axes):
    return [x.ravel(order="F") for x in np.meshgrid(*(np.linspace(*axis) for axis in axes), indexing="ij")]


def train(path, **options):
    with pytest.warns(pddlvm.TrainingWarning) as warnings:
        model = pddlvm.Problem.from_file(path).train(**QUICK, **options)
    assert any("are estimates" in str(w.message) for w in warnings)
    return model


@pytest.mark.parametrize("name", REFERENCE)
def test_the_papers_equations(name):
    p, x, t, values = REFERENCE[name]
    assert EQUATIONS[name].solve(np.array(p), *nodes(x, t))[list(values)] == pytest.approx(
        list(values.values()), abs=5e-6
    )
    model = train(ROOT / f"examples/{name}.toml", steps=3000)
    assert model.forward(p).mean[list(values)] == pytest.approx(list(values.values()), abs=0.04)


def sound(count, seed):
    p, grid = np.random.default_rng(seed).uniform([300, 50], [380, 200], (count, 2)), nodes((0, 2, 40), (0, 0.012, 40))
    return p, np.array([EQUATIONS["sound"].solve(case, *grid) for case in p])


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "sound.toml"
    path.write_text(EQUATIONS["sound"].text)
    return train(path, steps=4000)


def test_a_system_in_si_units(system):
    p, u = sound(100, 1)
    for truth, mean in zip(np.split(u, 2, axis=1), np.split(system.forward(p).mean, 2, axis=1), strict=True):
        assert np.mean((truth - mean) ** 2) < 1e-3 * np.mean(truth**2)
    assert (
        0.2
        < system.summary["forward_mnse"] / np.mean(np.sum((u - system.forward(p).mean) ** 2, 1) / np.sum(u**2, 1))
        < 5
    )
    assert system.inverse(u).mean == pytest.approx(p, rel=0.1)
    between = system.at([[0.333, 0.005]]).forward(p[0])
    assert np.all(
        abs(between.mean - EQUATIONS["sound"].solve(p[0], np.array([0.333]), np.array([0.005]))) < 5 * between.std
    )
    with pytest.raises(pddlvm.Error, match="Ask inside"):
        system.at([[1, 0.1]])
    sensors = list(range(0, 1600, 97))
    assert system.infer(u[0, sensors], sensors=sensors, noise=0.5).parameters.mean == pytest.approx(p[0], rel=0.03)


def test_calibration_keeps_the_means_and_measures_the_band(system):
    model, (p, u) = system.calibrate(*sound(100, 2)), sound(200, 1)
    forward, inverse = model.forward(p), model.inverse(u)
    assert np.array_equal(forward.mean, system.forward(p).mean)
    assert 0.9 < np.mean(abs(u - forward.mean) < 2 * forward.std) < 0.99
    assert 0.88 < np.mean(abs(p - inverse.mean) < 2 * inverse.std) < 0.995
    assert model.summary["measured_on"] == "solves"
    assert "estimates" not in str(model.summary["warnings"])
    for bad, cause in [
        ((p[:1], u[:1]), "at least 2"),
        ((2 * p, u), "outside the prior"),
        ((p, u * np.nan), "not finite"),
    ]:
        with pytest.raises(pddlvm.Error, match=cause):
            system.calibrate(*bad)


def test_the_commands(system, tmp_path):
    def run(tool, *arguments):
        subprocess.run([ROOT / f"build/bin/pddlvm-{tool}", *arguments], cwd=tmp_path, check=True)

    system.save(tmp_path / "m")
    np.save(tmp_path / "solved.npy", np.hstack(sound(40, 2)))
    run("query", "calibrate", "m", "solved.npy", "-o", "m")
    assert pddlvm.load(tmp_path / "m").summary["cases"] == 40
    (tmp_path / "p.csv").write_text("c,a\n340,100\n")
    run("query", "forward", "m", "p.csv", "-o", "u.vtu")
    assert b'NumberOfCells="1521"' in (picture := (tmp_path / "u.vtu").read_bytes())
    assert b'Name="v_std"' in picture


@pytest.mark.filterwarnings("ignore:The inverse error")
def test_the_manuals_example_calibrates_on_a_table(tmp_path):
    (tmp_path / "fin.toml").write_text(
        re.search(r"```toml\n(.*?)```", (ROOT / "docs/collocation.md").read_text(), re.DOTALL)[1]
    )
    p = np.random.default_rng(0).uniform([0.5, 0.1], [5, 3], (50, 2))
    np.save(tmp_path / "solved.npy", [np.r_[case, EQUATIONS["fin"].solve(case, np.linspace(0, 1, 64))] for case in p])
    problem = pddlvm.Problem.from_file(tmp_path / "fin.toml")
    summary = problem.train(**QUICK, steps=4000, solved=str(tmp_path / "solved.npy")).summary
    assert (summary["measured_on"], summary["cases"]) == ("solves", 50)
    assert summary["forward_error"] < 1e-3
    with pytest.raises(pddlvm.Error, match="no solver"):
        problem.solve(p[0])
