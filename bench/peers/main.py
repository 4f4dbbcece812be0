"""Runs the comparisons that are named, and writes their results into docs/performance.md."""

import sys
from importlib import import_module
from typing import Any

from page import publish_race
from tasks import FOLDER

# A title, a module, and the arguments of its compare: the budgets in seconds, the seeds, and the cases to score on.
RACES: dict[str, tuple[Any, ...]] = {
    "thermal": ("thermal block", "snapshots", "thermal_block", [25, 90], 3, 200),
    "darcy": ("Darcy", "snapshots", "darcy", [30, 120], 2, 200),
    "nonlinear": ("nonlinear Poisson", "snapshots", "poisson-nonlinear.toml", [15, 60], 3, 1000),
    "shell": ("bunny", "snapshots", "shell.toml", [50, 120], 2, 40),
    "heat": ("heat by collocation", "heat", [30, 120], 2),
}

if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[1:]:
        if name in RACES:
            title, module, *arguments = RACES[name]
            publish_race(name, title, import_module(module).compare(*arguments))
        else:
            import_module(name).compare()
