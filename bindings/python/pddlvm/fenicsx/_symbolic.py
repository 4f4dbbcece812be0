"""Turns a user's equation in UFL into residuals and their derivatives."""

from collections import defaultdict
from typing import Any

import numpy as np
import ufl
from ufl.algorithms import compute_form_data, expand_derivatives, extract_arguments, extract_type

from .._library import Error

_LOAD = "pddlvm_load"  # marks the integrals of a right-hand side in their metadata


def residuals_of(equation: Any, functions: list[Any], dtype: np.dtype[Any]) -> list[Any]:
    """Return a form for each block of equations, with the functions in the place of any trial functions."""
    left, right = (equation.lhs, equation.rhs) if isinstance(equation, ufl.equation.Equation) else (equation, None)
    if not isinstance(left, ufl.Form):
        raise Error(f"the form is {type(left).__name__}, but must be a == L or F == 0 in UFL, and not compiled")
    trials = _trials(left, functions)
    if trials and len(functions) == 1 and not isinstance(right, ufl.Form):
        left, right = ufl.system(left)
    loads = (-right).integrals() if isinstance(right, ufl.Form) else ()
    form = ufl.Form([*left.integrals(), *(one.reconstruct(metadata={**one.metadata(), _LOAD: 1}) for one in loads)])
    if trials and any(function in form.coefficients() for function in functions):
        raise Error("the form has both a trial function and u. Give another Function as u, for the solution")
    form = ufl.replace(form, trials)
    check_types(form, dtype, "the form")
    blocks = ufl.extract_blocks(form) if len(functions) > 1 else [form]
    return [_with_fixed_quadrature(block, dtype.kind == "c") for block in blocks]


def check_types(form: Any, dtype: np.dtype[Any], what: str) -> None:
    """Refuse a form whose numbers are not of u's type, which the form compiler would not explain."""
    for holder in (*form.constants(), *form.coefficients()):
        if holder.dtype != dtype:
            raise Error(
                f"u is {dtype}, but {what} has a {type(holder).__name__} of {np.dtype(holder.dtype)}. "
                "Give them all the same type"
            )
    if dtype.kind != "c" and extract_type(form, ufl.classes.ComplexValue):
        raise Error(f"u is {dtype}, but {what} has a complex number. Make u with dtype=complex")


def _trials(form: Any, functions: list[Any]) -> dict[Any, Any]:
    """Return the function for each trial function."""
    arguments = {argument for integral in form.integrals() for argument in extract_arguments(integral.integrand())}
    spaces = [function.function_space for function in functions]
    complete = {argument.part() or 0 for argument in arguments} == set(range(len(spaces)))
    if not complete or any(argument.ufl_function_space() != spaces[argument.part() or 0] for argument in arguments):
        raise Error(
            "the form's test and trial functions must be in the space of u. "
            "For a MixedFunctionSpace, give u as a list with a Function for each of its spaces"
        )
    return {argument: functions[argument.part() or 0] for argument in arguments if argument.number() == 1}


def _with_fixed_quadrature(form: Any, is_complex: bool) -> Any:
    """Give each integral the degree that the form compiler would choose for its side of the equation.

    Left to itself, it would choose another for the derivative, which would then not be that of the assembled residual.
    """
    groups = defaultdict(list)
    for integral in form.integrals():
        groups[integral.integral_type(), integral.subdomain_id(), repr(integral.metadata())].append(integral)
    fixed: list[Any] = []
    for group in groups.values():
        metadata = {key: value for key, value in group[0].metadata().items() if key != _LOAD}
        if "quadrature_degree" not in metadata:
            data = compute_form_data(ufl.Form(group), do_apply_integral_scaling=True, complex_mode=is_complex)
            estimates = (
                one.metadata()["estimated_polynomial_degree"] for part in data.integral_data for one in part.integrals
            )
            metadata["quadrature_degree"] = max(estimates, default=1)
        fixed.extend(integral.reconstruct(metadata=metadata) for integral in group)
    return ufl.Form(fixed)


def derivative_of(residual: Any, u: Any) -> Any:
    """Return None where the residual does not depend on u."""
    trial = ufl.Argument(u.function_space, 1, residual.arguments()[0].part())
    derivative = expand_derivatives(ufl.derivative(residual, u, trial))
    return None if derivative.empty() else derivative
