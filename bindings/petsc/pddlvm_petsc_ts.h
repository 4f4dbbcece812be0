/* Makes an existing TS, of any type, the solver of a problem with times.
 * Header only, for C and C++. A PETSc error in a run stops the library's call, and is kept in the
 * link's `error`. Names that end in an underscore are not for you. */
#ifndef PDDLVM_PETSC_TS_H
#define PDDLVM_PETSC_TS_H

#include <petscts.h>

#include "pddlvm_petsc/link.h" /* PetscCallPddlvm */

/* Copies a parameter vector into the context that the TS's functions read, and sets u to the first level.
 * A TS of second order gets its first velocity here too, in the vector of TS2GetSolution. */
typedef PetscErrorCode (*pddlvm_petsc_begin_fn)(void *context, const double *p, Vec u);

/* It must outlive the problem's use, at the same address. Only `error` is yours to read. */
typedef struct {
  PetscErrorCode error;
  TS ts;
  pddlvm_petsc_begin_fn begin;
  void *context;
  PetscInt dofs;
  int64_t count;
  double *times;
  PetscReal step; /* the TS's own when it was attached */
} pddlvm_petsc_ts;

/* An adaptive TS raises an error for a value that is not finite. That fails one case, and needs no traceback. */
static inline PetscErrorCode pddlvm_petsc_ts_handler_(MPI_Comm comm, int line, const char *function, const char *file,
                                                      PetscErrorCode code, PetscErrorType type, const char *message,
                                                      void *context) {
  if (code == PETSC_ERR_FP) return code;
  return PetscTraceBackErrorHandler(comm, line, function, file, code, type, message, context);
}

/* Steps to a time exactly. Fixed steps are made equal, so that none is left as a sliver. */
static inline PetscErrorCode pddlvm_petsc_ts_reach_(const pddlvm_petsc_ts *link, Vec u, double time,
                                                    PetscBool *reached) {
  const double rounding = 1e-6; /* of a step */
  TSConvergedReason reason;
  PetscBool fixed;
  PetscReal now;
  TSAdapt adapt;
  PetscCall(TSGetTime(link->ts, &now));
  PetscCall(TSGetAdapt(link->ts, &adapt));
  PetscCall(PetscObjectTypeCompare((PetscObject)adapt, TSADAPTNONE, &fixed));
  const PetscReal steps = PetscMax(PetscCeilReal((time - now) / link->step - rounding), 1);
  if (fixed) PetscCall(TSSetTimeStep(link->ts, (time - now) / steps));
  PetscCall(TSSetMaxTime(link->ts, time));
  PetscCall(PetscPushErrorHandler(pddlvm_petsc_ts_handler_, NULL));
  const PetscErrorCode error = TSSolve(link->ts, u);
  PetscCall(PetscPopErrorHandler());
  *reached = PETSC_FALSE;
  if (error == PETSC_ERR_FP) return 0;
  PetscCall(error);
  PetscCall(TSGetConvergedReason(link->ts, &reason));
  *reached = reason == TS_CONVERGED_TIME ? PETSC_TRUE : PETSC_FALSE;
  return 0;
}

static inline PetscErrorCode pddlvm_petsc_ts_run_(const pddlvm_petsc_ts *link, const double *p, double *levels,
                                                  PetscBool *solved) {
  Vec u;
  PetscCall(TSGetSolution(link->ts, &u));
  PetscCall(link->begin(link->context, p, u));
  PetscCall(TSSetTime(link->ts, link->times[0]));
  PetscCall(TSSetStepNumber(link->ts, 0));
  PetscCall(TSSetTimeStep(link->ts, link->step));
  PetscCall(TSRestartStep(link->ts));
  *solved = PETSC_TRUE;
  for (int64_t level = 0; level < link->count && *solved; level++) {
    const PetscScalar *values;
    if (level > 0) PetscCall(pddlvm_petsc_ts_reach_(link, u, link->times[level], solved));
    PetscCall(VecGetArrayRead(u, &values));
    for (PetscInt i = 0; i < link->dofs; i++) levels[level * link->dofs + i] = PetscRealPart(values[i]);
    PetscCall(VecRestoreArrayRead(u, &values));
  }
  return 0;
}

static inline int pddlvm_petsc_ts_solve_(void *user, const double *p, const double *start, double *u) {
  pddlvm_petsc_ts *link = (pddlvm_petsc_ts *)user;
  PetscBool solved = PETSC_FALSE;
  (void)start;
  link->error = pddlvm_petsc_ts_run_(link, p, u, &solved);
  return link->error ? PDDLVM_STOP : solved ? PDDLVM_DONE : PDDLVM_FAILED;
}

/* Gives a problem `count` times, and TSSolve as its own solver. Give the TS its solution vector, its
 * functions and its first step before this. Each run overwrites that vector.
 *
 * The TS takes steps of its own, and meets each of the times exactly. From here on its number of steps
 * has no limit, and a step that fails is no PETSc error: it fails its case. The TS must be on one rank.
 * To use several, give each its own TS, and call pddlvm_problem_set_ranks. */
static inline PetscErrorCode pddlvm_petsc_ts_attach(pddlvm_petsc_ts *link, pddlvm_problem *problem, TS ts,
                                                    int64_t count, const double *times, pddlvm_petsc_begin_fn begin,
                                                    void *context) {
  int64_t dofs;
  Vec u;
  PetscCall(PetscMemzero(link, sizeof *link));
  PetscCheck(!PetscDefined(USE_COMPLEX), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "this PETSc has complex scalars, which would lose their imaginary parts here. Use a real build");
  PetscCheck(pddlvm_mpi_size_(PetscObjectComm((PetscObject)ts)) == 1, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "a problem with times cannot have distributed rows. Create the TS on PETSC_COMM_SELF");
  PetscCall(TSGetSolution(ts, &u));
  PetscCheck(u, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "call TSSetSolution before pddlvm_petsc_ts_attach");
  PetscCall(VecGetLocalSize(u, &link->dofs));
  PetscCallPddlvm(pddlvm_problem_size(problem, PDDLVM_SIZE_LEVEL, &dofs));
  PetscCheck(dofs == link->dofs, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ, "the problem's dofs must be the TS's unknowns");
  PetscCallPddlvm(pddlvm_problem_set_times(problem, count, times));
  PetscCall(PetscMalloc1(count, &link->times));
  PetscCall(PetscArraycpy(link->times, times, count));
  link->ts = ts;
  link->begin = begin;
  link->context = context;
  link->count = count;
  PetscCall(TSGetTimeStep(ts, &link->step));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetMaxSteps(ts, PETSC_MAX_INT));
  PetscCall(TSSetErrorIfStepFails(ts, PETSC_FALSE));
  PetscCallPddlvm(pddlvm_problem_set_solve(problem, pddlvm_petsc_ts_solve_, link));
  return 0;
}

static inline PetscErrorCode pddlvm_petsc_ts_destroy(pddlvm_petsc_ts *link) { return PetscFree(link->times); }

#endif
