"""What the tests of both packages share."""

import re

import numpy as np
import pytest
from support import ROOT, run_python
from test_docs import snippets

import pddlvm


def close(got, want, tolerance=1e-8):
    want = np.asarray(want)
    assert np.shape(got) == want.shape
    assert np.abs(got - want).max() <= tolerance * np.abs(want).max()


def solves_alike(make, p, want):
    """The package's solver and pddlvm's own find what the test has found, and the checker agrees with both."""
    for solver in True, False:
        problem = make(solver=solver)
        problem.check()
        close(problem.solve(p), want)
    return problem


def refused(text):
    return pytest.raises(pddlvm.Error, match=re.escape(text))


def run_manual(package, folder):
    """Run a package's snippets as one. Each goes on from the last that imported a package."""
    code, current = "", None
    for language, text in snippets(ROOT / "docs/packages.md"):
        current = next((name for name in ("dolfinx", "ngsolve") if f"from {name} import" in text), current)
        code += text if language == "python" and current == package else ""
    assert "train" in code
    (folder / "manual.py").write_text(code)
    run_python(folder / "manual.py")
