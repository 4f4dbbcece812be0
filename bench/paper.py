"""Trains the paper's problem files with pddlvm-train, and scores them with bench/accuracy."""

import json
import os
import re
import subprocess
import sys
import time
from typing import Any

from page import FOLDER, publish, scaled, short, table

# Vadeboncoeur et al. (2023), in the columns of the two tables.
PUBLISHED_POISSON = ["as published", "", "6.8e-4", "", "2.4e-3", "29.6%, 87.0%"]
PUBLISHED_BUNNY = ["the paper, on a GPU", "16.6 h", "2.8e-3", "7.5e-3", "", "3.5 ms"]


def measure(example: str, budget: str, amount: int, cases: int, *flags: str, **options: object) -> dict[str, Any]:
    """Return the scores, and the cells that several tables have."""
    problem, model = f"examples/{example}.toml", FOLDER / "model.pddlvm"
    began = time.monotonic()
    with (FOLDER / "train.log").open("w") as log:
        command = ["build/bin/pddlvm-train", problem, "-o", str(model), budget, str(scaled(amount))]
        command += [f"--set=train.{key}={value!r}" for key, value in options.items()]
        _, status, usage = os.wait4(subprocess.Popen(command, stderr=log).pid, 0)
    if status != 0:
        raise SystemExit(f"{problem} did not train: see {log.name}")
    seconds = time.monotonic() - began
    scores = json.loads(
        subprocess.check_output(["build/bench/accuracy", problem, model, "--cases", str(scaled(cases)), *flags])
    )
    return {
        **scores,
        "errors": [f"{seconds:.0f} s", short(scores["forward"]), short(scores["inverse"])],
        "coverage": f"{scores['forward_coverage']:.1%}, {scores['inverse_coverage']:.1%}",
        "cost": [f"{usage.ru_maxrss / 1024:,.0f} MB", f"{scores['solves']:,}", scores["forward_map"]],
    }


def poisson() -> str:
    runs = {name: measure(name, "--seconds", 30, 1000) for name in ("poisson-linear", "poisson-sensors")}
    runs["poisson-nonlinear"] = measure("poisson-nonlinear", "--seconds", 60, 1000, "--newton")
    finer = 'the same, with `width = 96` and `polish = "always"`'
    runs[finer] = measure("poisson-nonlinear", "--seconds", 60, 1000, width=96, polish="always")
    header = ["problem", "time", "forward MNSE", "inverse MNSE", "coverage", "memory", "solves", "map"]
    rows = [[name, *run["errors"], run["coverage"], *run["cost"]] for name, run in runs.items()]
    newton = runs["poisson-nonlinear"]["newton"]
    return (
        f"{table(header, rows)}\n\nOn poisson-nonlinear, Newton's method needs {newton['from_model']:.1f} iterations "
        f"from the model's answer, and {newton['from_centre']:.1f} from the centre's solution.\n"
        f"The residual gives the size of an answer's error within {newton['worst_estimate']:.0%}."
    )


def paper() -> str:
    run = measure("paper/poisson-nonlinear", "--steps", 1_000_000, 1000)
    header = ["", "time", "forward MNSE", "inverse MNSE", "on the network's answers", "coverage"]
    ours = ["as we run it", *run["errors"], short(run["inverse_on_own"]), run["coverage"]]
    return table(header, [ours, PUBLISHED_POISSON])


def bunny() -> str:
    run = measure("shell", "--seconds", 300, 100)
    header = ["", "time", "forward MNSE", "inverse MNSE", "coverage", "a whole-field query", "memory", "solves", "map"]
    ours = ["pddlvm", *run["errors"], run["coverage"], f"{1e3 * run['query_seconds']:.2f} ms", *run["cost"]]
    return table(header, [ours, PUBLISHED_BUNNY])


def element() -> str:
    """The test that verifies the element logs each mesh's miss."""
    log = subprocess.check_output(["go", "test", "-count=1", "-v", "-run=ShellsConverge", "./problem"], text=True)
    cells: dict[str, list[str]] = {}
    for case, elements, miss in re.findall(r"go:\d+: (.+), (\d+) elements: \S+ off by (\S+)", log):
        cells.setdefault(case, []).append(f"{int(elements):,}: {miss}")
    if not cells:
        raise SystemExit(f"the test logged no deflection:\n{log}")
    return table(["case", "coarse", "finer", "finest"], ([case, *misses] for case, misses in cells.items()))


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    publish(sys.argv[1], {run.__name__: run for run in (poisson, paper, bunny, element)}[sys.argv[1]]())
