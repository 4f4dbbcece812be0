"""Asks every model file of the tests the same questions here and on arm64, and compares the answers.

`tests/machines/arm64` runs this. Its arguments are more model files.
"""

import io
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from exported import QUERY, cases
from support import ROOT

import pddlvm

ON_ARM64 = ["qemu-aarch64", ROOT / "build/arm64/bin/pddlvm-query"]
FIXTURES = ("core/model/testdata/*.pddlvm", "pinn/testdata/*.pddlvm", "tests/released/testdata/*/files/*.pddlvm")
FORMS = {"network", "kernel", "equations", "times", "complex"}
CASES = 8

# The maps compute in single precision, and the two processors add in different orders.
# A miss is measured against the largest value of the answer, and that of a std against the largest std.
# A very narrow network gives the size of its error by large weights that cancel, so its std rounds more.
ROUNDING = {"forward": 2e-6, "derivatives": 2e-5, "inverse": 2e-5, "std": 1e-3, "a network's forward std": 5e-2}


def forms(summary: dict) -> set[str]:
    return {summary["forward_map"]} | {form for form in ("times", "complex") if summary.get(form)}


def questions(model: pddlvm.Model) -> dict[str, np.ndarray]:
    """Return the table that each subcommand is given."""
    summary = model.summary
    p = cases(model, 2 * CASES)[:CASES]  # those inside the priors
    tables = {"forward": p, "derivatives": p}
    if summary["inferred"]:
        known = p[:, [summary["parameters"].index(name) for name in summary["known"]]]
        tables["inverse"] = np.hstack([known, model.forward(p).mean.reshape(CASES, -1)])
    return tables


def ask(command: list) -> dict[str, np.ndarray]:
    """Return an answer's means, standard deviations and statuses."""
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        raise SystemExit(f"{' '.join(map(str, command))} failed: {done.stderr}")
    header, *rows = np.loadtxt(io.StringIO(done.stdout), dtype=str, delimiter=",", quotechar='"')
    cells, status, std = np.array(rows), header == "status", np.char.endswith(header, "_std")
    means, stds = cells[:, ~status & ~std].astype(float), cells[:, std].astype(float)
    return {"mean": means, "std": stds, "status": cells[:, status]}


def miss(here: np.ndarray, there: np.ndarray) -> float:
    return float(np.abs(here - there).max() / np.abs(here).max())


def compare(path: Path) -> dict[str, float]:
    """Return the misses of one model, under the names of ROUNDING."""
    model, misses = pddlvm.load(path), {}
    with tempfile.TemporaryDirectory() as folder:
        for subcommand, table in questions(model).items():
            np.save(f"{folder}/cases.npy", table)
            arguments = [subcommand, path, f"{folder}/cases.npy"]
            here, there = ask([QUERY, *arguments]), ask([*ON_ARM64, *arguments])
            if not np.array_equal(here["status"], there["status"]):
                raise SystemExit(f"{path}: the statuses of {subcommand} differ")
            misses[subcommand] = miss(here["mean"], there["mean"])
            if here["std"].size:
                cancels = subcommand == "forward" and model.summary["forward_map"] == "network"
                name = "a network's forward std" if cancels else "std"
                misses[name] = np.maximum(misses.get(name, 0), miss(here["std"], there["std"]))
    return misses


def main() -> None:
    paths = [path for pattern in FIXTURES for path in sorted(ROOT.glob(pattern))] + list(map(Path, sys.argv[1:]))
    if absent := FORMS.difference(*(forms(pddlvm.load(path).summary) for path in paths)):
        raise SystemExit(f"no model has these forms: {absent}")
    with ThreadPoolExecutor(2) as workers:
        found = dict(zip(paths, workers.map(compare, paths), strict=True))
    faults = []
    for name, limit in ROUNDING.items():
        misses = {path: own[name] for path, own in found.items() if name in own}
        print(f"{name}: {len(misses)} models differ by at most {max(misses.values()):.1e}, of {limit:.0e} allowed")
        faults += [f"{path}: {name} differs by {value:.1e}" for path, value in misses.items() if not value <= limit]
    if faults:
        raise SystemExit("\n".join(faults))


if __name__ == "__main__":
    main()
