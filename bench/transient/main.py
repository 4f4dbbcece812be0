"""Compares pddlvm with POD and a Gaussian process on whole trajectories, and writes a table for each host.

heat        nonlinear heat with a moving source in 120 s, from its step
plasticity  a load that reverses in 60 s, from its step, and again from its own solver alone
shock       inviscid Burgers in 90 s, from its explicit solver
large       100,000 unknowns and 1,000 steps: the memory, the model's size and a sensor's query, with no peer

The error is the mean squared error over the variance on independent draws. The coverage is also given for the times
at which it is lowest and highest, and for the posterior of the parameters from three noisy sensors with gaps.
"""

import argparse
import os
import pickle
import resource
import sys
import time
import timeit
from dataclasses import dataclass
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the hosts' and the peer's matrices are too small for threads
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from page import publish, scaled, short, table, times

import pddlvm
from costly import scoring
from costly.runs import Budget, run_peer
from transient.hosts import Heat, Large, Plasticity, Shock, Transient

STEP = ("begin", "residual", "jacobian", "advance")
DRAWS = 100
LARGE_SOLVES = 16
NOISE = 0.02  # of a sensor's standard deviation over the prior
GAPS = 0.2  # the share of the readings that are missing
HEADER = ("error", "times ours", "claimed", "coverage", "by time", "posterior", "solves", "seconds")


@dataclass(frozen=True)
class Comparison:
    host: type[Transient]
    seconds: int
    rows: tuple[tuple[str, ...], ...]  # for each of pddlvm's rows, what it gets of the host


COMPARISONS = {
    "heat": Comparison(Heat, 120, (STEP,)),
    "plasticity": Comparison(Plasticity, 60, (STEP, ("solve",))),
    "shock": Comparison(Shock, 90, (("solve",),)),
}


def problem_of(host: Transient, callbacks: tuple[str, ...], **more: Any) -> pddlvm.Problem:
    given = {name: (lambda p, _: host.run(p)) if name == "solve" else getattr(host, name) for name in callbacks}
    return pddlvm.Problem(host.unknowns, host.parameters, times=host.times, name=host.name, **(more | given))


def coverage_by_time(truth: Any, answer: pddlvm.Answer) -> list[float]:
    spread = truth.std(axis=0)
    varying, covered = spread > scoring.VARYING * spread.max(), np.abs(answer.mean - truth) <= 2 * answer.std
    return [covered[:, level, entries].mean() for level, entries in enumerate(varying) if entries.any()]


def posterior_coverage(host: Transient, model: pddlvm.Model, p: Any, truth: Any) -> float:
    random = np.random.default_rng(scoring.SEED)
    clean = truth[:, ::5][..., host.sensors]
    noise = NOISE * np.sqrt(clean.var(axis=0).mean(axis=0))
    y = np.where(random.random(clean.shape) < GAPS, np.nan, clean + noise * random.standard_normal(clean.shape))
    low, high = model.infer(y, host.sensors, noise, times=host.times[::5]).parameters.interval(0.95)
    return float(np.mean((low <= p) & (p <= high)))


def our_row(
    host: Transient, callbacks: tuple[str, ...], truth: scoring.Truth, **options: Any
) -> tuple[float, list[str]]:
    """Return the error, and a row of the table."""
    p, u = host.from_unit(truth.unit), truth.u.reshape(len(truth.u), len(host.times), host.unknowns)
    began = time.perf_counter()
    model = problem_of(host, callbacks).train(**options)
    seconds = time.perf_counter() - began
    answer = model.forward(p)
    mean, std = answer.mean.reshape(truth.u.shape), answer.std.reshape(truth.u.shape)
    by_time = coverage_by_time(u, answer)
    return truth.error(mean), [
        "pddlvm, from " + ("its step" if callbacks == STEP else "`solve`"),
        short(truth.error(mean)),
        "",
        short(model.summary["forward_error"]),
        f"{truth.coverage(mean, std):.1%}",
        f"{100 * min(by_time):.1f} to {max(by_time):.1%}",
        f"{posterior_coverage(host, model, p, u):.1%}",
        f"{model.summary['full_solves']:,}",
        f"{seconds:.0f}",
    ]


def compare(comparison: Comparison, seed: int) -> str:
    host, seconds = comparison.host(), scaled(comparison.seconds)
    truth = scoring.truth(host, scaled(DRAWS))
    peer = run_peer(host, Budget("seconds", seconds), seed, truth)
    runs = [our_row(host, callbacks, truth, seconds=seconds, seed=seed) for callbacks in comparison.rows]
    rows, ratios = [row for _, row in runs], ", ".join(times(peer.error / error) for error, _ in runs)
    costs = [f"{peer.full_solves:,}", f"{peer.seconds:.0f}"]
    rows.append(["POD and a Gaussian process", short(peer.error), ratios, "", f"{peer.coverage:.1%}", "", "", *costs])
    return table([f"{host.name}, {seconds} s", *HEADER], rows)


def measure_large(solves: int) -> str:
    host = Large()
    problem = problem_of(host, ("begin", "residual", "jacobian"), linear=True)
    model = problem.train(max_solves=solves)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    sensor, p = model.view(host.sensors), host.from_unit(np.array([[0.3, 0.6]]))[0]
    query = min(timeit.repeat(lambda: sensor.forward(p), number=20, repeat=20)) / 20
    truth = problem.solve(p)[:, host.sensors]
    miss = np.abs(sensor.forward(p).mean - truth).max() / np.abs(truth).max()
    return (
        f"It trains from {solves} solves in {model.summary['seconds']:.0f} s, with a peak of {peak / 1e9:.1f} GB. "
        f"Its model has {len(pickle.dumps(model)) / 1e6:.0f} MB, and one sensor's history takes {1e6 * query:.0f} µs. "
        f"In one fresh solve, that history misses by {short(miss)} of its peak."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("host", choices=[*COMPARISONS, "large"])
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    name = arguments.host
    text = measure_large(scaled(LARGE_SOLVES)) if name == "large" else compare(COMPARISONS[name], arguments.seed)
    publish(f"time-{name}", text)


if __name__ == "__main__":
    main()
