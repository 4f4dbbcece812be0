"""Speed, memory and traffic under MPI. It starts itself on the ranks that each measure needs."""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from cases import Floats
from page import publish, scaled, table
from scipy.linalg import solve_banded

import pddlvm

PRIORS = {"k": pddlvm.LogUniform(0.5, 2, size=4), "f": pddlvm.Uniform(4, 8, known=True)}


def rod(n: int, comm: Any = None, shares: list[int] | None = None, wait: float = 0) -> pddlvm.Problem:
    """-(k u')' + 5 u^3 = f on n nodes. With shares, each rank has so many parts of the rows, and a block of P."""
    ends = np.r_[0, np.cumsum(shares)] * n // sum(shares) if shares else np.array([0, n])
    part = comm.rank if shares else 0
    first, end, owners = ends[part], ends[part + 1], np.flatnonzero(np.diff(ends)).tolist()
    material, h = 4 * np.arange(first, end + 1) // (n + 1), 1 / (n + 1)
    band = np.outer([-1, 2, -1], np.ones(end - first)) / h**2

    def diffusion(vectors: Floats, p: dict[str, Any]) -> Floats:
        wide = np.pad(vectors, ((0, 0), (1, 1)))
        if shares:
            edges = comm.allgather(wide[:, [1, -2]])
            if first < end and (at := owners.index(part)) > 0:
                wide[:, 0] = edges[owners[at - 1]][:, 1]
            if first < end < n:
                wide[:, -1] = edges[owners[at + 1]][:, 0]
        return np.asarray(-np.diff(p["k"][material] * np.diff(wide)) / h**2)

    def residual(u: Floats, p: dict[str, Any]) -> Floats:
        until = time.thread_time() + wait
        while time.thread_time() < until:
            pass
        return np.asarray(diffusion(u[None], p)[0] + 5 * u**3 - p["f"])

    return pddlvm.Problem(
        int(end - first),
        PRIORS,
        residual,
        tangent=lambda u, p, v: diffusion(v, p) + 15 * u**2 * v,
        preconditioner=lambda r, _: solve_banded((1, 1), band, r.T).T if r.size else r,
        transposable=True,
        comm=comm,
        distributed=bool(shares),
    )


def pool_seconds(comm: Any, _: None) -> float:
    """Return the time from the pool's first entry to the end, XLA's compiler included. A residual takes 5 ms."""
    began: dict[str, float] = {}

    def watch(now: pddlvm.Progress) -> None:
        began.setdefault(now.stage, now.seconds)

    rod(400, comm, wait=5e-3).train(steps=256, pool=scaled(1500), threads=1, calibration="none", progress=watch)
    return began["done"] - began["pool"]


def megabytes(comm: Any, _: list[int]) -> dict[str, float]:
    """Return the most that a rank's peak memory grows from one million unknowns in all to two.

    The equations are pointwise, so that the preconditioner, and with it the work, is the same on any number of ranks.
    """

    def peak(n: int) -> Floats:
        x = (np.arange(n // comm.size) + comm.rank * (n // comm.size)) / n

        def residual(u: Floats, p: dict[str, Any]) -> Floats:
            return np.asarray(np.interp(x, np.linspace(0, 1, 4), p["k"]) * u - p["f"])

        problem = pddlvm.Problem(
            len(x), PRIORS, residual, preconditioner=lambda r, _: r, linear=True, comm=comm, distributed=True
        )
        model = problem.train(steps=1, pool=16, basis_size=12, calibration="none", check=False, threads=1)
        kilobytes = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
        return np.array([model.summary["basis_size"], kilobytes / 1e3])

    less, (vectors, more) = peak(1_000_000)[1], peak(2_000_000)
    return {"basis": vectors, "peak": max(comm.allgather(more)), "growth": max(comm.allgather(more - less))}


def traffic(comm: Any, shares: list[int] | None) -> dict[str, Any]:
    def counts(**options: Any) -> Floats:
        options = {"steps": 512, "pool": 256, "solves": 8, **options}
        s = rod(400, comm, shares).train(**options).summary
        result["basis"] = s["basis_size"]
        return np.array([s["collectives"], s["collective_bytes"], s["host_calls"]], dtype=float)

    result: dict[str, Any] = {}
    base = counts()
    result["entry"] = list((counts(pool=1280) - base) / 1024)
    result["step"] = list((counts(steps=1536) - base) / 1024)
    result["solve"] = list((counts(solves=40) - base) / 32)
    return {**result, "the rest": list(base)}


MEASURES: dict[str, Callable[[Any, Any], Any]] = {f.__name__: f for f in (pool_seconds, megabytes, traffic)}


def launch(name: str, ranks: int, shares: list[int] | None = None) -> Any:
    mpirun = ["mpirun", "--oversubscribe", "--mca", "btl", "self,vader", "-n", str(ranks)]
    command = [*mpirun, sys.executable, "-m", "mpi4py", __file__, name, json.dumps(shares)]
    return json.loads(subprocess.check_output(command, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"}))


if __name__ == "__main__" and len(sys.argv) > 1:
    from mpi4py import MPI

    warnings.simplefilter("ignore", pddlvm.TrainingWarning)
    measured = MEASURES[sys.argv[1]](MPI.COMM_WORLD, json.loads(sys.argv[2]))
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(measured))
elif __name__ == "__main__":
    seconds = [f"{launch('pool_seconds', size):.1f} s" for size in (1, 2)]
    growth = [f"{launch('megabytes', size, [1] * size)['growth']:.0f} MB" for size in (1, 2)]
    rows = [
        ["a pool of 1,500 entries, if a residual takes 5 ms", *seconds],
        ["memory for a million more unknowns, in distributed rows; the Python host's included", *growth],
    ]
    publish("ranks", table(["", "one rank", "each of two"], rows))
    print("traffic with the whole problem:", launch("traffic", 2))
    print("traffic with distributed rows:", launch("traffic", 2, [1, 1]))
