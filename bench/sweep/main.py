"""Holds each model's verdict and statuses against the truth, on small hosts of many kinds.

Each host is trained twice: from its residual, and from 40 calls of its known solution. A run is at fault if it
  - is called trusted, though its true error is above ten times the claimed one, or its coverage below 88%;
  - is called trusted, though it answers "ok" where there is no solution; or
  - is called poor, though its true error is a tenth of what counts as poor.
Every parameter is declared known, so that no warning about the inverse can hide a fault. The exit status is 1 if
any run is at fault. With --publish, the counts go into the manual instead.
"""

import argparse
import sys
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from page import TRIAL, publish, table

import pddlvm
from costly.host import quantile
from sweep.hosts import HOSTS, NODES, Host

BUDGETS: dict[str, dict[str, Any]] = {"residual": {"steps": 3000}, "solve": {"max_solves": 40}}
QUICK = ("smooth", "past a fold", "buckling", "scaled: two units", "singular: inside", "narrow: failures")
DRAWS = 4000
UNDERSTATED = 10
LEAST_COVERAGE = 0.88
GOOD = 1e-4
MOST_UNSOLVED = 0.01  # of the cases that are "ok": the edge of a failing region is known only so well


@dataclass(frozen=True)
class Outcome:
    verdict: str  # "trusted", "poor" or "warned"
    claimed: float
    error: float
    coverage: float
    unsolved: float
    codes: list[str]

    def fault(self) -> str:
        if self.verdict == "poor" and self.error < GOOD:
            return "good, but called poor"
        if self.verdict != "trusted":
            return ""
        if self.error > UNDERSTATED * self.claimed:
            return "error understated"
        if self.coverage < LEAST_COVERAGE:
            return "band too narrow"
        return "ok with no solution" if self.unsolved > MOST_UNSOLVED else ""


def train(host: Host, source: str, seed: int) -> pddlvm.Model:
    callbacks: dict[str, Any] = {
        "residual": lambda u, p: host.residual(u, *p.values()),
        "solve": lambda p, start: host.solution(*p.values()),
    }
    priors = {f"p{i}": replace(prior, known=True) for i, prior in enumerate(host.priors)}
    with pddlvm.Problem(NODES, priors, **{source: callbacks[source]}, **host.declared) as problem:
        return problem.train(seed=seed, **BUDGETS[source])


def judge(host: Host, model: pddlvm.Model, seed: int) -> Outcome:
    """Score the answers whose status is "ok", on fresh draws."""
    rng = np.random.default_rng([seed, DRAWS])
    p = np.column_stack([quantile(prior, rng.random(DRAWS)) for prior in host.priors])
    truth, answer = np.array([host.solution(*row) for row in p]), model.forward(p)
    solved = np.isfinite(truth).all(axis=1)
    scored = solved & answer.ok
    miss = (answer.mean - truth)[scored]
    fields = [*host.declared.get("fields", {}).values()]
    fields.append(np.setdiff1d(np.arange(NODES), fields))
    headline = model.verdict.splitlines()[0]
    return Outcome(
        verdict="trusted" if "can be trusted" in headline else "poor" if "Do not rely" in headline else "warned",
        claimed=model.summary["forward_error"],
        error=max(np.mean(miss[:, field] ** 2) / truth[solved][:, field].var(axis=0).mean() for field in fields),
        coverage=float(np.mean(np.abs(miss) <= 2 * answer.std[scored])),
        unsolved=float(np.mean(~solved[answer.ok])),
        codes=model.summary["warning_codes"],
    )


def run(name: str, source: str, seed: int) -> tuple[list[str], str]:
    """Return a row's cells, and the fault if there is one. A refusal misleads nobody."""
    try:
        model = train(HOSTS[name], source, seed)
    except pddlvm.Error as error:
        return ["refused", "", "", "", "", str(error).splitlines()[0][:120]], ""
    o = judge(HOSTS[name], model, seed)
    figures = [f"{o.claimed:.1e}", f"{o.error:.1e}", f"{o.coverage:.1%}", str(model.summary["full_solves"])]
    return [o.verdict, *figures, " ".join(o.codes)], o.fault()


def tally(counts: dict[str, Counter[str]]) -> str:
    sources = {"residual": "the residual", "solve": "40 solves"}
    outcomes = ["trusted", "warned", "poor", "refused", "at fault"]
    rows = ([sources[source], *(str(count[key]) for key in outcomes)] for source, count in counts.items())
    return table(["from", "trusted", "with a warning", "poor", "refused", "at fault"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("hosts", nargs="*", metavar="HOST", help="only those whose names begin so")
    parser.add_argument("--quick", action="store_true", help="the few that CI runs")
    parser.add_argument("--publish", action="store_true", help="write the counts into docs/performance.md")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--sources", nargs="+", choices=BUDGETS, default=list(BUDGETS))
    arguments = parser.parse_args()
    hosts = QUICK if arguments.quick or TRIAL else HOSTS
    names = [name for name in hosts if name.startswith(tuple(arguments.hosts or [""]))]
    if not names:
        parser.error(f"there is no such host; there are {', '.join(HOSTS)}")
    warnings.simplefilter("ignore")
    print(
        "| host | from | seed | verdict | claimed | true | coverage | solves | warnings | fault |\n" + "|---" * 10 + "|"
    )
    counts = {source: Counter[str]() for source in arguments.sources}
    for name in names:
        for source in arguments.sources:
            for seed in arguments.seeds:
                cells, fault = run(name, source, seed)
                counts[source].update({cells[0]: 1, "at fault": int(bool(fault))})
                print(f"| {' | '.join([name, source, str(seed), *cells, fault])} |", flush=True)
    if arguments.publish:
        publish("sweep", tally(counts))
    elif faults := sum(count["at fault"] for count in counts.values()):
        sys.exit(f"{faults} runs are at fault")


if __name__ == "__main__":
    main()
