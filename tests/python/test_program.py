"""Trains on external programs, through the commands and through Python."""

import csv
import io
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, python, run_ranks

import pddlvm

pytestmark = pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")

TRAIN = ROOT / "build/bin/pddlvm-train"
QUERY = ROOT / "build/bin/pddlvm-query"
SOLUTION = 'output = "u.txt"\n'
PEAK = '[[output]]\nname = "peak"\nfile = "peak.txt"\n'
# With every parameter known there is no inverse network to train, which would take most of the time.
PROBLEM = """
[problem]
kind = "program"
command = [{python}, "-IS", "solver.py", "{{k}}"]
files = ["solver.py"]
templates = ["deck.txt"]
{keys}

[[parameter]]
name = "k"
prior = "uniform"
low = 1
high = 3
known = true

[[parameter]]
name = "f"
prior = "uniform"
low = -1
high = 1
known = true
"""
SOLVER = """
import math, os, sys, time
def lines(name):
    return open("../../" + name).readlines() if os.path.exists("../../" + name) else []
def log(name, *words):
    with open("../../" + name, "a") as file:
        file.write(" ".join(map(str, words)) + "\\n")
k, f, count = float(sys.argv[1]), float(open("deck.txt").read()), 9
{before}
print(*(math.exp(-k * i / 8) + f * i / 8 for i in range(count)), file=open("u.txt", "w"), flush=True)
print(f + 1 / k, file=open("peak.txt", "w"), flush=True)
log("solves", k, f)
"""
FINISHED = 10  # before the job that hangs
HANG_ONCE = f"""
if len(lines("solves")) == {FINISHED} and not lines("hung"):
    log("hung", os.getpid())
    time.sleep(60)
"""
CASES = np.random.default_rng(0).uniform([1, -1], [3, 1], (30, 2))


def exact(cases):
    x = np.arange(9) / 8
    return np.exp(-cases[:, :1] * x) + cases[:, 1:] * x


def peak(cases):
    return cases[:, 1:] + 1 / cases[:, :1]


def error(model, truth=exact, cases=CASES):
    """Return the mean squared error over the variance."""
    mean = model.forward(cases).mean.reshape(len(cases), -1)
    return np.mean((mean - truth(cases)) ** 2) / np.mean(np.var(truth(cases), axis=0))


def problem(folder, before="", keys=SOLUTION):
    """Write a problem whose solver runs `before` first, and logs each case that it finishes."""
    (folder / "solver.py").write_text(SOLVER.format(before=before))
    (folder / "deck.txt").write_text("{f}\n")
    (folder / "p.toml").write_text(PROBLEM.format(python=json.dumps(sys.executable), keys=keys))
    return folder / "p.toml"


def train(file, solves, **options):
    return pddlvm.Problem.from_file(file).train(max_solves=solves, **options)


def command(file, solves, *more):
    return [TRAIN, file, "-o", file.parent / "model", "--set", f"train.max_solves={solves}", *more]


def run(words, table=None, fails=False):
    result = subprocess.run(words, input=table, capture_output=True, text=True, timeout=120)
    assert result.returncode > 0 if fails else result.returncode == 0, result.stdout + result.stderr
    return result


