/* Gives pddlvm the solver, the function, the Jacobian and the preconditioner of an existing SNES. If
 * that is on several ranks, the problem's rows are distributed as its vectors are: a DMDA's go by their
 * natural numbers, which do not change with the ranks.
 * With complex scalars, the problem must be one from pddlvm_problem_create_complex.
 * Header only, for C and C++. A PETSc error in a callback stops the library's call, and is kept in
 * the link's `error`. Names that end in an underscore are not for you. */
#ifndef PDDLVM_PETSC_H
#define PDDLVM_PETSC_H

#include <petscdmda.h>

#include "pddlvm_petsc/equations.h"
#include "pddlvm_petsc/link.h" /* pddlvm_petsc, pddlvm_petsc_parameters_fn and PetscCallPddlvm */
#include "pddlvm_petsc/solvers.h"

/* Sets `ids` to the global numbers of this rank's rows of a vector, such as pddlvm_model_load_rows takes. */
static inline PetscErrorCode pddlvm_petsc_ids(Vec vector, int64_t *ids) {
  PetscInt first, end, *numbers;
  PetscBool structured = PETSC_FALSE;
  DM grid;
  PetscCall(VecGetOwnershipRange(vector, &first, &end));
  PetscCall(PetscMalloc1(end - first, &numbers));
  for (PetscInt i = first; i < end; i++) numbers[i - first] = i;
  PetscCall(VecGetDM(vector, &grid));
  if (grid) PetscCall(PetscObjectTypeCompare((PetscObject)grid, DMDA, &structured));
  if (structured) {
    AO natural;
    PetscCall(DMDAGetAO(grid, &natural));
    PetscCall(AOPetscToApplication(natural, end - first, numbers));
  }
  for (PetscInt i = 0; i < end - first; i++) ids[i] = numbers[i];
  return PetscFree(numbers);
}

static inline PetscErrorCode pddlvm_petsc_distribute_(pddlvm_petsc *link) {
  int64_t *ids;
  PetscCall(PetscMalloc1(link->dofs, &ids));
  PetscCall(pddlvm_petsc_ids(link->in, ids));
  PetscCallPddlvm(pddlvm_problem_set_ranks(link->problem, PDDLVM_MPI_RANKS(pddlvm_petsc_comm_(link))));
  PetscCallPddlvm(pddlvm_problem_set_rows(link->problem, link->dofs, ids, 0));
  return PetscFree(ids);
}

/* Where a bound holds the solution, the function is not zero, so it is no residual. */
static inline PetscErrorCode pddlvm_petsc_has_bounds_(SNES snes, PetscBool *bounded) {
  return PetscObjectTypeCompareAny((PetscObject)snes, bounded, SNESVINEWTONRSLS, SNESVINEWTONSSLS, "");
}

/* After pddlvm_petsc_attach: also hands over the SNES's PC, so that pddlvm factorises nothing. It is set
 * up at the prior's centre. Make no solve of your own until training ends. A SNES with bounds needs no
 * PC, and this leaves it as it is. */
static inline PetscErrorCode pddlvm_petsc_use_pc(pddlvm_petsc *link) {
  PetscBool bounded, transposable;
  Mat jacobian_pre;
  PC pc;
  PetscCall(pddlvm_petsc_has_bounds_(link->snes, &bounded));
  if (bounded) return 0;
  PetscCall(SNESGetJacobian(link->snes, NULL, &jacobian_pre, NULL, NULL));
  PetscCheck(jacobian_pre, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "this SNES solves no linear systems, so it has no PC. Leave out pddlvm_petsc_use_pc");
  PetscCall(pddlvm_petsc_pc_(link, &pc));
  PetscCall(PCSetUp(pc));
  PetscCall(pddlvm_petsc_transposable_(pc, &transposable));
  int everywhere = transposable;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &everywhere, 1, MPI_INT, MPI_LAND, pddlvm_petsc_comm_(link)));
  PetscCallPddlvm(pddlvm_problem_set_preconditioner(link->problem, pddlvm_petsc_preconditioner_, everywhere, link));
  return 0;
}

