"""Compares pddlvm with POD and a Gaussian process, and prints a Markdown table.

solid    3D hyperelasticity in 60 s, from its residual and Jacobian, and again with its own solver beside them
burgers  Burgers' equation in 90 s, from the stacked residual and Jacobian of all its steps
forty    cheap hosts, from 40 calls of their own solvers and nothing else

The error is the mean squared error over the variance on independent draws, as a geometric mean over the seeds.
"""

import argparse
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, geometric_mean

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the hosts' and the peer's matrices are too small for threads
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from costly import scoring
from costly.host import Host
from costly.runs import Budget, Run, run_pddlvm, run_peer
from costly.solid import Solid
from costly.steady import Block, Obstacle, Reaction, Wind
from costly.transient import Burgers, Oscillator, Sod, Torch


@dataclass(frozen=True)
class Comparison:
    hosts: tuple[type[Host], ...]
    rows: tuple[tuple[str, ...], ...]  # for each of pddlvm's rows, what it gets of the host
    budget: Budget
    seeds: int
    draws: int


EQUATIONS = ("residual", "jacobian")
CHEAP_HOSTS = (Burgers, Sod, Block, Reaction, Wind, Obstacle, Torch, Oscillator)
COMPARISONS = {
    "solid": Comparison((Solid,), (EQUATIONS, (*EQUATIONS, "solve", "outputs")), Budget("seconds", 60), 1, 64),
    "burgers": Comparison((Burgers,), (EQUATIONS,), Budget("seconds", 90), 1, 200),
    "forty": Comparison(CHEAP_HOSTS, (("solve",),), Budget("max_solves", 40), 3, 200),
}
HEADER = (
    "host",
    "method",
    "error",
    "over the peer's",
    "by seed",
    "claimed",
    "coverage",
    "full solves",
    "calls of solve",
    "seconds",
    "map",
)


def cells(runs: list[Run], peer: list[Run]) -> list[str]:
    error = geometric_mean(run.error for run in runs)
    claims = [run.claimed_error for run in runs if run.claimed_error]
    return [
        f"{error:.1e}",
        f"{error / geometric_mean(run.error for run in peer):.2g}",
        " ".join(f"{run.error:.1e}" for run in runs),
        f"{geometric_mean(claims):.1e}" if claims else "",
        f"{fmean(run.coverage for run in runs):.1%}",
        f"{fmean(run.full_solves for run in runs):.4g}",
        f"{fmean(run.host_solves for run in runs):.4g}",
        f"{fmean(run.seconds for run in runs):.1f}",
        ", ".join(sorted({run.forward_map for run in runs})),
    ]


def table(comparison: Comparison, arguments: argparse.Namespace) -> Iterator[list[str]]:
    """Yield each row as its runs end."""
    yield list(HEADER)
    yield ["---"] * len(HEADER)
    budget = Budget(comparison.budget.option, arguments.budget or comparison.budget.amount)
    seeds = range(1, 1 + (arguments.seeds or comparison.seeds))
    for host in (kind() for kind in comparison.hosts if not arguments.hosts or kind.name in arguments.hosts):
        truth = scoring.truth(host, comparison.draws)
        peer = [run_peer(host, budget, seed, truth, arguments.cached_peer) for seed in seeds]
        yield [host.name, "POD and GP", *cells(peer, peer)]
        for callbacks in () if arguments.peer_only else comparison.rows:
            ours = [run_pddlvm(host, callbacks, budget, seed, truth) for seed in seeds]
            yield [host.name, f"pddlvm: {', '.join(callbacks)}", *cells(ours, peer)]


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not positive")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("comparison", choices=COMPARISONS)
    parser.add_argument("hosts", nargs="*", metavar="HOST", help="only these of the comparison's hosts")
    parser.add_argument("--peer-only", action="store_true", help="leave pddlvm out")
    parser.add_argument("--cached-peer", action="store_true", help="reuse the peer's last results, where there are any")
    parser.add_argument("--seeds", type=positive, help="how many seeds each side gets")
    parser.add_argument("--budget", type=positive, help="other seconds, or for forty another number of solves")
    arguments = parser.parse_intermixed_args()
    comparison = COMPARISONS[arguments.comparison]
    names = [host.name for host in comparison.hosts]
    if unknown := set(arguments.hosts) - set(names):
        parser.error(f"{arguments.comparison} has no host {min(unknown)}; it has {', '.join(names)}")
    for row in table(comparison, arguments):
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
