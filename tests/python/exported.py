"""What the tests of exports share: models of every form, and cases in and far beyond their priors."""

import ctypes
import functools
import re
import subprocess
import warnings
from contextlib import contextmanager

import numpy as np
from support import ROOT

import pddlvm

QUERY = ROOT / "build/bin/pddlvm-query"
STRICT = ["cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fPIC", "-shared"]


@functools.cache
def fixture(name):
    return pddlvm.load(fixture_path(name))


def fixture_path(name):
    return ROOT / f"core/model/testdata/{name}.pddlvm"


@functools.cache
def with_outputs():
    outputs = {"peak": lambda u, p: u.max(), "ends": lambda u, p: u[[0, -1]] ** 2}
    problem = pddlvm.Problem(5, {"k": pddlvm.Uniform(1, 2, known=True)}, outputs=outputs)
    k = np.linspace(1, 2, 12)[:, None]
    problem.add_cases(k, np.sin(k * np.arange(1, 6)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pddlvm.TrainingWarning)
        return problem.train()


def sums(model):
    return np.random.default_rng(0).normal(size=(2, model.summary["dofs"]))


FORMS = {
    "network": lambda: fixture("v1"),
    "anchored": lambda: fixture("v1-anchored").view(sums(fixture("v1-anchored"))),
    "kernel": lambda: fixture("v2-kernel"),
    "output": lambda: fixture("v2-kernel").output("peak"),
    "equations": lambda: fixture("v2-equations").view([4]),
    "complex": lambda: fixture("v2-complex").view([1, 2]),
    "priors": lambda: fixture("v2-priors"),
    "time": lambda: fixture("v2-time-fields"),
    "outputs": lambda: with_outputs().output("peak", "ends"),
    "history": lambda: fixture("v2-time-fields").view([3]),
    "between": lambda: fixture("v2-time-fields").view(sums(fixture("v2-time-fields"))).at_times([0.1, 0.55, 1]),
    "instant": lambda: fixture("v2-time-fields").at_times([0.3]),
}


def cases(model, count=40):
    """Return parameters, of which the later half stray ever further from the priors. The last is not finite."""
    rng, columns = np.random.default_rng(1), []
    reach = np.r_[np.ones(count // 2), np.linspace(1, 4, count - count // 2)][:, None]
    for block in model.summary["blocks"]:
        shape, prior = (count, max(block["size"], 1)), block["prior"]
        a, b = np.array(block["a"]), np.array(block["b"])
        if prior == "quantiles":
            a, b = np.quantile(b, [0.3, 0.7])
        if prior in ("normal", "lognormal"):
            noise = rng.normal(size=(count, 1)) + 0.3 * (reach - 1) * rng.normal(size=shape)
            values = a + b * reach * noise
        else:
            a, b = (np.log(a), np.log(b)) if prior == "loguniform" else (a, b)
            shares = rng.uniform(-1, 1, shape)
            shares[: count // 4] = np.sign(shares[: count // 4]) - 0.04 * shares[: count // 4]  # as near a seam
            values = (a + b) / 2 + (b - a) / 2 * reach * shares
        columns.append(np.exp(values) if prior.startswith("log") else values)
    p = np.hstack(columns)
    p[-1, 0] = np.inf
    return p


def in_doubles(answer):
    """Return the mean and the std as an export has them."""
    if np.iscomplexobj(answer.mean):
        return answer.mean.view(float), np.repeat(answer.std, 2, axis=-1)
    return answer.mean, answer.std


def assert_agrees(model, p, mean, std, rounding=2e-5):
    """Far out, a map magnifies the library's rounding of its inputs, but stays well within its error bars."""
    wanted, band = in_doubles(model.forward(p))
    assert mean.shape == std.shape == wanted.shape
    assert np.array_equal(np.isnan(mean), np.isnan(wanted)) and np.array_equal(np.isnan(std), np.isnan(band))
    usual = np.nanmax(np.abs(wanted[: (len(p) + 1) // 2]))
    assert not (np.abs(mean - wanted) > rounding * (usual + np.abs(wanted) + band)).any()
    cancels = model.summary["forward_map"] == "network"  # a narrow one has large weights for the size of its error
    np.testing.assert_allclose(std, band, rtol=0.03 if cancels else 0.002, atol=1e-6 * usual)


def assert_c_agrees(model, folder, precision=None, p=None, rounding=2e-5):
    model.export(folder / "m.c", precision=precision)
    subprocess.run([*STRICT, folder / "m.c", "-o", folder / "m.so", "-lm"], check=True)
    forward, p = ctypes.CDLL(folder / "m.so").m_forward, cases(model) if p is None else p
    kind, answer = np.float32 if precision == "single" else float, model.forward(p)
    mean, std = np.empty((2, *in_doubles(answer)[0].shape), kind)
    size = int(re.search(r"M_WORK (\d+)", (folder / "m.c").read_text())[1])
    work = np.full(2 * size, np.nan, kind)
    codes = [forward(*(a.ctypes for a in (*case, work))) for case in zip(p.astype(kind), mean, std, strict=True)]
    assert_agrees(model, p, mean, std, rounding)
    assert [pddlvm._abi.CASES[code] for code in codes] == list(answer.status) and np.isnan(work[size:]).all()


@contextmanager
def served(path, *flags):
    """Run a server on a free port of the loopback address, and give its URL."""
    with subprocess.Popen([QUERY, "serve", path, "--port", "0", *flags], stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            assert url.startswith("http://127.0.0.1:")
            yield url
        finally:
            server.terminate()
    assert server.returncode == 0
