"""An mpi4py communicator as the ranks of pddlvm.h. Nothing here imports mpi4py."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator
from typing import Any

from . import _abi
from ._library import Error


class Ranks:
    """It must outlive every call that uses its allreduce."""

    def __init__(self, comm: Any) -> None:
        mpi: Any = sys.modules.get("mpi4py.MPI")
        if mpi is None or not isinstance(comm, mpi.Intracomm) or comm == mpi.COMM_NULL:
            raise Error(f"comm is {comm!r}, but must be an open mpi4py communicator, such as MPI.COMM_WORLD")
        operations = {
            _abi.SUM: (mpi.DOUBLE, mpi.SUM),
            _abi.MAX: (mpi.DOUBLE, mpi.MAX),
            _abi.OR: (mpi.UINT64_T, mpi.BOR),
        }

        def allreduce(_user: int, count: int, operation: int, values: int) -> int:
            kind, combine = operations[operation]
            try:
                comm.Allreduce(mpi.IN_PLACE, [(ctypes.c_double * count).from_address(values), count, kind], combine)
            except Exception:
                return _abi.FAILED
            return _abi.DONE

        self.comm = comm
        self.arguments = comm.Get_rank(), comm.Get_size(), _abi.CALLBACKS["allreduce_fn"](allreduce), None


@contextlib.contextmanager
def together(ranks: Ranks | None) -> Iterator[None]:
    """Turn an exception on some ranks into an Error on the others, which would else wait for them."""
    if ranks is None:
        yield
        return
    try:
        yield
    except BaseException as exception:
        ranks.comm.allgather(repr(exception))
        raise
    for rank, raised in enumerate(ranks.comm.allgather(None)):
        if raised is not None:
            raise Error(f"rank {rank} raised {raised}")
