"""One run of either side, timed and scored."""

import time
from dataclasses import dataclass
from typing import Any

import pddlvm
from costly import peer
from costly.host import Case, Floats, Host
from costly.scoring import Truth


@dataclass(frozen=True)
class Budget:
    """An option of `train`, "seconds" or "max_solves", and its value."""

    option: str
    amount: int


@dataclass(frozen=True)
class Run:
    error: float
    coverage: float
    full_solves: int  # as the side reports them
    host_solves: int  # calls of the host's `solve`
    seconds: float
    forward_map: str
    claimed_error: float | None = None


class Counted(Host):
    """A host that counts the calls of its `solve`."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self.name = host.name
        self.parameters = host.parameters
        self.dofs = host.dofs
        self.most_snapshots = host.most_snapshots
        self.solves = 0

    def solve(self, p: Case, start: Floats | None = None) -> Floats:
        self.solves += 1
        return self._host.solve(p, start)


def run_pddlvm(host: Host, callbacks: tuple[str, ...], budget: Budget, seed: int, truth: Truth) -> Run:
    """Train with default options. `callbacks` names the host's attributes that `Problem` gets."""
    counted = Counted(host)
    given = {name: getattr(counted if name == "solve" else host, name) for name in callbacks}
    options: dict[str, Any] = {budget.option: budget.amount, "seed": seed}
    began = time.perf_counter()
    with pddlvm.Problem(host.dofs, host.parameters, name=host.name, **given) as problem:
        model = problem.train(**options)
    seconds = time.perf_counter() - began
    answer = model.forward(host.from_unit(truth.unit))
    return Run(
        error=truth.error(answer.mean),
        coverage=truth.coverage(answer.mean, answer.std),
        full_solves=model.summary["full_solves"],
        host_solves=counted.solves,
        seconds=seconds,
        forward_map=model.summary["forward_map"],
        claimed_error=model.summary["forward_error"],
    )


def run_peer(host: Host, budget: Budget, seed: int, truth: Truth) -> Run:
    counted = Counted(host)
    build = peer.within_seconds if budget.option == "seconds" else peer.with_solves
    began = time.perf_counter()
    surrogate = build(counted, budget.amount, seed)
    seconds = time.perf_counter() - began
    mean, std = surrogate.predict(host.standardised(truth.unit))
    return Run(
        error=truth.error(mean),
        coverage=truth.coverage(mean, std),
        full_solves=surrogate.solves,
        host_solves=counted.solves,
        seconds=seconds,
        forward_map=" + ".join(surrogate.regressions),
    )
