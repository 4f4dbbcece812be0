"""What the Python tests share."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pddlvm

ROOT = Path(__file__).resolve().parents[2]
FIXTURE = ROOT / "core/model/testdata/v1.pddlvm"
SMALL = {"width": 16, "depth": 2}
N = 12


def need(present, package):
    """Skip for want of a package, which in CI is a failure."""
    if not present:
        (pytest.fail if os.environ.get("PDDLVM_STRICT") else pytest.skip)(f"needs {package}")


def python(*arguments):
    """Return what starts a Python that sees the binding and this folder."""
    path = os.pathsep.join(
        [str(ROOT / "bindings/python"), str(Path(__file__).parent), os.environ.get("PYTHONPATH", "")]
    )
    return {"args": [sys.executable, *map(str, arguments)], "env": {**os.environ, "PYTHONPATH": path}, "text": True}


def run_python(*arguments):
    result = subprocess.run(**python(*arguments), capture_output=True, timeout=500)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def run_ranks(count, folder, *arguments):
    """Run Python on some ranks of this machine, however few its cores."""
    need(shutil.which("mpirun") and importlib.util.find_spec("mpi4py"), "Open MPI and mpi4py")
    command = python("-m", "mpi4py", *arguments)
    command["args"] = ["mpirun", "--oversubscribe", "--mca", "btl", "self,vader", "-n", str(count), *command["args"]]
    command["env"].update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1", OPENBLAS_NUM_THREADS="1")
    result = subprocess.run(**command, cwd=folder, capture_output=True, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def stiffness(p):
    k = np.repeat(p["kappa"], [6, 7])
    return np.diag(k[:-1] + k[1:]) - np.diag(k[1:-1], 1) - 0.5 * np.diag(k[1:-1], -1)


def residual(u, p):
    return stiffness(p) @ u - p["f"]


def rod(**changes):
    parameters = {"kappa": pddlvm.LogUniform(0.5, 2, size=2), "f": pddlvm.Uniform(1, 2, known=True)}
    return pddlvm.Problem(**{"dofs": N, "parameters": parameters, "residual": residual, **changes})
