"""Each example asserts its own accuracy."""

import importlib.util

import pytest
from support import ROOT, need, run_python, run_ranks


def test_rod():
    assert "k_0" in run_python(ROOT / "examples/python/rod.py").stdout


def test_own_solver():
    assert "radiated: error" in run_python(ROOT / "examples/python/own_solver.py").stdout


@pytest.mark.long
def test_helmholtz():
    assert "phase" in run_python(ROOT / "examples/python/helmholtz.py").stdout


@pytest.mark.long
@pytest.mark.parametrize("name", ["thermal_block", "darcy", "channel", "elasticity", "stacked_heat"])
def test_scikit_fem(name):
    need(importlib.util.find_spec("skfem"), "scikit-fem")
    assert "forward MNSE" in run_python(ROOT / f"examples/scikit-fem/{name}.py").stdout


@pytest.mark.long
@pytest.mark.parametrize("name", ["moving_source", "newmark", "plasticity"])
def test_scikit_fem_over_time(name):
    need(importlib.util.find_spec("skfem"), "scikit-fem")
    assert "at the worst time" in run_python(ROOT / f"examples/scikit-fem/{name}.py").stdout


@pytest.mark.ranks
def test_scikit_fem_on_two_ranks(tmp_path):
    need(importlib.util.find_spec("skfem"), "scikit-fem")
    example = ROOT / "examples/scikit-fem/parallel.py"
    assert "forward MNSE" in run_ranks(2, tmp_path, example, "--distributed").stdout
