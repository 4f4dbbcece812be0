"""A fast, probabilistic surrogate for a solver that can evaluate a residual r(u; p) = 0, or solve it in its own way.

Declare a `Problem`, train it, and ask the `Model` for solutions or for parameters.
`pddlvm.fenicsx` and `pddlvm.ngsolve` make a problem from a form. Each imports its package on first use.
"""

import importlib as _importlib
import typing as _typing

from ._answer import Answer, Estimate, ParameterAnswer, Posterior, SampledAnswer
from ._focus import FocusedPosterior
from ._indices import Sensitivity
from ._library import Error, TrainingWarning
from ._model import Model, load
from ._priors import LogNormal, LogUniform, Normal, Prior, Quantiles, RandomField, Uniform
from ._problem import Problem
from ._progress import Progress
from ._steps import Step

__version__ = "0.1.0"
__all__ = [
    "Answer",
    "Error",
    "Estimate",
    "FocusedPosterior",
    "LogNormal",
    "LogUniform",
    "Model",
    "Normal",
    "ParameterAnswer",
    "Posterior",
    "Prior",
    "Problem",
    "Progress",
    "Quantiles",
    "RandomField",
    "SampledAnswer",
    "Sensitivity",
    "Step",
    "TrainingWarning",
    "Uniform",
    "load",
]

if _typing.TYPE_CHECKING:
    from . import fenicsx as fenicsx
    from . import ngsolve as ngsolve
else:

    def __getattr__(name: str) -> object:
        if name in ("fenicsx", "ngsolve"):
            return _importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
