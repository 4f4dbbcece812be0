"""The binding in real processes: signals, forks, terminals and a second copy of XLA."""

import contextlib
import importlib.util
import os
import pty
import signal
import subprocess
import sys
import time
import types

import pytest
from support import ROOT, SMALL, need, python, rod, run_python

import pddlvm

# What counts here is that a signal is heard at all, and not how soon.
PATIENCE = 30


@pytest.mark.parametrize("problem", ["rod()", f"pddlvm.Problem.from_file('{ROOT}/examples/poisson-linear.toml')"])
def test_ctrl_c_raises_and_keeps_the_checkpoint(problem, tmp_path):
    script = f"""
import signal
from support import *
signal.signal(signal.SIGINT, signal.default_int_handler)  # a test run in a shell's background inherits it as ignored
def report(now):
    if now.steps: print("training", flush=True)
try:
    {problem}.train(seconds=500, checkpoint="{tmp_path}/state", progress=report, **SMALL)
except KeyboardInterrupt:
    sys.exit(7)
"""
    with subprocess.Popen(**python("-c", script), stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        assert child.stdout.readline() == "training\n"
        time.sleep(0.05)
        child.send_signal(signal.SIGINT)
        _, errors = child.communicate(timeout=PATIENCE)
    assert (child.returncode, errors) == (7, "")
    assert pddlvm.load(tmp_path / "state").summary["steps"] > 0


def test_the_hosts_own_handler_runs_and_stays():
    script = """
import signal
from support import *
heard = []
handler = lambda *_: heard.append(1)
signal.signal(signal.SIGINT, handler)
model = rod().train(steps=600, progress=lambda now: os.kill(os.getpid(), signal.SIGINT), **SMALL)
assert heard and model.summary["stop"] == "steps" and signal.getsignal(signal.SIGINT) is handler
"""
    run_python("-c", script)


def test_a_fork_works_before_first_use_and_is_refused_after(tmp_path):
    (tmp_path / "host.py").write_text("""
import multiprocessing
from support import *

def middle(model=None):
    try:
        return (model or pddlvm.load(FIXTURE)).forward([1, 1, 1]).mean[4]
    except pddlvm.Error as error:
        return str(error)

def ask(method, *arguments):
    with multiprocessing.get_context(method).Pool(1) as pool:
        return pool.apply_async(middle, arguments).get(60)

if __name__ == "__main__":
    assert abs(ask("fork") - 1) < 0.01
    model = pddlvm.load(FIXTURE)
    assert "spawn" in ask("fork")
    assert ask("spawn", model) == middle(model)
""")
    run_python(tmp_path / "host.py")


def test_jax_in_the_same_process():
    need(importlib.util.find_spec("jax"), "JAX")
    script = """
import os
os.environ["XLA_FLAGS"] = flags = "--xla_force_host_platform_device_count=2"
import jax
from support import *
jax.config.update("jax_enable_x64", True)
cubic = jax.jit(lambda u, p: p["k"] * u + u**3 - jax.numpy.arange(5.0))
problem = pddlvm.Problem(5, {"k": pddlvm.Uniform(1, 2)}, cubic, jax.jit(jax.jacfwd(cubic)))
model = problem.train(steps=1000, **SMALL)
assert np.allclose(model.forward(1.5).mean, problem.solve(1.5), atol=5e-3)
assert len(jax.devices()) == 2 and jax.numpy.ones(3).sum() == 3 and os.environ["XLA_FLAGS"] == flags
"""
    run_python("-c", script)


def test_a_variable_set_after_the_start_is_seen(monkeypatch):
    problem = rod()
    monkeypatch.setenv("PDDLVM_PLUGIN", "/set/later.so")
    with pytest.raises(pddlvm.Error, match=r"/set/later\.so"):
        problem.train(steps=1)


@pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")
def test_one_thread_means_one_core():
    problem = pddlvm.Problem.from_file(ROOT / "examples/poisson-nonlinear.toml")
    clocks = []  # from the first step on, since XLA's compiler takes no notice of the option

    def note(now):
        if now.steps > 0:
            clocks.append((time.monotonic(), time.process_time()))

    problem.train(steps=4000, threads=1, progress=note, **SMALL)
    assert clocks[-1][1] - clocks[0][1] < 1.3 * (clocks[-1][0] - clocks[0][0])


def test_a_terminal_gets_a_bar():
    reader, terminal = pty.openpty()
    script, shown = "from support import *; rod().train(steps=600, **SMALL)", b""
    with subprocess.Popen(**python("-c", script), stderr=terminal), contextlib.suppress(OSError):
        os.close(terminal)
        while text := os.read(reader, 1024):  # until the child has closed its end
            shown += text
    assert b"\r[####################] 100%" in shown


def test_a_notebook_gets_one_bar_that_updates(monkeypatch):
    shown = []

    def display(content, **_):
        shown.append(["first", content])
        return types.SimpleNamespace(update=lambda content, **_: shown.append(["update", content]))

    shell = types.SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", types.SimpleNamespace(display=display))
    rod().train(steps=1000, **SMALL)
    assert [kind for kind, _ in shown].count("first") == 1
    assert shown[-1][1]["text/html"].startswith('<progress value="1.000">')
