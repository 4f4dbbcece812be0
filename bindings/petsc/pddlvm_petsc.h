/* Gives pddlvm the function, the Jacobian and the preconditioner of an existing SNES, on one rank.
 * Header only, for C and C++. A PETSc error in a callback stops the library's call, and is kept in
 * the link's `error`. */
#ifndef PDDLVM_PETSC_H
#define PDDLVM_PETSC_H

#include <pddlvm.h>
#include <petscsnes.h>

/* Copies a parameter vector into the context that the SNES's functions read. */
typedef PetscErrorCode (*pddlvm_petsc_parameters_fn)(void *context, const double *p);

/* It must outlive the problem's use, at the same address. Only `error` is yours to read. */
typedef struct {
  PetscErrorCode error;
  SNES snes;
  pddlvm_problem *problem;
  pddlvm_petsc_parameters_fn set_parameters;
  void *context;
  Vec in, out;
  Mat jacobian; /* our own, so that the SNES's preconditioner stays as it was set up */
  PetscInt dofs;
} pddlvm_petsc;

static inline PetscErrorCode pddlvm_petsc_load_(pddlvm_petsc *link, const double *values) {
  PetscScalar *array;
  PetscCall(VecGetArrayWrite(link->in, &array));
  for (PetscInt i = 0; i < link->dofs; i++) array[i] = values[i];
  return VecRestoreArrayWrite(link->in, &array);
}

static inline PetscErrorCode pddlvm_petsc_store_(pddlvm_petsc *link, double *values) {
  const PetscScalar *array;
  PetscCall(VecGetArrayRead(link->out, &array));
  for (PetscInt i = 0; i < link->dofs; i++) values[i] = PetscRealPart(array[i]);
  return VecRestoreArrayRead(link->out, &array);
}

static inline PetscErrorCode pddlvm_petsc_evaluate_(pddlvm_petsc *link, int64_t count, const double *u, const double *p, double *r) {
  int64_t parameters = 0;
  pddlvm_problem_size(link->problem, PDDLVM_SIZE_PARAMETERS, &parameters);
  for (int64_t i = 0; i < count; i++) {
    PetscCall(link->set_parameters(link->context, p + i * parameters));
    PetscCall(pddlvm_petsc_load_(link, u + i * link->dofs));
    PetscCall(SNESComputeFunction(link->snes, link->in, link->out));
    PetscCall(pddlvm_petsc_store_(link, r + i * link->dofs));
  }
  return 0;
}

static inline PetscErrorCode pddlvm_petsc_assemble_(pddlvm_petsc *link, const double *u, const double *p, pddlvm_matrix *matrix) {
  enum { BATCH = 512 };
  int64_t rows[BATCH], columns[BATCH], filled = 0;
  double values[BATCH];
  PetscCall(link->set_parameters(link->context, p));
  PetscCall(pddlvm_petsc_load_(link, u));
  PetscCall(SNESComputeJacobian(link->snes, link->in, link->jacobian, link->jacobian));
  for (PetscInt i = 0; i < link->dofs; i++) {
    PetscInt count;
    const PetscInt *row_columns;
    const PetscScalar *row_values;
    PetscCall(MatGetRow(link->jacobian, i, &count, &row_columns, &row_values));
    for (PetscInt e = 0; e < count; e++) {
      rows[filled] = i, columns[filled] = row_columns[e], values[filled] = PetscRealPart(row_values[e]);
      if (++filled == BATCH) pddlvm_matrix_add_entries(matrix, filled, rows, columns, values, 0), filled = 0;
    }
    PetscCall(MatRestoreRow(link->jacobian, i, &count, &row_columns, &row_values));
  }
  if (filled > 0) pddlvm_matrix_add_entries(matrix, filled, rows, columns, values, 0);
  return 0;
}

static inline PetscErrorCode pddlvm_petsc_pc_(pddlvm_petsc *link, PC *pc) {
  KSP ksp;
  PetscCall(SNESGetKSP(link->snes, &ksp));
  return KSPGetPC(ksp, pc);
}

static inline PetscErrorCode pddlvm_petsc_apply_(pddlvm_petsc *link, int64_t count, int transpose, const double *r, double *out) {
  PC pc;
  PetscCall(pddlvm_petsc_pc_(link, &pc));
  for (int64_t i = 0; i < count; i++) {
    PetscCall(pddlvm_petsc_load_(link, r + i * link->dofs));
    PetscCall((transpose ? PCApplyTranspose : PCApply)(pc, link->in, link->out));
    PetscCall(pddlvm_petsc_store_(link, out + i * link->dofs));
  }
  return 0;
}

