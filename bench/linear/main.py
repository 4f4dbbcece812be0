"""Trains linear hosts with default options, and scores each on fresh solves. With `rivals`, other methods do.

`rivals` needs the packages in cmake/requirements/peers.txt.
"""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator

os.environ.setdefault("OPENBLAS_NUM_THREADS", "2" if "rivals" in sys.argv else "1")

import numpy as np
from page import publish, scaled, short, table

import pddlvm
from linear.hosts import Cavity, Channel, Field, Host, Strips, Waves
from linear.scoring import median_seconds, truth

DRAWS, INVERTED = scaled(400), 100
FLOW_SECONDS = {64: 90, 256: 120}  # by the number of modes
RUNS: dict[str, tuple[Callable[[], Host], int]] = {
    "flow through a lognormal field of 64 modes": (lambda: Waves(64), FLOW_SECONDS[64]),
    "the same with 256 modes": (lambda: Waves(256), FLOW_SECONDS[256]),
    "the same with a `RandomField`": (Field, 90),
    "six strips at a contrast of 1,000": (lambda: Strips(1000), 60),
    "a complex cavity with lightly damped resonances": (Cavity, 60),
    "a channel of varying shape, with a wind": (Channel, 60),
    "256 modes, fed by an even source": (lambda: Waves(256, driven=False), FLOW_SECONDS[256]),
}
HEADER = "host, budget, vectors, error, coverage, inverse, seconds, solves, a query, in a batch, a solve"


def score(host: Host, seconds: int) -> list[str]:
    model = host.problem().train(seconds=seconds)
    fresh, summary = truth(host, DRAWS), model.summary
    print(host.name, "by its", summary["forward_map"], *summary["warning_codes"], flush=True)
    answer = model.forward(fresh.p)
    misses = model.inverse(fresh.u[:INVERTED]).mean - fresh.p[:INVERTED]
    return [
        f"{seconds} s",
        str(summary["basis_size"]),
        short(fresh.error(answer.mean)),
        f"{fresh.coverage(answer.mean, answer.std):.1%}",
        short(np.median(np.mean(misses**2, axis=0) / fresh.p.var(axis=0))),
        f"{summary['seconds']:.0f}",
        f"{summary['full_solves']:,}",
        f"{1e6 * median_seconds(lambda: model.forward(fresh.p[0]), 100):,.0f} µs",
        f"{1e6 * median_seconds(lambda: model.forward(fresh.p), 3) / DRAWS:,.0f} µs",
        f"{1e3 * fresh.seconds:.1f} ms",
    ]


def score_rivals() -> Iterator[list[str]]:
    from linear.rivals import fourier_operator, gaussian_process

    rivals = {"POD and a tuned Gaussian process": gaussian_process, "neuraloperator's FNO": fourier_operator}
    for modes, seconds in FLOW_SECONDS.items():
        host = Waves(modes)
        fresh = truth(host, DRAWS)
        for method, train in rivals.items():
            began = time.perf_counter()
            rival = train(host, scaled(seconds))
            taken = time.perf_counter() - began
            error = fresh.error(rival.predict(fresh.p))
            yield [f"{modes} modes", method, short(error), f"{rival.solves:,}", f"{taken:.0f}", rival.form]


if __name__ == "__main__":
    warnings.simplefilter("ignore", pddlvm.TrainingWarning)  # their codes are printed
    if sys.argv[1:] == ["rivals"]:
        publish("rivals", table(["host", "method", "error", "solves", "seconds", "what it used"], score_rivals()))
    else:
        rows = [[name, *score(make(), scaled(seconds))] for name, (make, seconds) in RUNS.items()]
        publish("linear", table(HEADER.split(", "), rows))
