"""`cmake --install`, used from another folder than it was installed to."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from support import FIXTURE, ROOT, need

import pddlvm


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    run("cmake", "--install", ROOT / "build", "--prefix", folder / "first")
    yield (folder / "first").rename(folder / "moved")
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def consumer(prefix):
    run("cmake", "-S", ROOT / "tests/consumer", "-B", prefix.parent / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", prefix.parent / "build")
    return prefix.parent / "build"


@pytest.mark.parametrize("language", ["c", "cxx", "fortran"])
def test_each_language_gives_pythons_numbers(consumer, language):
    need(language != "fortran" or shutil.which("gfortran"), "gfortran")
    model, p = pddlvm.load(FIXTURE), np.array([[0.6, 1.9, 1.1], [1.3, 0.7, 1.8], [1, 1, 1.5], [1.7, 1.2, 2]])
    u = model.forward(p)
    want = np.vstack([np.c_[answer.mean.ravel(), answer.std.ravel()] for answer in (u, model.inverse(u.mean, p[:, 2]))])
    assert np.array_equal(np.loadtxt(run(consumer / f"batch-{language}", FIXTURE).splitlines()), want)


def test_pkg_config_builds_a_host_that_finds_the_plugin(prefix, tmp_path):
    need(shutil.which("pkg-config"), "pkg-config")
    flags = run(
        "pkg-config", "--cflags", "--libs", "pddlvm", env={**os.environ, "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig"}
    )
    run("cc", ROOT / "examples/c/rod.c", "-o", tmp_path / "rod", *flags.split(), "-lm", f"-Wl,-rpath,{prefix}/lib")
    assert "libpddlvm.so.1" in run("readelf", "-d", tmp_path / "rod")
    assert "inverse (ok)" in run(tmp_path / "rod", cwd=tmp_path)


def test_the_commands_and_the_notices(prefix, tmp_path):
    run(prefix / "bin/pddlvm-train", ROOT / "examples/poisson-linear.toml", "-o", tmp_path / "m", "--steps", "5")
    assert "5 steps" in run(prefix / "bin/pddlvm-query", "info", tmp_path / "m")
    notices = (prefix / "share/doc/pddlvm/THIRD_PARTY_NOTICES").read_text()
    assert all(name in notices for name in ("Eigen", "gomlx/gomlx", "gonum", "Apache License", "The Go Authors"))
