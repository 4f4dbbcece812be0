"""Publishes the errors that several methods reach in the same time."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from page import PAGE, publish, short, table, times


@dataclass
class Run:
    method: str
    budget: float
    seconds: float
    mnse: float
    solves: int
    form: str  # what the method used


def typical(runs: list[Run], method: str, budget: float) -> tuple[list[Run], float]:
    """Return a method's runs with a budget, and the geometric mean of their errors."""
    own = [run for run in runs if (run.method, run.budget) == (method, budget)]
    return own, float(np.exp(np.mean(np.log([run.mnse for run in own]))))


def publish_race(name: str, title: str, finished: Iterable[Run]) -> None:
    """Publish the errors at the longest budget as a table, and those at every budget as a plot."""
    runs = []
    for run in finished:
        print(run, flush=True)
        runs.append(run)
    methods, longest = list(dict.fromkeys(run.method for run in runs)), max(run.budget for run in runs)
    ours, rows = typical(runs, "pddlvm", longest)[1], []
    for method in methods:
        own, error = typical(runs, method, longest)
        each = ", ".join(short(run.mnse) for run in own)
        seconds, solves = np.mean([(run.seconds, run.solves) for run in own], axis=0)
        ratio = "" if method == "pddlvm" else times(error / ours)
        rows.append([method, each, ratio, f"{seconds:.0f}", f"{solves:,.0f}", own[0].form])
    plot(PAGE.with_name("figures") / f"{name}.svg", title, runs, methods)
    header = [title, "MNSE of each seed", "times ours", "seconds", "solves", "what it used"]
    publish(name, f"{table(header, rows)}\n\n![{title}: MNSE against time](figures/{name}.svg)")


def plot(path: Path, title: str, runs: list[Run], methods: list[str]) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 2.6), layout="constrained")
    axes = figure.subplots()
    for method in methods:
        points = [typical(runs, method, budget) for budget in sorted({r.budget for r in runs if r.method == method})]
        seconds = [np.mean([run.seconds for run in own]) for own, _ in points]
        axes.semilogy(seconds, [error for _, error in points], "o-", label=method)
    axes.set(title=title, xlabel="seconds", ylabel="MNSE", xlim=(0, None))
    figure.legend(loc="outside right center", frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "pddlvm"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
