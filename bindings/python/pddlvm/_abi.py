"""pddlvm.h in ctypes. A test compares the two."""

import ctypes
from ctypes import CFUNCTYPE, c_char_p, c_double, c_int, c_int64, c_void_p
from typing import Any

OK = 0
ERROR_STOPPED = 6
NORMAL, UNIFORM, LOGNORMAL, LOGUNIFORM, PERIODIC = range(5)
INFERRED, KNOWN = range(2)
DONE, FAILED, STOP = range(3)
NOISE_STD, NOISE_COVARIANCE = range(2)
DIAGNOSTIC_EFFECTIVE_DRAWS, DIAGNOSTIC_R_HAT = range(2)
SUM, MAX, OR = range(3)
SIZE_DOFS = 0
SIZE_TIMES = 16
SIZE_LEVEL = 17
SIZE_FACTORS = 5
SIZE_PARTS = 8

CASES = ("ok", "invalid", "outside", "unexplained", "unconverged", "failing")
STAGES = ("check", "basis", "pool", "train", "solves", "done")


class ProgressStruct(ctypes.Structure):
    _fields_ = (
        ("stage", c_int64),
        ("steps", c_int64),
        ("done", c_double),
        ("seconds", c_double),
        ("error", c_double),
        ("solves", c_int64),
        ("seconds_left", c_double),
    )


class StepStruct(ctypes.Structure):
    _fields_ = (("index", c_int64), ("t", c_double), ("dt", c_double), ("size", c_int64), ("state", c_void_p))


_ptr, _text, _size = c_void_p, c_char_p, c_int64

CALLBACKS: dict[str, Any] = {
    "residual_fn": CFUNCTYPE(c_int, _ptr, _size, _ptr, _ptr, _ptr),
    "jacobian_fn": CFUNCTYPE(c_int, _ptr, _ptr, _ptr, _ptr),
    "action_fn": CFUNCTYPE(c_int, _ptr, _size, _ptr, _ptr, _ptr, _ptr),
    "preconditioner_fn": CFUNCTYPE(c_int, _ptr, _size, c_int, _ptr, _ptr),
    "solve_fn": CFUNCTYPE(c_int, _ptr, _ptr, _ptr, _ptr),
    "output_fn": CFUNCTYPE(c_int, _ptr, _ptr, _ptr, _ptr),
    "output_size_fn": CFUNCTYPE(c_int, _ptr, _ptr, _ptr, _ptr),
    "begin_fn": CFUNCTYPE(c_int, _ptr, _ptr, _ptr),
    "state_size_fn": CFUNCTYPE(c_int, _ptr, _ptr, _ptr),
    "step_fn": CFUNCTYPE(c_int, _ptr, _ptr, _ptr, _ptr, _ptr),
    "step_jacobian_fn": CFUNCTYPE(c_int, _ptr, _ptr, _ptr, _ptr, _ptr),
    "progress_fn": CFUNCTYPE(c_int, _ptr, _ptr),
    "function_fn": CFUNCTYPE(c_int, _ptr, _size, _ptr, _ptr),
    "allreduce_fn": CFUNCTYPE(c_int, _ptr, _size, c_int, _ptr),
}

