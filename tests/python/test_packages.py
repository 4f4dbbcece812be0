"""The glue for FEniCSx and NGSolve, as far as it needs neither. tests/packages has the rest."""

import pytest
from support import run_python

import pddlvm

WITHOUT = """
import sys
import pddlvm
assert not {{"dolfinx", "ufl", "ngsolve", "pddlvm.fenicsx", "pddlvm.ngsolve"}} & set(sys.modules)
sys.modules.update(dolfinx=None, ufl=None, ngsolve=None)
try:
    {use}
except ImportError as error:
    assert isinstance(error, pddlvm.Error)
    print(error)
"""


@pytest.mark.parametrize(
    ("use", "remedy"), [("pddlvm.fenicsx.Problem", "fenics-dolfinx"), ("import pddlvm.ngsolve", "pip install ngsolve")]
)
def test_a_missing_package_says_what_to_install(use, remedy):
    assert remedy in run_python("-c", WITHOUT.format(use=use)).stdout


def test_other_names_are_still_missing():
    assert not hasattr(pddlvm, "firedrake")
