/* Gives pddlvm the ranks of an MPI communicator, which must outlive the problem and any model of
 * distributed rows. Header only, for C and C++:
 *
 *   pddlvm_problem_set_ranks(problem, PDDLVM_MPI_RANKS(comm));
 *   pddlvm_model_load_rows(path, count, ids, 0, PDDLVM_MPI_RANKS(comm), &model);
 *
 * MPI is called only from the thread that called pddlvm. */
#ifndef PDDLVM_MPI_H
#define PDDLVM_MPI_H

#include <mpi.h>
#include <pddlvm.h>

#define PDDLVM_MPI_RANKS(comm) \
  pddlvm_mpi_rank_(comm), pddlvm_mpi_size_(comm), pddlvm_mpi_allreduce_, (void *)(intptr_t)MPI_Comm_c2f(comm)

static inline int pddlvm_mpi_rank_(MPI_Comm comm) {
  int rank = -1;
  MPI_Comm_rank(comm, &rank);
  return rank;
}

static inline int pddlvm_mpi_size_(MPI_Comm comm) {
  int size = 0;
  MPI_Comm_size(comm, &size);
  return size;
}

static inline int pddlvm_mpi_allreduce_(void *user, int64_t count, int operation, void *values) {
  const MPI_Datatype type = operation == PDDLVM_OR ? MPI_UINT64_T : MPI_DOUBLE;
  const MPI_Op combine = operation == PDDLVM_OR ? MPI_BOR : operation == PDDLVM_MAX ? MPI_MAX : MPI_SUM;
  const int code = MPI_Allreduce(MPI_IN_PLACE, values, (int)count, type, combine, MPI_Comm_f2c((MPI_Fint)(intptr_t)user));
  return code == MPI_SUCCESS ? PDDLVM_DONE : PDDLVM_FAILED;
}

#endif
