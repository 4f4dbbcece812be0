"""Runs the comparisons that are named, and writes their results into docs/performance.md."""

import os
import sys
from importlib import import_module

import heat
import snapshots
from page import publish_race
from tasks import FOLDER

SEEDS = int(os.environ.get("SEEDS", "2"))

RACES = {
    "thermal": ("thermal block", lambda: snapshots.compare("thermal_block", [25, 90], SEEDS, 200)),
    "darcy": ("Darcy", lambda: snapshots.compare("darcy", [30, 120], SEEDS, 200)),
    "nonlinear": ("nonlinear Poisson", lambda: snapshots.compare("poisson-nonlinear.toml", [15, 60], SEEDS, 1000)),
    "shell": ("bunny", lambda: snapshots.compare("shell.toml", [120], SEEDS, 40)),
    "heat": ("heat by collocation", lambda: heat.compare([30, 120], SEEDS)),
}

if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[1:]:
        if name in RACES:
            publish_race(name, RACES[name][0], RACES[name][1]())
        else:
            import_module(name).compare()
