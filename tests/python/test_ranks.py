"""Under pytest this starts itself on four ranks, which run the functions below."""

import os
import pickle
import resource
import signal
from pathlib import Path

import numpy as np
import pytest
from support import SMALL, N, residual, rod, run_ranks

import pddlvm

P = np.array([[0.7, 1.6, 1.2], [1.1, 0.9, 1.8]])


@pytest.mark.ranks
def test_on_four_ranks(tmp_path):
    assert run_ranks(4, tmp_path, __file__).stdout.count("passed") == 4


def test_what_needs_a_communicator():
    for changes, message in (({"distributed": True}, "needs comm"), ({"comm": 0}, "mpi4py communicator")):
        with pytest.raises(pddlvm.Error, match=message):
            rod(**changes)


def split_rod(comm, parts, after=lambda: None, **changes):
    ids = np.array(parts[comm.rank], dtype=int)

    def own_residual(u, p):
        whole = np.zeros(N)
        whole[ids] = u
        whole = comm.allreduce(whole)
        after()
        return residual(whole, p)[ids]

    return ids, rod(dofs=len(ids), residual=own_residual, comm=comm, distributed=True, ids=ids, **changes)


def rows_are_stored_by_their_ids(world):
    parts = [[11, 0, 5], [], [1, 2, 3, 4, 6, 7, 9, 10], [8]]
    low = [i for i, row in enumerate(parts[world.rank]) if row < 3]
    ids, problem = split_rod(world, parts, fields={"low": low})
    model = problem.train(steps=1500, **SMALL)
    model.save("rod.pddlvm")
    whole, exact = pddlvm.load("rod.pddlvm"), rod().solve(P)
    assert model.summary["dofs"] == N and whole.summary["ranks"] == 4 and whole.summary["fields"] == ["low", "u"]
    assert np.allclose(whole.forward(P).mean, exact, rtol=1e-2)
    assert np.allclose(problem.solve(P, start=model), exact[:, ids], rtol=1e-9)
    assert np.allclose(problem.estimate_error(P, exact[:, ids] + 0.1), -0.1, atol=1e-2)
    with pytest.raises(pddlvm.Error, match="some rows"):
        pickle.dumps(model)
    answers_as_the_whole(world, model, ids, whole, exact)

    a_failed_save_leaves_the_old_file(world, model)

    three = world.Split(world.rank // 3)
    if three.size == 3:
        ids = np.arange(three.rank, N, 3)
        answers_as_the_whole(three, pddlvm.load("rod.pddlvm", ids=ids, comm=three), ids, whole, exact)
        with pytest.raises(pddlvm.Error, match="given twice"):
            pddlvm.load("rod.pddlvm", ids=np.arange(4), comm=three)
    alone = pddlvm.load("rod.pddlvm", ids=[3, 3, 1])
    assert np.allclose(alone.forward(5 * P).std, whole.forward(5 * P).std[:, [3, 3, 1]], rtol=1e-4)
    with pytest.raises(pddlvm.Error, match="without the ranks"):
        alone.inverse(np.ones(3), known=1.5)


def a_failed_save_leaves_the_old_file(world, model):
    old, limits = Path("rod.pddlvm").read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    if world.rank == 2:
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    with pytest.raises(pddlvm.Error, match="on rank 2, cannot write"):
        model.save("rod.pddlvm")
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert Path("rod.pddlvm").read_bytes() == old and not list(Path().glob(".pddlvm*"))
    model.save("again.pddlvm" if world.rank == 0 else "a/folder/that/only/the/first/rank/has")
    assert Path("again.pddlvm").read_bytes() == old


def answers_as_the_whole(comm, model, ids, whole, exact):
    def alike(got, want, rows=slice(None)):
        assert np.allclose(got.mean, want.mean[..., rows], rtol=1e-3) and np.all(got.status == want.status)
        assert np.allclose(got.std, want.std[..., rows], rtol=0.1)

    alike(model.forward(P), whole.forward(P), ids)
    alike(model.forward(P[0]), whole.forward(P[0]), ids)
    alike(model.inverse(exact[:, ids], P[:, 2]), whole.inverse(exact, P[:, 2]))
    assert model.inverse(np.where(ids == 8, np.nan, exact[0, ids]), 1.2).status == "invalid"
    alike(model.view(np.ones((1, len(ids)))).forward(P), whole.view(np.ones((1, N))).forward(P))
    fit, want = (m.infer(exact[0, [2, 9]], sensors=[2, 9], noise=0.01, known=1.2) for m in (model, whole))
    alike(fit.solution, want.solution, ids)
    drawn = comm.allgather(model.forward(P[0]).sample(50, seed=1).sum(axis=1))
    assert np.corrcoef(sum(drawn), whole.forward(P[0]).sample(50, seed=1).sum(axis=1))[0, 1] > 0.9


def split_groups_train_side_by_side(world):
    pair = world.Split(world.rank // 2)
    load = 1 + world.rank // 2
    model = rod(residual=lambda u, p: residual(u / load, p), comm=pair).train(steps=600, **SMALL)
    assert np.allclose(model.forward(P).mean, load * rod().solve(P), rtol=5e-2)
    assert model.summary["ranks"] == 2 and model.summary["options"]["threads"] <= max(os.cpu_count() // 4, 1)


def nothing_hangs(world):
    parts = np.array_split(np.arange(N), 4)
    for kind, act in ((ZeroDivisionError, lambda: 1 / 0), (KeyboardInterrupt, lambda: signal.raise_signal(2))):
        calls = iter(range(10**9))
        _, problem = split_rod(world, parts, lambda c=calls, act=act: next(c) == 300 and world.rank == 2 and act())
        with pytest.raises(kind) if world.rank == 2 else pytest.raises(pddlvm.Error, match="rank 2 raised"):
            problem.train(steps=600, **SMALL)
        problem.check()

    model = rod(comm=world).train(steps=10**6, pool=256, progress=lambda now: world.rank == 3 and now.steps, **SMALL)
    assert model.summary["stop"] == "interrupted" and len(set(world.allgather(model.summary["steps"]))) == 1
    with pytest.raises(pddlvm.Error, match="disagree about the option seed: rank 0 has 0, but rank 1 has 1"):
        rod(comm=world).train(seed=world.rank)
    with pytest.raises(pddlvm.Error, match="sed"):
        rod(comm=world).train(**{"sed" if world.rank == 1 else "seed": 1})
    with pytest.raises(pddlvm.Error, match="initial guess"):
        rod(comm=world, initial=np.zeros(N + world.rank // 3))
    with pytest.raises(pddlvm.Error, match="cannot write"):
        split_rod(world, parts)[1].train(checkpoint="no/such/folder")


if __name__ == "__main__":
    from mpi4py import MPI

    signal.signal(signal.SIGINT, signal.default_int_handler)
    rows_are_stored_by_their_ids(MPI.COMM_WORLD)
    split_groups_train_side_by_side(MPI.COMM_WORLD)
    nothing_hangs(MPI.COMM_WORLD)
    print("passed")