def logged(folder, name="solves"):
    return (folder / name).read_text().splitlines() if (folder / name).exists() else []


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def stop_when_hung(folder, how, **process):
    with subprocess.Popen(**process, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as first:
        try:
            wait_until(lambda: logged(folder, "hung"))
            first.send_signal(how)
            first.wait(30)
        finally:
            first.kill()
    wait_until(lambda: has_ended(logged(folder, "hung")[0]))
    assert len(logged(folder)) == FINISHED


def assert_each_solve_counts_once(folder, model, solves):
    assert len(logged(folder)) == len(set(logged(folder))) == model.summary["full_solves"] == solves
    assert error(model) < 1e-3


def test_jobs_run_at_once(tmp_path):
    meet = """
log("running", 1)
while len(lines("running")) < 3:
    time.sleep(0.01)
log("together", len(os.listdir("..")))
"""
    model = train(problem(tmp_path, meet, "jobs = 3\ntimeout = 10\n" + SOLUTION + PEAK), 15)
    assert max(map(int, logged(tmp_path, "together"))) == 3
    assert_each_solve_counts_once(tmp_path, model, 15)
    assert error(model.output("peak"), peak) < 1e-2
    assert not (tmp_path / "p.jobs").exists()


def test_a_timeout_ends_the_whole_group(tmp_path):
    hang_with_a_child = """
if len(lines("solves")) == 3 and not lines("child"):
    log("child", os.spawnlp(os.P_NOWAIT, "sleep", "sleep", "60"))
    time.sleep(60)
"""
    result = run(command(problem(tmp_path, hang_with_a_child, SOLUTION + "timeout = 1.5"), 12))
    assert has_ended(logged(tmp_path, "child")[0])
    assert "timeout of 1.5 s" in result.stderr
    assert len(logged(tmp_path)) == 11


def test_failures_in_part_of_the_prior(tmp_path):
    result = run(command(problem(tmp_path, 'if k > 2.5: sys.exit("diverged")'), 30))
    kept = list((tmp_path / "p.jobs").iterdir())
    assert len(kept) == 30 - len(logged(tmp_path))
    assert {(folder / "stderr.txt").read_text() for folder in kept} == {"diverged\n"}
    assert "diverged" in result.stderr
    assert any(str(folder) in result.stderr for folder in kept)
    answers = run([QUERY, "forward", tmp_path / "model", "-"], "k,f\n1.5,0.2\n2.9,0.2\n").stdout
    assert [row["status"] for row in csv.DictReader(io.StringIO(answers))] == ["ok", "failing"]
    assert error(pddlvm.load(tmp_path / "model"), cases=CASES[CASES[:, 0] < 2.4]) < 1e-3


def test_outputs_alone(tmp_path):
    file = problem(tmp_path, keys=PEAK)
    train(file, 8, cases=tmp_path / "cases")
    assert error(train(file, 16, cases=tmp_path / "cases").output("peak"), peak) < 1e-3
    assert len(logged(tmp_path)) == 16


def test_a_missing_template_name(tmp_path):
    file = problem(tmp_path)
    (tmp_path / "deck.txt").write_text("{F}\n")
    assert "deck.txt has {F}. Did you mean {f}?" in run(command(file, 10), fails=True).stderr
    assert not logged(tmp_path)


def test_a_program_that_writes_nothing(tmp_path):
    file = problem(tmp_path, 'print("no licence", file=sys.stderr); sys.exit()')
    message = run(command(file, 10), fails=True).stderr
    for part in ("did not write the file u.txt", "no licence", str(tmp_path / "p.jobs")):
        assert part in message
    assert not (tmp_path / "model").exists()


def test_a_program_that_changes_its_count(tmp_path):
    file = problem(tmp_path, 'count += len(lines("solves")) == 4')
    with pytest.warns(pddlvm.TrainingWarning, match="u.txt has 10 numbers, but had 9"):
        assert error(train(file, 16)) < 1e-3


def test_a_killed_run_repeats_no_solve(tmp_path):
    file = problem(tmp_path, HANG_ONCE, SOLUTION + '[train]\ncases = "cases"')
    stop_when_hung(tmp_path, signal.SIGKILL, args=command(file, 12))
    run(command(file, 16))
    assert_each_solve_counts_once(tmp_path, pddlvm.load(tmp_path / "model"), 16)


def test_ctrl_c_in_python_loses_no_solve(tmp_path):
    file = problem(tmp_path, HANG_ONCE, SOLUTION + '[train]\ncases = "cases"')
    script = f"import pddlvm; pddlvm.Problem.from_file({str(file)!r}).train(max_solves=16)"
    stop_when_hung(tmp_path, signal.SIGINT, **python("-c", script))
    assert_each_solve_counts_once(tmp_path, train(file, 16), 16)


def test_ctrl_c_leaves_a_checkpoint_that_needs_no_store(tmp_path):
    file = problem(tmp_path, HANG_ONCE, SOLUTION + PEAK)
    stop_when_hung(tmp_path, signal.SIGINT, args=command(file, 16))
    (tmp_path / "deck.txt").write_text(" {f}\n")
    assert "program's files" in run(command(file, 16, "--resume"), fails=True).stderr
    (tmp_path / "deck.txt").write_text("{f}\n")
    run(command(file, 16, "--resume"))
    model = pddlvm.load(tmp_path / "model")
    assert len(logged(tmp_path)) == len(set(logged(tmp_path))) >= 15  # the job that was cut short may count
    assert error(model) < 1e-3
    assert error(model.output("peak"), peak) < 1e-2


def test_a_store_of_another_problem_is_refused(tmp_path):
    file = problem(tmp_path, keys=SOLUTION + '[train]\ncases = "cases"')
    train(file, 4)
    (tmp_path / "deck.txt").write_text("{f:.3e}\n")
    with pytest.raises(pddlvm.Error, match=r"belongs to another problem: .* a change to \"?deck.txt\"?\. "):
        train(file, 8)
    assert len(logged(tmp_path)) == 4


def test_ranks_share_the_jobs(tmp_path):
    problem(tmp_path, 'log("ranks", os.getppid())', SOLUTION + '[train]\ncases = "cases"')
    script = """
import pddlvm
from mpi4py import MPI
model = pddlvm.Problem.from_file("p.toml", comm=MPI.COMM_WORLD).train(max_solves=16)
if MPI.COMM_WORLD.rank == 0:
    model.save("model")
"""
    run_ranks(2, tmp_path, "-c", script)
    assert len(set(logged(tmp_path, "ranks"))) == 2
    assert_each_solve_counts_once(tmp_path, pddlvm.load(tmp_path / "model"), 16)