# The arguments of each function that returns a code, without the prefix pddlvm_.
FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "problem_create": (_text, _size, _ptr),
    "problem_create_complex": (_text, _size, _ptr),
    "problem_load": (_text, _ptr),
    "problem_destroy": (_ptr,),
    "problem_add_parameter_array": (_ptr, _text, _size, c_int, _size, _ptr, _size, _ptr, c_int),
    "problem_add_parameter_correlated": (_ptr, _text, _size, c_int, _size, _ptr, _ptr, c_int),
    "problem_add_parameter_quantiles": (_ptr, _text, _size, _size, _ptr, _size, _ptr, c_int),
    "problem_add_random_field": (_ptr, _text, _size, _size, _ptr, c_int, *(_size, _ptr) * 3, c_double, _size, c_int),
    "problem_set_linear": (_ptr, c_int),
    "problem_set_initial": (_ptr, _size, _ptr),
    "problem_add_field": (_ptr, _text, _size, _ptr, c_int),
    "problem_set_coordinates": (_ptr, _size, _size, _ptr),
    "problem_set_components": (_ptr, _size, _ptr),
    "problem_set_cells": (_ptr, _size, _size, _ptr, c_int),
    "problem_set_cell_type": (_ptr, _text),
    "problem_set_point_values": (_ptr, _size, _ptr, _ptr, _ptr, c_int),
    "problem_size": (_ptr, c_int, _ptr),
    "problem_describe": (_ptr, _ptr),
    "problem_set_residual": (_ptr, _ptr, _ptr),
    "problem_set_jacobian": (_ptr, _ptr, _ptr),
    "problem_set_tangent": (_ptr, _ptr, _ptr),
    "problem_set_adjoint": (_ptr, _ptr, _ptr),
    "problem_set_preconditioner": (_ptr, _ptr, c_int, _ptr),
    "problem_set_sparsity": (_ptr, _size, _ptr, _size, _ptr, c_int),
    "problem_set_progress": (_ptr, _ptr, _ptr),
    "problem_set_solve": (_ptr, _ptr, _ptr),
    "problem_add_cases": (_ptr, _size, _size, _ptr, _size, _ptr),
    "problem_add_output_sized": (_ptr, _text, _ptr, _ptr, _ptr),
    "problem_set_times": (_ptr, _size, _ptr),
    "problem_set_begin_sized": (_ptr, _ptr, _ptr, _ptr),
    "problem_set_step_residual": (_ptr, _ptr, _ptr),
    "problem_set_step_jacobian": (_ptr, _ptr, _ptr),
    "problem_set_advance": (_ptr, _ptr, _ptr),
    "problem_set_ranks": (_ptr, _size, _size, _ptr, _ptr),
    "problem_set_rows": (_ptr, _size, _ptr, c_int),
    "matrix_add_csr": (_ptr, _size, _ptr, _size, _ptr, _ptr, c_int),
    "matrix_add_complex_csr": (_ptr, _size, _ptr, _size, _ptr, _ptr, c_int),
    "check": (_ptr,),
    "train": (_ptr, _text, _ptr),
    "solve": (_ptr, _size, _size, _ptr, _size, _ptr, _ptr, _ptr, _ptr),
    "estimate_error": (_ptr, _size, _size, _ptr, _size, _ptr, _ptr),
    "model_load": (_text, _ptr),
    "model_load_rows": (_text, _size, _ptr, c_int, _size, _size, _ptr, _ptr, _ptr),
    "model_to_device": (_ptr, _text, _ptr),
    "model_size": (_ptr, c_int, _ptr),
    "model_save": (_ptr, _text),
    "model_from_bytes": (_size, _ptr, _ptr),
    "model_to_bytes": (_ptr, _size, _ptr, _ptr),
    "model_export": (_ptr, _text, _text),
    "model_factor_name": (_ptr, _size, _ptr),
    "sensitivity": (_ptr, _text, _size, _size, _ptr, _ptr, _ptr, _ptr),
    "model_destroy": (_ptr,),
    "model_summary": (_ptr, _ptr),
    "model_verdict": (_ptr, _ptr),
    "model_report": (_ptr, _text, _size, _size, _ptr, _size, _ptr),
    "forward": (_ptr, _size, _size, _ptr, _size, _ptr, _ptr, _ptr),
    "derivatives": (_ptr, _size, _size, _ptr, _size, _ptr),
    "calibrate": (_ptr, _size, _size, _ptr, _size, _ptr, _ptr),
    "model_select": (_ptr, _size, _ptr, c_int, _ptr),
    "model_combine": (_ptr, _size, _size, _ptr, _ptr),
    "model_at": (_ptr, _size, _size, _ptr, _ptr),
    "model_times": (_ptr, _size, _ptr),
    "model_at_times": (_ptr, _size, _ptr, _ptr),
    "model_outputs": (_ptr, _size, _ptr, _ptr),
    "forward_distribution": (_ptr, _size, _size, _ptr, _ptr),
    "inverse_distribution": (_ptr, _size, _size, _ptr, _size, _ptr, _ptr),
    "distribution_destroy": (_ptr,),
    "distribution_to_bytes": (_ptr, _size, _ptr, _ptr),
    "distribution_from_bytes": (_ptr, _size, _ptr, _ptr),
    "posterior_draws": (_ptr, _size, c_int, _ptr, _size, _ptr),
    "distribution_moments": (_ptr, _size, _size, _ptr, _ptr, _ptr),
    "distribution_covariance": (_ptr, _size, _size, _ptr),
    "distribution_interval": (_ptr, c_double, _size, _size, _ptr, _ptr),
    "distribution_sample": (_ptr, _size, _size, _size, _size, _ptr),
    "distribution_transform": (_ptr, _size, _size, _ptr, _ptr, _size, _ptr, _ptr),
    "distribution_write_vtu": (_ptr, _text),
    "infer": (_ptr, _size, _size, _ptr, _size, _ptr, c_int, _size, _ptr, _text, _ptr, _ptr),
    "noise_create": (_size, _ptr, c_int, _ptr),
    "noise_add_prior": (_ptr, c_int, c_double, c_double),
    "noise_add_quantiles": (_ptr, _size, _ptr, _ptr),
    "noise_destroy": (_ptr,),
    "infer_unknown_noise": (_ptr, _size, _size, _ptr, _size, _ptr, _ptr, _text, _ptr, _ptr, _ptr),
    "posterior_diagnostic": (_ptr, c_int, _size, _size, _ptr),
    "posterior_verdict": (_ptr, _ptr),
    "posterior_report": (_ptr, _size, c_int, _text),
    "train_observer": (_ptr, _ptr, _ptr, _size, _size, _ptr, c_int, _size, _ptr, _text, _ptr),
    "sensors_select": (_size, _ptr, c_int, _ptr),
    "sensors_combine": (_size, _size, _ptr, _ptr),
    "sensors_at": (_size, _size, _ptr, _ptr),
    "sensors_outputs": (_size, _ptr, _ptr),
    "sensors_at_times": (_ptr, _size, _ptr, _ptr),
    "sensors_destroy": (_ptr,),
    "problem_infer": (_ptr, _ptr, _size, _ptr, _size, _ptr, c_int, _size, _ptr, _text, _ptr, _ptr, _ptr),
    "problem_infer_unknown_noise": (_ptr, _ptr, _size, _ptr, _size, _ptr, _ptr, _text, _ptr, _ptr, _ptr, _ptr),
    "observe": (_ptr, _size, _size, _ptr, _size, _ptr, _text, _ptr, _ptr),
}
