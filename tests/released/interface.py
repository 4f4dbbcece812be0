"""Describes what the commands and the Python package offer. `interface.py VERSION` records that for a release.

Run it once, with that release's Python package, and with its build as build/.
"""

import inspect
import json
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import abi
import answers
import numpy as np
from release import BUILD, Release

import pddlvm

COMMANDS = "pddlvm-train", "pddlvm-query"
PROTOCOL = "__init__", "__enter__", "__exit__", "_repr_html_"
POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"
VARIADIC = "VAR_POSITIONAL", "VAR_KEYWORD"


def usage(release):
    return runpy.run_path(str(release.folder / "usage.py"))


def run(command, *arguments, folder=None):
    return subprocess.run([BUILD / "bin" / command, *arguments], cwd=folder, capture_output=True, text=True)


def flags(command):
    """Return the flags that --help lists, such as "--json" and "-o, --output"."""
    return re.findall(r"(?m)^ {2,6}((?:-\w, )?--[\w-]+)", run(command, "--help").stdout)


def write_inputs(release, folder):
    for name in ("problems/poisson.toml", "files/pooled.pddlvm", "files/chebyshev.pddlvm"):
        shutil.copy(release.folder / name, folder)
    model = pddlvm.load(folder / "pooled.pddlvm")
    p = answers.draws(model.summary, 10)
    readings = np.c_[p[:, -1], model.forward(p).mean[:, [2, 4]]]
    np.savetxt(folder / "p.csv", p, delimiter=",", header="kappa_0,kappa_1,f", comments="")
    np.savetxt(folder / "y.csv", readings, delimiter=",", header="f,y_0,y_1", comments="")
    np.savetxt(folder / "H.txt", np.eye(model.summary["dofs"])[[2, 4]])
    np.savetxt(folder / "x.txt", [-0.5, 0])


def command_outputs(release, folder):
    """Run a release's command lines. Return each one's JSON, or the columns of its table, or None."""
    write_inputs(release, folder)
    outputs = {}
    for line in usage(release)["COMMANDS"]:
        result = run(*line.split(), folder=folder)
        assert result.returncode == 0, f"{line}: {result.stderr}"
        for written in re.findall(r" (?:-o|--output) (\S+)", line):
            assert (folder / written).stat().st_size > 0, line
        header = result.stdout.partition("\n")[0]
        if "--json" in line:
            outputs[line] = json.loads(result.stdout)
        else:
            outputs[line] = header.split(",") if "," in header and " " not in header else None
    return outputs


def signature(function):
    """Return each parameter as [name, kind, default]. The default is None if there is none."""
    return [
        [name, parameter.kind.name, None if parameter.default is parameter.empty else repr(parameter.default)]
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def python_names():
    """Return the signature of each public function and method, and None for each other public name."""
    names = {}
    for name in pddlvm.__all__:
        value = getattr(pddlvm, name)
        names[name] = signature(value) if inspect.isfunction(value) else None
        for base in getattr(value, "__mro__", [])[1:]:
            names[f"{name} is a {base.__name__}"] = None
        if inspect.isclass(value) and not issubclass(value, Exception):
            for member, attribute in inspect.getmembers(value):
                if member in PROTOCOL or not member.startswith("_"):
                    is_method = inspect.isfunction(attribute) or inspect.ismethod(attribute)
                    names[f"{name}.{member}"] = signature(attribute) if is_method else None
    names["_model._from_bytes"] = signature(pddlvm._model._from_bytes)  # pickles name it
    return names


def accepts_old_calls(old, new):
    """Report whether every call of the old signature means the same to the new one."""
    for place, (name, kind, default) in enumerate(old):
        if kind in VARIADIC:
            matches = [each for each in new if each[1] == kind]
        elif kind in POSITIONAL:
            matches = [each for each in new[place : place + 1] if each[:2] == [name, kind]]
        else:
            matches = [each for each in new if each[0] == name and each[1] in (kind, "POSITIONAL_OR_KEYWORD")]
        if not matches or default not in (None, matches[0][2]):
            return False
    old_names = {name for name, _, _ in old}
    return all(name in old_names or kind in VARIADIC or default is not None for name, kind, default in new)


def main(version):
    release, library = Release(version), BUILD / "lib/libpddlvm.so"
    assert pddlvm.__version__ == version
    with tempfile.TemporaryDirectory() as scratch:
        recorded = {
            "soname": abi.soname(library),
            "symbols": sorted(abi.exported_functions(library)),
            "flags": {command: flags(command) for command in COMMANDS},
            "outputs": command_outputs(release, Path(scratch)),
            "python": python_names(),
        }
    lines = (f'"{key}": {json.dumps(value)}' for key, value in recorded.items())
    (release.folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1])
