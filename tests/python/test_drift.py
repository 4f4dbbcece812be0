"""Fails when a binding drifts from pddlvm.h."""

import ctypes
import re
import subprocess

from support import ROOT

import pddlvm
from pddlvm import _abi

HEADER = re.sub(r"/\*.*?\*/", "", (ROOT / "include/pddlvm.h").read_text(), flags=re.DOTALL)
CONSTANTS = {name: int(value) for name, value in re.findall(r"\bPDDLVM_(\w+) = (\d+)", HEADER)}
MEMBERS = re.findall(r"(int64_t|double) (\w+);", re.search(r"struct pddlvm_progress \{(.*?)\}", HEADER, re.DOTALL)[1])
CTYPES = {ctypes.c_int: "int", ctypes.c_int64: "int64_t", ctypes.c_double: "double"}
FORTRAN = {"integer(c_int), value": "int", "integer(c_int64_t), value": "int64_t", "real(c_double), value": "double"}


def kinds(arguments):
    """Return how each of some C arguments is passed."""
    arguments = [argument.split() for argument in arguments.split(",") if argument.strip() != "void"]
    return ["pointer" if "*" in "".join(words) or words[0].endswith("_fn") else words[0] for words in arguments]


FUNCTIONS = {
    name: kinds(args)
    for name, args in re.findall(r"^(?:int |const char \*)pddlvm_(\w+)\((.*?)\);", HEADER, re.M | re.S)
}
CALLBACKS = {name: kinds(args) for name, args in re.findall(r"\(\*pddlvm_(\w+)\)\((.*?)\);", HEADER, re.DOTALL)}


def test_the_library_exports_the_header_and_nothing_else():
    listing = subprocess.check_output(["nm", "-D", "--defined-only", ROOT / "build/lib/libpddlvm.so"], text=True)
    assert {line.split()[-1] for line in listing.splitlines()} == {"pddlvm_" + name for name in FUNCTIONS}


def test_python():
    # Python has these from the summary, from its own tables, or from a more general function.
    unneeded = {"version", "last_error", "case_name", "problem_add_parameter", "matrix_add_entries"}
    unneeded |= {"model_parameter_name", "model_summary_number", "model_warnings", "inverse"}
    unneeded |= {"problem_add_output", "model_output", "matrix_add_complex_entries", "problem_set_begin"}
    declared = {name: [CTYPES.get(kind, "pointer") for kind in args] for name, args in _abi.FUNCTIONS.items()}
    assert declared == {name: args for name, args in FUNCTIONS.items() if name not in unneeded}
    assert {
        name: [CTYPES.get(kind, "pointer") for kind in f._argtypes_] for name, f in _abi.CALLBACKS.items()
    } == CALLBACKS
    assert [(CTYPES[kind], name) for name, kind in _abi.ProgressStruct._fields_] == MEMBERS

    ours = {name: value for name, value in vars(_abi).items() if isinstance(value, int)}
    for prefix, words in (("CASE_", _abi.CASES), ("STAGE_", _abi.STAGES)):
        ours |= {prefix + word.upper(): number for number, word in enumerate(words)}
    assert ours == {
        name: n for name, n in CONSTANTS.items() if name in ours or not name.startswith(("ERROR_", "SIZE_"))
    }


def test_fortran():
    unneeded = {"problem_add_parameter", "problem_describe", "model_from_bytes", "model_to_bytes"}
    unneeded |= {
        "problem_add_output_sized",
        "problem_set_begin_sized",
        "distribution_to_bytes",
        "distribution_from_bytes",
    }
    source = re.sub(r"&\n\s*", "", (ROOT / "bindings/fortran/pddlvm_c.f90").read_text())
    declared = {}
    for name, arguments, body in re.findall(
        r"function pddlvm_(\w+)\((.*?)\) bind\(c\)(.*?)end function", source, re.DOTALL
    ):
        passed = {
            variable: FORTRAN.get(kind, "pointer")
            for kind, variables in re.findall(r"^\s*(.*) :: (.*)$", body, re.MULTILINE)
            for variable in re.findall(r"\w+", variables)
        }
        declared[name] = [passed[argument] for argument in re.findall(r"\w+", arguments)]
    assert declared == {name: args for name, args in FUNCTIONS.items() if name not in unneeded}
    assert {name: int(value) for name, value in re.findall(r"\bPDDLVM_(\w+) = (\d+)", source)} == CONSTANTS
    members = re.findall(r"\(c_(\w+)\) :: (.*)", re.search(r":: pddlvm_progress(.*?)end type", source, re.DOTALL)[1])
    assert [(kind, name) for kind, names in members for name in names.split(", ")] == MEMBERS
    module = "".join(path.read_text() for path in (ROOT / "bindings/fortran").rglob("*.*") if path.stem != "pddlvm_c")
    assert [name for name in declared if f"pddlvm_{name}(" not in module] == []


def test_cxx():
    """The compiler checks the signatures, so this only looks for what is left out."""
    unneeded = {"version", "problem_add_parameter", "problem_describe", "problem_add_output_sized"}
    unneeded |= {"problem_set_begin_sized", "distribution_to_bytes", "distribution_from_bytes"}
    source = "".join(path.read_text() for path in (ROOT / "bindings/cpp").rglob("*.hpp"))
    assert {name for name in FUNCTIONS if not re.search(rf"\bpddlvm_{name}\b", source)} == unneeded
    assert [name for name in CONSTANTS if name.startswith("CASE_") and f"PDDLVM_{name}" not in source] == []


def test_versions():
    version = ".".join(re.findall(r"#define PDDLVM_VERSION_\w+ (\d+)", HEADER))
    assert pddlvm.__version__ == version and f'version = "{version}"' in (ROOT / "pyproject.toml").read_text()
