"""Runs the comparisons that are named, and writes their results into docs/performance.md."""

import sys
from importlib import import_module
from typing import Any

from page import FOLDER, scaled
from race import publish_race

# A title, a module, and the arguments of its compare: a task, budgets in seconds, seeds, and the cases to score on.
RACES: dict[str, tuple[Any, ...]] = {
    "thermal": ("thermal block", "snapshots", "thermal_block", [20, 60], 1, 200),
    "darcy": ("Darcy", "snapshots", "darcy", [20, 60], 1, 200),
    "nonlinear": ("nonlinear Poisson", "snapshots", "poisson-nonlinear.toml", [15, 60], 2, 1000),
    "shell": ("bunny", "snapshots", "shell.toml", [50, 120], 1, 40),
    "heat": ("heat by collocation", "heat", "heat.toml", [30, 120], 1, 200),
}

if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[1:]:
        if name in RACES:
            title, module, task, budgets, seeds, cases = RACES[name]
            runs = import_module(module).compare(task, list(map(scaled, budgets)), seeds, scaled(cases))
            publish_race(name, title, runs)
        else:
            import_module(name).compare()
