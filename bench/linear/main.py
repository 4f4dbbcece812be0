"""Trains linear hosts with default options, scores each on fresh solves, and prints a Markdown table.

The error is the mean squared error over the variance. `rivals` needs the packages in cmake/requirements/peers.txt.
"""

import argparse
import os
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "2" if "rivals" in sys.argv else "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np

import pddlvm
from linear.hosts import Cavity, Channel, Field, Host, Strips, Waves
from linear.scoring import median_seconds, truth

DRAWS, INVERTED = 400, 100
RUNS: dict[str, tuple[Callable[[], Host], float]] = {
    "flow-64": (lambda: Waves(64), 90),
    "flow-256": (lambda: Waves(256), 120),
    "field": (Field, 90),
    "strips-10": (lambda: Strips(10), 60),
    "strips-1000": (lambda: Strips(1000), 60),
    "cavity": (Cavity, 60),
    "channel": (Channel, 60),
    "source-64": (lambda: Waves(64, driven=False), 90),
    "source-256": (lambda: Waves(256, driven=False), 120),
}
HEADER = "host, map, vectors, error, coverage, inverse, seconds, solves, a query, in a batch, a solve, warnings"


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def score(host: Host, seconds: float) -> None:
    warnings.simplefilter("ignore", pddlvm.TrainingWarning)  # the table has their codes
    model = host.problem().train(seconds=seconds)
    fresh, summary = truth(host, DRAWS), model.summary
    answer = model.forward(fresh.p)
    misses = model.inverse(fresh.u[:INVERTED]).mean - fresh.p[:INVERTED]
    print_row(
        host.name,
        summary["forward_map"],
        summary["basis_size"],
        f"{fresh.error(answer.mean):.1e}",
        f"{fresh.coverage(answer.mean, answer.std):.1%}",
        f"{np.median(np.mean(misses**2, axis=0) / fresh.p.var(axis=0)):.1e}",
        f"{summary['seconds']:.0f}",
        summary["full_solves"],
        f"{1e6 * median_seconds(lambda: model.forward(fresh.p[0]), 100):.0f} µs",
        f"{1e6 * median_seconds(lambda: model.forward(fresh.p), 3) / DRAWS:.0f} µs",
        f"{1e3 * fresh.seconds:.1f} ms",
        " ".join(summary["warning_codes"]),
    )


def score_rivals() -> None:
    from linear.rivals import fourier_operator, gaussian_process

    for modes, seconds in ((64, 90), (256, 120)):
        host = Waves(modes)
        fresh = truth(host, DRAWS)
        for train in (gaussian_process, fourier_operator):
            began = time.perf_counter()
            rival = train(host, seconds)
            taken = time.perf_counter() - began
            error = fresh.error(rival.predict(fresh.p))
            print_row(host.name, train.__name__, "", f"{error:.1e}", "", "", f"{taken:.0f}", rival.solves, *[""] * 4)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(RUNS)} and rivals; by default all")
    names = parser.parse_args().names or [*RUNS, "rivals"]
    print_row(*HEADER.split(", "))
    print_row(*["---"] * len(HEADER.split(", ")))
    for name in names:
        if name == "rivals":
            score_rivals()
        else:
            make, seconds = RUNS[name]
            score(make(), seconds)


if __name__ == "__main__":
    main()
