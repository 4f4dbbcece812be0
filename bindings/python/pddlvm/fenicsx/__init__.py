"""Problems from the forms of FEniCSx 0.10 and later."""

from typing import Any

from .._arrays import Floats
from .._form_problem import FormProblem
from .._package import needing

with needing("FEniCSx", "conda install -c conda-forge fenics-dolfinx"):
    from ._form import Form
    from ._space import nodes

__all__ = ["Problem", "points"]


class Problem(FormProblem):
    """A `pddlvm.Problem` from a UFL form. Its unknowns are those of `u.x.array`, in that order.

    `form` is `a == L` or `F == 0`, and `bcs` is a list from `dirichletbc`. `u` is a `Function`, or a list of them for a
    `MixedFunctionSpace`, whose unknowns then follow each other. A constant is a `Constant`. If `u` is complex, so is
    the problem.

    On a distributed mesh, each rank has the rows that it owns, and the ranks make every call together.
    """

    _package_type = Form


def points(function: Any) -> Floats:
    """Return the point of each value of a scalar Lagrange `Function`, or of its space, for a `pddlvm.RandomField`.

    On a distributed mesh, every rank gets all the points, in the order in which `constants` takes the values.
    """
    return nodes(getattr(function, "function_space", function))
