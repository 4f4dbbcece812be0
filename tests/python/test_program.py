"""Trains on external programs, through the commands."""

import csv
import io
import json
import shutil
import subprocess
import sys
import time

import numpy as np
from support import ROOT, need

import pddlvm

TRAIN = ROOT / "build/bin/pddlvm-train"
QUERY = ROOT / "build/bin/pddlvm-query"
PROBLEM = """
[problem]
kind = "program"
command = [{python}, "-IS", "solver.py", "{{k}}", "{{f}}"]
files = ["solver.py"]
{keys}

[[parameter]]
name = "k"
prior = "uniform"
low = 1
high = 3

[[parameter]]
name = "f"
prior = "uniform"
low = -1
high = 1
"""
SOLVER = """
import math, pathlib, sys, time
k, f = map(float, sys.argv[1:])
log = pathlib.Path("../../solves.log")
{before}
pathlib.Path("u.txt").write_text(" ".join(str(math.exp(-k * i / 8) + f * i / 8) for i in range(9)))
pathlib.Path("peak.txt").write_text(str(f + 1 / k))
with log.open("a") as lines:
    print(k, f, file=lines)
"""


def problem(folder, before="", keys='output = "u.txt"'):
    """Write a problem whose solver runs `before` first, and logs each case that it finishes."""
    (folder / "solver.py").write_text(SOLVER.format(before=before))
    (folder / "p.toml").write_text(PROBLEM.format(python=json.dumps(sys.executable), keys=keys))
    return folder / "p.toml"


def training(file, solves):
    options = ["--set", f"train.max_solves={solves}", "--set", f"train.cases={file.parent / 'cases'}"]
    return [TRAIN, file, "-o", file.parent / "model", *options]


def run(command, table=None):
    result = subprocess.run(command, input=table, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def train(file, solves):
    run(training(file, solves))
    return file.parent / "model"


def answer(command, names, cases):
    table = "\n".join(",".join(map(str, row)) for row in [names, *cases])
    return list(csv.DictReader(io.StringIO(run([*command, "-"], table))))


def columns(rows, names):
    return np.array([[float(row[name]) for name in names] for row in rows])


def error_over_variance(mean, truth):
    return np.mean((mean - truth) ** 2) / np.mean(np.var(truth, axis=0))


def solves_logged(folder):
    return (folder / "solves.log").read_text().splitlines()


def test_calculix_example(tmp_path):
    need(shutil.which("ccx"), "calculix-ccx")
    file = shutil.copytree(ROOT / "examples/calculix", tmp_path / "calculix") / "pipe.toml"
    model = train(file, 30)
    names = ["young", "yield_stress", "flow_stress", "pressure"]
    cases = np.random.default_rng(0).uniform([190e3, 280, 500, 165], [215e3, 350, 900, 210], (8, 4))
    fresh = answer([TRAIN, file, "--solve"], names, cases)
    unknowns = [f"u_{i}" for i in range(33)]
    mean = columns(answer([QUERY, "forward", model], names, cases), unknowns)
    assert error_over_variance(mean, columns(fresh, unknowns)) < 1e-2
    for name in ("axial_force", "plastic_strain"):
        mean = pddlvm.load(model).output(name).forward(cases).mean
        assert error_over_variance(mean.reshape(-1, 1), columns(fresh, [name])) < 2e-2
    assert not (file.parent / "pipe.jobs").exists()


def test_a_killed_run_repeats_no_solve(tmp_path):
    hang_at_the_seventh = """
if log.exists() and len(log.read_text().splitlines()) == 6 and not pathlib.Path("../../hung").exists():
    time.sleep(0.5)
    pathlib.Path("../../hung").touch()
    time.sleep(60)
"""
    file = problem(tmp_path, hang_at_the_seventh)
    with subprocess.Popen(training(file, 16)) as first:
        deadline = time.monotonic() + 60
        while not (tmp_path / "hung").exists() and first.poll() is None and time.monotonic() < deadline:
            time.sleep(0.02)
        first.kill()
    assert len(solves_logged(tmp_path)) == 6
    model = train(file, 16)
    solves = solves_logged(tmp_path)
    assert 6 < len(solves) <= 16
    assert len(set(solves)) == len(solves)
    assert pddlvm.load(model).summary["full_solves"] == len(solves)


def test_failures_in_part_of_the_prior(tmp_path):
    model = train(problem(tmp_path, 'if k > 2.5: sys.exit("diverged")'), 40)
    good, bad = answer([QUERY, "forward", model], ["k", "f"], [[1.5, 0.2], [2.9, 0.2]])
    assert (good["status"], bad["status"]) == ("ok", "failing")
    assert abs(float(good["u_8"]) - np.exp(-1.5) - 0.2) < 1e-2
    assert {path.read_text() for path in tmp_path.glob("p.jobs/*/stderr.txt")} == {"diverged\n"}


def test_a_program_that_writes_nothing(tmp_path):
    file = problem(tmp_path, 'print("no licence", file=sys.stderr); sys.exit()')
    result = subprocess.run(training(file, 10), capture_output=True, text=True, timeout=300)
    assert result.returncode > 0
    for part in ("did not write the file u.txt", "no licence", str(tmp_path / "p.jobs")):
        assert part in result.stderr
    assert not (tmp_path / "model").exists()


def test_outputs_alone(tmp_path):
    model = train(problem(tmp_path, keys='[[output]]\nname = "peak"\nfile = "peak.txt"'), 20)
    cases = np.random.default_rng(0).uniform([1, -1], [3, 1], (20, 2))
    mean = pddlvm.load(model).output("peak").forward(cases).mean
    assert error_over_variance(mean.ravel(), cases[:, 1] + 1 / cases[:, 0]) < 1e-3