static inline int pddlvm_petsc_answer_(void *link, PetscErrorCode error) {
  ((pddlvm_petsc *)link)->error = error;
  return error ? PDDLVM_STOP : PDDLVM_DONE;
}

static inline int pddlvm_petsc_residual_(void *link, int64_t count, const double *u, const double *p, double *r) {
  return pddlvm_petsc_answer_(link, pddlvm_petsc_evaluate_((pddlvm_petsc *)link, count, u, p, r));
}

static inline int pddlvm_petsc_jacobian_(void *link, const double *u, const double *p, pddlvm_matrix *matrix) {
  return pddlvm_petsc_answer_(link, pddlvm_petsc_assemble_((pddlvm_petsc *)link, u, p, matrix));
}

static inline int pddlvm_petsc_preconditioner_(void *link, int64_t count, int transpose, const double *r, double *out) {
  return pddlvm_petsc_answer_(link, pddlvm_petsc_apply_((pddlvm_petsc *)link, count, transpose, r, out));
}

/* Turns a failed call of pddlvm into a PETSc error with its message. */
#define PetscCallPddlvm(call) \
  PetscCheck((call) == PDDLVM_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", pddlvm_last_error())

/* Sets a problem's residual and Jacobian to those of `snes`, whose Jacobian must be assembled. */
static inline PetscErrorCode pddlvm_petsc_attach(pddlvm_petsc *link, pddlvm_problem *problem, SNES snes,
                                                 pddlvm_petsc_parameters_fn set_parameters, void *context) {
  Mat assembled;
  Vec function;
  PetscInt local;
  int64_t dofs;
  PetscCall(PetscMemzero(link, sizeof *link));
  link->snes = snes, link->problem = problem, link->set_parameters = set_parameters, link->context = context;
  PetscCall(SNESSetUp(snes));
  PetscCall(SNESGetFunction(snes, &function, NULL, NULL));
  PetscCall(VecGetSize(function, &link->dofs));
  PetscCall(VecGetLocalSize(function, &local));
  PetscCallPddlvm(pddlvm_problem_size(problem, PDDLVM_SIZE_DOFS, &dofs));
  PetscCheck(local == link->dofs && dofs == link->dofs, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "pddlvm needs a SNES on one rank, with as many unknowns as the problem");
  PetscCall(VecDuplicate(function, &link->in));
  PetscCall(VecDuplicate(function, &link->out));

  /* A matrix can be duplicated only once it has been assembled. */
  PetscBool ready;
  PetscCall(SNESGetJacobian(snes, NULL, &assembled, NULL, NULL));
  PetscCall(MatAssembled(assembled, &ready));
  PetscCheck(ready, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "solve once, or compute the Jacobian, before pddlvm_petsc_attach");
  PetscCall(MatDuplicate(assembled, MAT_DO_NOT_COPY_VALUES, &link->jacobian));
  PetscCallPddlvm(pddlvm_problem_set_residual(problem, pddlvm_petsc_residual_, link));
  PetscCallPddlvm(pddlvm_problem_set_jacobian(problem, pddlvm_petsc_jacobian_, link));
  return 0;
}

/* Also hands over the SNES's PC, as its last solve set it up, so that pddlvm factorises nothing.
 * That solve should be at typical parameters, and no other may come until training ends. */
static inline PetscErrorCode pddlvm_petsc_use_pc(pddlvm_petsc *link) {
  PC pc;
  PetscBool transposable;
  PetscCall(pddlvm_petsc_pc_(link, &pc));
  PetscCall(PCSetUp(pc));
  PetscCall(PCApplyTransposeExists(pc, &transposable));
  PetscCallPddlvm(pddlvm_problem_set_preconditioner(link->problem, pddlvm_petsc_preconditioner_, transposable, link));
  return 0;
}

static inline PetscErrorCode pddlvm_petsc_destroy(pddlvm_petsc *link) {
  PetscCall(VecDestroy(&link->in));
  PetscCall(VecDestroy(&link->out));
  return MatDestroy(&link->jacobian);
}

#endif
