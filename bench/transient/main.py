"""Compares pddlvm with POD and a Gaussian process on whole trajectories, and prints a Markdown table.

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

import pddlvm
from costly import scoring
from costly.runs import Budget, run_peer
from transient.hosts import Heat, Large, Plasticity, Shock, Transient

STEP = ("begin", "residual", "jacobian", "advance")
DRAWS = 100
NOISE = 0.02  # of a sensor's standard deviation over the prior
GAPS = 0.2  # the share of the readings that are missing
HEADER = (
    "host",
    "method",
    "error",
    "over the peer's",
    "claimed",
    "coverage",
    "by time",
    "posterior",
    "solves",
    "seconds",
)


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


def compare(comparison: Comparison, arguments: argparse.Namespace) -> None:
    host = comparison.host()
    budget = Budget("seconds", arguments.seconds or comparison.seconds)
    if arguments.max_solves:
        budget = Budget("max_solves", arguments.max_solves)
    truth = scoring.truth(host, DRAWS)
    p, u = host.from_unit(truth.unit), truth.u.reshape(DRAWS, len(host.times), host.unknowns)
    peer = run_peer(host, budget, arguments.seed, truth, arguments.cached_peer)
    show(host.name, "POD and GP", f"{peer.error:.1e}", 1, "", f"{peer.coverage:.1%}", "", "", peer.full_solves,
         f"{peer.seconds:.0f}")  # fmt: skip
    for callbacks in comparison.rows:
        options: dict[str, Any] = {budget.option: budget.amount, "seed": arguments.seed}
        began = time.perf_counter()
        model = problem_of(host, callbacks).train(**options)
        seconds = time.perf_counter() - began
        answer = model.forward(p)
        mean, std = answer.mean.reshape(DRAWS, -1), answer.std.reshape(DRAWS, -1)
        by_time = coverage_by_time(u, answer)
        show(
            host.name,
            "pddlvm: " + ("its step" if callbacks == STEP else "solve"),
            f"{truth.error(mean):.1e}",
            f"{truth.error(mean) / peer.error:.2g}",
            f"{model.summary['forward_error']:.1e}",
            f"{truth.coverage(mean, std):.1%}",
            f"{min(by_time):.1%} to {max(by_time):.1%}",
            f"{posterior_coverage(host, model, p, u):.1%}",
            model.summary["full_solves"],
            f"{seconds:.0f}",
        )


def measure_large(solves: int) -> None:
    host = Large()
    problem = problem_of(host, ("begin", "residual", "jacobian"), linear=True)
    model = problem.train(max_solves=solves)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    sensor, p = model.view(host.sensors), host.from_unit(np.array([[0.3, 0.6]]))[0]
    query = min(timeit.repeat(lambda: sensor.forward(p), number=20, repeat=20)) / 20
    truth = problem.solve(p)[:, host.sensors]
    miss = np.abs(sensor.forward(p).mean - truth).max() / np.abs(truth).max()
    print(f"{solves} solves in {model.summary['seconds']:.0f} s, with a peak of {peak / 1e9:.2f} GB.")
    print(
        f"The model has {len(pickle.dumps(model)) / 1e6:.1f} MB, and an error of {model.summary['forward_error']:.1e}."
    )
    print(f"One sensor's history takes {1e3 * query:.3f} ms, and misses by {miss:.1e} of its peak.")


def show(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("host", choices=[*COMPARISONS, "large"])
    parser.add_argument("--seconds", type=int, help="another time for both sides")
    parser.add_argument("--max-solves", type=int, help="a number of solves for both sides, in the place of the time")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cached-peer", action="store_true", help="reuse the peer's last result, if there is one")
    arguments = parser.parse_args()
    if arguments.host == "large":
        measure_large(arguments.max_solves or 16)
        return
    show(*HEADER)
    show(*["---"] * len(HEADER))
    compare(COMPARISONS[arguments.host], arguments)


if __name__ == "__main__":
    main()
