"""Problems from the forms of NGSolve."""

from typing import Any

from .._arrays import Floats
from .._form_problem import FormProblem
from .._package import needing

with needing("NGSolve", "pip install ngsolve"):
    from ._form import Form
    from ._space import nodes

__all__ = ["Problem", "points"]


class Problem(FormProblem):
    """A `pddlvm.Problem` from NGSolve's forms. Its unknowns are those of `u.vec`, in that order.

    `form` is `a == L` or `F == 0` in integrals; a `BilinearForm` or a `Variation` that vanishes at the solution; or the
    pair `(a, f)` of a `BilinearForm` and a `LinearForm`. `u` is a `GridFunction`, whose space says where the Dirichlet
    boundaries are. If that is complex, so is the problem. A constant is a `Parameter`.

    `bcs` gives the values there: a `CoefficientFunction`; or one for each boundary's name, with zero on the rest; or
    for a mixed space, a list with either of those or None for each part. By default they are the values that `u` has.
    """

    _package_type = Form


def points(function: Any) -> Floats:
    """Return the point of each value of a `GridFunction`, or of its space, for a `pddlvm.RandomField`.

    The space is `H1` of order 1, or `L2` of order 0.
    """
    return nodes(getattr(function, "space", function))
