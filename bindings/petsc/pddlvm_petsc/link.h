/* Part of pddlvm_petsc.h: the link between a SNES and a problem, and what all its callbacks share. */
#ifndef PDDLVM_PETSC_LINK_H
#define PDDLVM_PETSC_LINK_H

#include <pddlvm_mpi.h>
#include <petscsnes.h>

/* Copies a parameter vector into the context that the SNES's functions read. */
typedef PetscErrorCode (*pddlvm_petsc_parameters_fn)(void *context, const double *p);

/* The doubles in a scalar. */
enum { PDDLVM_PETSC_PARTS_ = PetscDefined(USE_COMPLEX) ? 2 : 1 };

/* It must outlive the problem's use, at the same address. Only `error` is yours to read. */
typedef struct {
  PetscErrorCode error;
  SNES snes;
  pddlvm_problem *problem;
  pddlvm_petsc_parameters_fn set_parameters;
  void *context;
  PetscInt dofs;
  int64_t length; /* of this rank's part of a vector, in doubles */
  Vec in, out;

  /* Copies of the SNES's two matrices, so that a Jacobian leaves its PC as it was set up. They are
   * null if the Jacobian is not assembled, and one matrix if the SNES has only one. */
  Mat jacobian, jacobian_pre;
  double *jacobian_point; /* on several ranks: the u and then the p at which they were assembled */

  Vec typical;             /* the SNES's solution when it was attached, or null */
  PetscReal accepted_norm; /* the residual's norm there */
  Vec solution;            /* what our calls of SNESSolve work in */

  double *pc_point;     /* the u and then the p at which the PC is set up */
  PetscBool pc_fixed;   /* it has been applied, so that point stays */
  PetscBool pc_current; /* no solve has set it up elsewhere since */
} pddlvm_petsc;

/* Turns a failed call of pddlvm into a PETSc error with its message. */
#define PetscCallPddlvm(call) PetscCheck((call) == PDDLVM_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", pddlvm_last_error())

static inline MPI_Comm pddlvm_petsc_comm_(const pddlvm_petsc *link) { return PetscObjectComm((PetscObject)link->snes); }

/* Parameters may be declared after the SNES is attached, so their number is not kept. */
static inline int64_t pddlvm_petsc_parameters_(const pddlvm_petsc *link) {
  int64_t parameters = 0;
  pddlvm_problem_size(link->problem, PDDLVM_SIZE_PARAMETERS, &parameters);
  return parameters;
}

static inline PetscScalar pddlvm_petsc_get_(const double *values, int64_t i) {
#ifdef PETSC_USE_COMPLEX
  return PetscCMPLX(values[2 * i], values[2 * i + 1]);
#else
  return values[i];
#endif
}

static inline void pddlvm_petsc_put_(double *values, int64_t i, PetscScalar value) {
  values[PDDLVM_PETSC_PARTS_ * i] = PetscRealPart(value);
  if (PetscDefined(USE_COMPLEX)) values[2 * i + 1] = PetscImaginaryPart(value);
}

static inline PetscErrorCode pddlvm_petsc_load_(const pddlvm_petsc *link, Vec vector, const double *values) {
  PetscScalar *array;
  PetscCall(VecGetArrayWrite(vector, &array));
  for (PetscInt i = 0; i < link->dofs; i++) array[i] = pddlvm_petsc_get_(values, i);
  return VecRestoreArrayWrite(vector, &array);
}

static inline PetscErrorCode pddlvm_petsc_store_(const pddlvm_petsc *link, Vec vector, double *values) {
  const PetscScalar *array;
  PetscCall(VecGetArrayRead(vector, &array));
  for (PetscInt i = 0; i < link->dofs; i++) pddlvm_petsc_put_(values, i, array[i]);
  return VecRestoreArrayRead(vector, &array);
}

/* Keeps u and then p in *point, which it allocates if that is null. *moved says whether they are new. */
static inline PetscErrorCode pddlvm_petsc_keep_(const pddlvm_petsc *link, const double *u, const double *p,
                                                double **point, int *moved) {
  const int64_t length = link->length + pddlvm_petsc_parameters_(link);
  *moved = !*point;
  if (*moved) PetscCall(PetscCalloc1(length, point));
  for (int64_t i = 0; i < length; i++) {
    const double value = i < link->length ? u[i] : p[i - link->length];
    *moved |= (*point)[i] != value;
    (*point)[i] = value;
  }
  return 0;
}

/* The settings of a SNES that our calls change, and put back. */
typedef struct {
  PetscInt lag_jacobian, lag_preconditioner, refinements;
  PetscBool error_if_not_converged;
} pddlvm_petsc_settings_;

/* A lagged matrix would be that of another case. Grid sequencing would refine the mesh with each solve.
 * And a case that does not converge is no error. */
static inline pddlvm_petsc_settings_ pddlvm_petsc_our_settings_(void) {
  const pddlvm_petsc_settings_ ours = {1, 1, 0, PETSC_FALSE};
  return ours;
}

/* Gives the SNES the settings, and leaves its old ones in their place. */
static inline PetscErrorCode pddlvm_petsc_swap_(SNES snes, pddlvm_petsc_settings_ *settings) {
  const pddlvm_petsc_settings_ next = *settings;
  PetscCall(SNESGetLagJacobian(snes, &settings->lag_jacobian));
  PetscCall(SNESGetLagPreconditioner(snes, &settings->lag_preconditioner));
  PetscCall(SNESGetGridSequence(snes, &settings->refinements));
  PetscCall(SNESGetErrorIfNotConverged(snes, &settings->error_if_not_converged));
  PetscCall(SNESSetLagJacobian(snes, next.lag_jacobian));
  PetscCall(SNESSetLagPreconditioner(snes, next.lag_preconditioner));
  PetscCall(SNESSetGridSequence(snes, next.refinements));
  return SNESSetErrorIfNotConverged(snes, next.error_if_not_converged);
}

/* SNESComputeJacobian, whatever the lag. */
static inline PetscErrorCode pddlvm_petsc_compute_jacobian_(SNES snes, Vec u, Mat jacobian, Mat jacobian_pre) {
  pddlvm_petsc_settings_ settings = pddlvm_petsc_our_settings_();
  PetscCall(pddlvm_petsc_swap_(snes, &settings));
  const PetscErrorCode error = SNESComputeJacobian(snes, u, jacobian, jacobian_pre);
  PetscCall(pddlvm_petsc_swap_(snes, &settings));
  return error;
}

/* Says whether a matrix, which may be null, has entries that can be read and copied. */
static inline PetscErrorCode pddlvm_petsc_has_entries_(Mat matrix, PetscBool *has) {
  *has = PETSC_FALSE;
  return matrix ? MatHasOperation(matrix, MATOP_GET_ROW, has) : 0;
}

static inline int pddlvm_petsc_answer_(void *link, PetscErrorCode error) {
  ((pddlvm_petsc *)link)->error = error;
  return error ? PDDLVM_STOP : PDDLVM_DONE;
}

#endif