/* Without an assembled Jacobian, pddlvm takes differences. The SNES's PC, if it is made from a matrix,
 * then spares it the search for their pattern. */
static inline PetscErrorCode pddlvm_petsc_use_equations_(pddlvm_petsc *link) {
  PetscBool assembled;
  Mat jacobian_pre;
  PetscCallPddlvm(pddlvm_problem_set_residual(link->problem, pddlvm_petsc_residual_, link));
  PetscCall(pddlvm_petsc_can_copy_(link->snes, &assembled));
  if (assembled) return pddlvm_petsc_use_jacobian_(link);
  PetscCall(SNESGetJacobian(link->snes, NULL, &jacobian_pre, NULL, NULL));
  PetscCall(pddlvm_petsc_has_entries_(jacobian_pre, &assembled));
  return assembled && link->typical ? pddlvm_petsc_use_pc(link) : 0;
}

/* Gives a problem what `snes` has. Solve once before this, at typical parameters.
 *
 * If that solve met its tolerance, SNESSolve becomes the problem's own solver, with that solve's right-hand
 * side, and with its solution as a start where pddlvm has no better. To solve in another way, as by load
 * steps, call pddlvm_problem_set_solve after this. A SNES with bounds gives its solver alone.
 * `set_parameters` must update any bounds or right-hand side that depend on the parameters.
 *
 * On several ranks, add any fields after this, and keep the SNES for as long as the trained model. */
static inline PetscErrorCode pddlvm_petsc_attach(pddlvm_petsc *link, pddlvm_problem *problem, SNES snes,
                                                 pddlvm_petsc_parameters_fn set_parameters, void *context) {
  PetscBool bounded;
  Vec function;
  int64_t dofs, parts;
  PetscCall(PetscMemzero(link, sizeof *link));
  PetscCallPddlvm(pddlvm_problem_size(problem, PDDLVM_SIZE_PARTS, &parts));
  PetscCheck(parts == PDDLVM_PETSC_PARTS_, PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP, "%s",
             parts == 1 ? "this PETSc has complex scalars. Make the problem with pddlvm_problem_create_complex"
                        : "this PETSc has real scalars. Make the problem with pddlvm_problem_create");
  link->snes = snes;
  link->problem = problem;
  link->set_parameters = set_parameters;
  link->context = context;
  PetscCall(SNESSetUp(snes));
  PetscCall(SNESGetFunction(snes, &function, NULL, NULL));
  PetscCall(VecGetLocalSize(function, &link->dofs));
  PetscCallPddlvm(pddlvm_problem_size(problem, PDDLVM_SIZE_DOFS, &dofs));
  link->length = parts * link->dofs;
  PetscCheck(dofs == link->length, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "the problem's dofs must be the SNES's unknowns on this rank");
  PetscCall(VecDuplicate(function, &link->in));
  PetscCall(VecDuplicate(function, &link->out));
  PetscCall(VecDuplicate(function, &link->solution));
  if (pddlvm_mpi_size_(pddlvm_petsc_comm_(link)) > 1) PetscCall(pddlvm_petsc_distribute_(link));

  PetscCall(pddlvm_petsc_has_bounds_(snes, &bounded));
  PetscCall(pddlvm_petsc_keep_typical_(link));
  if (link->typical || bounded) PetscCallPddlvm(pddlvm_problem_set_solve(problem, pddlvm_petsc_solve_, link));
  return bounded ? 0 : pddlvm_petsc_use_equations_(link);
}

static inline PetscErrorCode pddlvm_petsc_destroy(pddlvm_petsc *link) {
  PetscCall(PetscFree(link->jacobian_point));
  PetscCall(PetscFree(link->pc_point));
  PetscCall(VecDestroy(&link->in));
  PetscCall(VecDestroy(&link->out));
  PetscCall(VecDestroy(&link->typical));
  PetscCall(VecDestroy(&link->solution));
  PetscCall(MatDestroy(&link->jacobian_pre));
  return MatDestroy(&link->jacobian);
}

#endif
