"""Runs bench/cube.c with a million unknowns, and publishes what it prints."""

import json
import subprocess

from page import publish, scaled, short, table

SIDE, CASES, SECONDS = 100, 20, 240
HEADER = ("time", "of it in the host", "memory", "vectors", "solves", "forward MNSE", "error", "coverage")

if __name__ == "__main__":
    command = ["build/bin/bench-cube", str(scaled(SIDE, least=16)), str(scaled(CASES)), f"seconds = {scaled(SECONDS)}"]
    run = json.loads(subprocess.check_output(command))
    cost = [f"{run['seconds']:.0f} s", f"{run['host_seconds']:.0f} s", f"{run['kilobytes'] / 2**20:.1f} GB"]
    scores = [short(run["mnse"]), short(run["error"]), f"{run['coverage']:.1%}"]
    publish("cube", table(HEADER, [[*cost, str(run["vectors"]), str(run["solves"]), *scores]]))
