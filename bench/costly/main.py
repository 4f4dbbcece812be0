"""Compares pddlvm with POD and a Gaussian process.

solid    3D hyperelasticity in 60 s, from its residual and Jacobian, and again with its own solver beside them
burgers  Burgers' equation in 90 s, from the stacked residual and Jacobian of all its steps
forty    cheap hosts, from 40 calls of their own solvers and nothing else

The error is the mean squared error over the variance on independent draws, as a geometric mean over the seeds.
"""

import os
import sys
from statistics import fmean, geometric_mean

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the hosts' and the peer's matrices are too small for threads

from page import publish, scaled, short, table, times

from costly import scoring
from costly.host import Host
from costly.runs import Budget, Run, run_pddlvm, run_peer
from costly.solid import Solid
from costly.steady import Block, Obstacle, Reaction, Wind
from costly.transient import Burgers, Oscillator, Sod, Torch

EQUATIONS = ("residual", "jacobian")
CHEAP_HOSTS: dict[str, type[Host]] = {
    "Burgers' front": Burgers,
    "Sod's shock tube": Sod,
    "a thermal block at a contrast of 1,000": Block,
    "nonlinear reaction": Reaction,
    "a plume in a turning wind": Wind,
    "a membrane on an obstacle": Obstacle,
    "a moving torch": Torch,
    "Duffing's oscillator": Oscillator,
}


def in_equal_time(host: Host, seconds: int, draws: int, *givens: tuple[str, ...]) -> str:
    """Return a table with a row for the peer, and one for each set of the host's callbacks that pddlvm is given."""
    budget, truth = Budget("seconds", scaled(seconds)), scoring.truth(host, scaled(draws))
    runs = {"the peer": run_peer(host, budget, 1, truth)}
    for given in givens:
        runs[f"pddlvm, from {', '.join(given)}"] = run_pddlvm(host, given, budget, 1, truth)
    rows = (
        [method, short(run.error), f"{run.coverage:.1%}", f"{run.full_solves:,}", f"{run.seconds:.0f}"]
        for method, run in runs.items()
    )
    return table(["method", "error", "coverage", "solves", "seconds"], rows)


def with_forty_solves(host: Host) -> list[str]:
    budget, truth = Budget("max_solves", 40), scoring.truth(host, scaled(200))
    seeds = range(1, 1 + scaled(3, least=1))
    sides: list[list[Run]] = [
        [run_peer(host, budget, seed, truth) for seed in seeds],
        [run_pddlvm(host, ("solve",), budget, seed, truth) for seed in seeds],
    ]
    peer, ours = (geometric_mean(run.error for run in runs) for runs in sides)
    coverages = (f"{fmean(run.coverage for run in runs):.1%}" for runs in sides)
    seconds = (f"{fmean(run.seconds for run in runs):.1f}" for runs in sides)
    return [short(peer), short(ours), times(peer / ours), *coverages, *seconds]


def forty() -> str:
    header = ["host", "the peer", "pddlvm", "times lower", "the peer's coverage", "ours", "the peer's seconds", "ours"]
    return table(header, ([name, *with_forty_solves(make())] for name, make in CHEAP_HOSTS.items()))


COMPARISONS = {
    "solid": lambda: in_equal_time(Solid(), 60, 64, EQUATIONS, (*EQUATIONS, "solve", "outputs")),
    "burgers": lambda: in_equal_time(Burgers(), 90, 200, EQUATIONS),
    "forty": forty,
}

if __name__ == "__main__":
    publish(sys.argv[1], COMPARISONS[sys.argv[1]]())
