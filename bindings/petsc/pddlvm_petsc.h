/* Gives pddlvm the function, the Jacobian and the preconditioner of an existing SNES. If that is on
 * several ranks, the problem's rows are distributed as its vectors are: a DMDA's go by their natural
 * numbers, which do not change with the ranks.
 * Header only, for C and C++. A PETSc error in a callback stops the library's call, and is kept in
 * the link's `error`. */
#ifndef PDDLVM_PETSC_H
#define PDDLVM_PETSC_H

#include <pddlvm_mpi.h>
#include <petscdmda.h>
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
  double *point; /* on several ranks: the u and then the p at which `jacobian` was assembled */
  int64_t parameters;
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

static inline PetscErrorCode pddlvm_petsc_linearize_(pddlvm_petsc *link, const double *u, const double *p) {
  PetscCall(link->set_parameters(link->context, p));
  PetscCall(pddlvm_petsc_load_(link, u));
  return SNESComputeJacobian(link->snes, link->in, link->jacobian, link->jacobian);
}

/* GMRES asks for one product after another at the same point, so the matrix is kept until that moves. */
static inline PetscErrorCode pddlvm_petsc_move_(pddlvm_petsc *link, const double *u, const double *p) {
  int moved = !link->point;
  if (moved) {
    pddlvm_problem_size(link->problem, PDDLVM_SIZE_PARAMETERS, &link->parameters);
    PetscCall(PetscCalloc1(link->dofs + link->parameters, &link->point));
  }
  for (int64_t i = 0; i < link->dofs + link->parameters; i++) {
    const double value = i < link->dofs ? u[i] : p[i - link->dofs];
    moved |= link->point[i] != value, link->point[i] = value;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &moved, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)link->snes)));
  return moved ? pddlvm_petsc_linearize_(link, u, p) : 0;
}

static inline PetscErrorCode pddlvm_petsc_multiply_(pddlvm_petsc *link, int transpose, int64_t count, const double *u, const double *p,
                                                    const double *v, double *out) {
  PetscCall(pddlvm_petsc_move_(link, u, p));
  for (int64_t i = 0; i < count; i++) {
    PetscCall(pddlvm_petsc_load_(link, v + i * link->dofs));
    PetscCall((transpose ? MatMultTranspose : MatMult)(link->jacobian, link->in, link->out));
    PetscCall(pddlvm_petsc_store_(link, out + i * link->dofs));
  }
  return 0;
}

static inline PetscErrorCode pddlvm_petsc_assemble_(pddlvm_petsc *link, const double *u, const double *p, pddlvm_matrix *matrix) {
  enum { BATCH = 512 };
  int64_t rows[BATCH], columns[BATCH], filled = 0;
  double values[BATCH];
  PetscCall(pddlvm_petsc_linearize_(link, u, p));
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

static inline int pddlvm_petsc_tangent_(void *link, int64_t count, const double *u, const double *p, const double *v, double *out) {
  return pddlvm_petsc_answer_(link, pddlvm_petsc_multiply_((pddlvm_petsc *)link, 0, count, u, p, v, out));
}

static inline int pddlvm_petsc_adjoint_(void *link, int64_t count, const double *u, const double *p, const double *v, double *out) {
  return pddlvm_petsc_answer_(link, pddlvm_petsc_multiply_((pddlvm_petsc *)link, 1, count, u, p, v, out));
}

static inline int pddlvm_petsc_preconditioner_(void *link, int64_t count, int transpose, const double *r, double *out) {
  return pddlvm_petsc_answer_(link, pddlvm_petsc_apply_((pddlvm_petsc *)link, count, transpose, r, out));
}

/* Turns a failed call of pddlvm into a PETSc error with its message. */
#define PetscCallPddlvm(call) \
  PetscCheck((call) == PDDLVM_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", pddlvm_last_error())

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

static inline PetscErrorCode pddlvm_petsc_distribute_(pddlvm_petsc *link, MPI_Comm comm) {
  int64_t *ids;
  PetscCall(PetscMalloc1(link->dofs, &ids));
  PetscCall(pddlvm_petsc_ids(link->in, ids));
  PetscCallPddlvm(pddlvm_problem_set_ranks(link->problem, PDDLVM_MPI_RANKS(comm)));
  PetscCallPddlvm(pddlvm_problem_set_rows(link->problem, link->dofs, ids, 0));
  PetscCallPddlvm(pddlvm_problem_set_tangent(link->problem, pddlvm_petsc_tangent_, link));
  PetscCallPddlvm(pddlvm_problem_set_adjoint(link->problem, pddlvm_petsc_adjoint_, link));
  return PetscFree(ids);
}

/* Sets a problem's residual and Jacobian to those of `snes`, whose Jacobian must be assembled. On
 * several ranks, add any fields after this, and keep the SNES for as long as the trained model. */
static inline PetscErrorCode pddlvm_petsc_attach(pddlvm_petsc *link, pddlvm_problem *problem, SNES snes,
                                                 pddlvm_petsc_parameters_fn set_parameters, void *context) {
  Mat assembled;
  Vec function;
  const MPI_Comm comm = PetscObjectComm((PetscObject)snes);
  int64_t dofs;
  PetscCall(PetscMemzero(link, sizeof *link));
  link->snes = snes, link->problem = problem, link->set_parameters = set_parameters, link->context = context;
  PetscCall(SNESSetUp(snes));
  PetscCall(SNESGetFunction(snes, &function, NULL, NULL));
  PetscCall(VecGetLocalSize(function, &link->dofs));
  PetscCallPddlvm(pddlvm_problem_size(problem, PDDLVM_SIZE_DOFS, &dofs));
  PetscCheck(dofs == link->dofs, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ, "the problem's dofs must be the SNES's unknowns on this rank");
  PetscCall(VecDuplicate(function, &link->in));
  PetscCall(VecDuplicate(function, &link->out));

  /* A matrix can be duplicated only once it has been assembled. */
  PetscBool ready;
  PetscCall(SNESGetJacobian(snes, NULL, &assembled, NULL, NULL));
  PetscCall(MatAssembled(assembled, &ready));
  PetscCheck(ready, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "solve once, or compute the Jacobian, before pddlvm_petsc_attach");
  PetscCall(MatDuplicate(assembled, MAT_DO_NOT_COPY_VALUES, &link->jacobian));
  PetscCallPddlvm(pddlvm_problem_set_residual(problem, pddlvm_petsc_residual_, link));
  if (pddlvm_mpi_size_(comm) > 1) return pddlvm_petsc_distribute_(link, comm);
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
  PetscCall(PetscFree(link->point));
  PetscCall(VecDestroy(&link->in));
  PetscCall(VecDestroy(&link->out));
  return MatDestroy(&link->jacobian);
}

#endif
