"""What the tests of both packages share."""

import re

import numpy as np
import pytest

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
