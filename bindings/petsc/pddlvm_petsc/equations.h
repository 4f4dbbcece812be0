/* Part of pddlvm_petsc.h: a SNES's function and Jacobian as callbacks. */
#ifndef PDDLVM_PETSC_EQUATIONS_H
#define PDDLVM_PETSC_EQUATIONS_H

#include "link.h"

static inline PetscErrorCode pddlvm_petsc_evaluate_(pddlvm_petsc *link, int64_t count, const double *u,
                                                    const double *p, double *r) {
  const int64_t parameters = pddlvm_petsc_parameters_(link);
  int moved;
  /* pddlvm takes the residual at a point before it first preconditions there. */
  if (!link->pc_fixed && count > 0) PetscCall(pddlvm_petsc_keep_(link, u, p, &link->pc_point, &moved));
  for (int64_t i = 0; i < count; i++) {
    PetscCall(link->set_parameters(link->context, p + i * parameters));
    PetscCall(pddlvm_petsc_load_(link, link->in, u + i * link->length));
    PetscCall(SNESComputeFunction(link->snes, link->in, link->out));
    PetscCall(pddlvm_petsc_store_(link, link->out, r + i * link->length));
  }
  return 0;
}

static inline PetscErrorCode pddlvm_petsc_linearize_(pddlvm_petsc *link, const double *u, const double *p) {
  PetscCall(link->set_parameters(link->context, p));
  PetscCall(pddlvm_petsc_load_(link, link->in, u));
  return pddlvm_petsc_compute_jacobian_(link->snes, link->in, link->jacobian, link->jacobian_pre);
}

/* GMRES asks for one product after another at the same point, so the matrix is kept until that moves. */
static inline PetscErrorCode pddlvm_petsc_multiply_(pddlvm_petsc *link, int transpose, int64_t count, const double *u,
                                                    const double *p, const double *v, double *out) {
  int moved;
  PetscCall(pddlvm_petsc_keep_(link, u, p, &link->jacobian_point, &moved));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &moved, 1, MPI_INT, MPI_LOR, pddlvm_petsc_comm_(link)));
  if (moved) PetscCall(pddlvm_petsc_linearize_(link, u, p));
  for (int64_t i = 0; i < count; i++) {
    PetscCall(pddlvm_petsc_load_(link, link->in, v + i * link->length));
    PetscCall((transpose ? MatMultHermitianTranspose : MatMult)(link->jacobian, link->in, link->out));
    PetscCall(pddlvm_petsc_store_(link, link->out, out + i * link->length));
  }
  return 0;
}

/* Entries on their way into a pddlvm_matrix. */
enum { PDDLVM_PETSC_BATCH_ = 512 };
typedef struct {
  pddlvm_matrix *matrix;
  int64_t count, rows[PDDLVM_PETSC_BATCH_], columns[PDDLVM_PETSC_BATCH_];
  double values[PDDLVM_PETSC_PARTS_ * PDDLVM_PETSC_BATCH_];
} pddlvm_petsc_entries_;

static inline void pddlvm_petsc_flush_(pddlvm_petsc_entries_ *batch) {
  if (batch->count == 0) return;
  (PetscDefined(USE_COMPLEX) ? pddlvm_matrix_add_complex_entries : pddlvm_matrix_add_entries)(
      batch->matrix, batch->count, batch->rows, batch->columns, batch->values, 0);
  batch->count = 0;
}

static inline void pddlvm_petsc_add_(pddlvm_petsc_entries_ *batch, PetscInt row, PetscInt column, PetscScalar value) {
  batch->rows[batch->count] = row;
  batch->columns[batch->count] = column;
  pddlvm_petsc_put_(batch->values, batch->count, value);
  if (++batch->count == PDDLVM_PETSC_BATCH_) pddlvm_petsc_flush_(batch);
}

static inline PetscErrorCode pddlvm_petsc_assemble_(pddlvm_petsc *link, const double *u, const double *p,
                                                    pddlvm_matrix *matrix) {
  pddlvm_petsc_entries_ batch;
  PetscBool upper; /* the matrix is symmetric, and stores only that triangle */
  PetscBool known, hermitian; /* its mirror image is conjugated */
  batch.matrix = matrix;
  batch.count = 0;
  PetscCall(pddlvm_petsc_linearize_(link, u, p));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)link->jacobian, &upper, MATSEQSBAIJ, MATMPISBAIJ, ""));
  PetscCall(MatIsHermitianKnown(link->jacobian, &known, &hermitian));
  if (upper) PetscCall(MatGetRowUpperTriangular(link->jacobian));
  for (PetscInt i = 0; i < link->dofs; i++) {
    PetscInt count;
    const PetscInt *columns;
    const PetscScalar *values;
    PetscCall(MatGetRow(link->jacobian, i, &count, &columns, &values));
    for (PetscInt e = 0; e < count; e++) {
      if (!upper || columns[e] >= i) pddlvm_petsc_add_(&batch, i, columns[e], values[e]);
      const PetscScalar mirrored = known && hermitian ? PetscConj(values[e]) : values[e];
      if (upper && columns[e] > i) pddlvm_petsc_add_(&batch, columns[e], i, mirrored);
    }
    PetscCall(MatRestoreRow(link->jacobian, i, &count, &columns, &values));
  }
  pddlvm_petsc_flush_(&batch);
  return upper ? MatRestoreRowUpperTriangular(link->jacobian) : 0;
}

static inline int pddlvm_petsc_residual_(void *link, int64_t count, const double *u, const double *p, double *r) {
  return pddlvm_petsc_answer_(link, pddlvm_petsc_evaluate_((pddlvm_petsc *)link, count, u, p, r));
}

static inline int pddlvm_petsc_jacobian_(void *link, const double *u, const double *p, pddlvm_matrix *matrix) {
  return pddlvm_petsc_answer_(link, pddlvm_petsc_assemble_((pddlvm_petsc *)link, u, p, matrix));
}

static inline int pddlvm_petsc_tangent_(void *link, int64_t count, const double *u, const double *p, const double *v,
                                        double *out) {
  return pddlvm_petsc_answer_(link, pddlvm_petsc_multiply_((pddlvm_petsc *)link, 0, count, u, p, v, out));
}

static inline int pddlvm_petsc_adjoint_(void *link, int64_t count, const double *u, const double *p, const double *v,
                                        double *out) {
  return pddlvm_petsc_answer_(link, pddlvm_petsc_multiply_((pddlvm_petsc *)link, 1, count, u, p, v, out));
}

/* Says whether the SNES's Jacobian can be computed into copies of its matrices. A colouring that the
 * host has made belongs to the original. */
static inline PetscErrorCode pddlvm_petsc_can_copy_(SNES snes, PetscBool *can) {
  PetscErrorCode (*compute)(SNES, Vec, Mat, Mat, void *);
  void *context;
  Mat jacobian, jacobian_pre;
  PetscCall(SNESGetJacobian(snes, &jacobian, &jacobian_pre, &compute, &context));
  PetscCall(pddlvm_petsc_has_entries_(jacobian, can));
  if (*can) PetscCall(pddlvm_petsc_has_entries_(jacobian_pre, can));
  if (compute == SNESComputeJacobianDefaultColor && context) *can = PETSC_FALSE;
  return 0;
}

static inline PetscErrorCode pddlvm_petsc_copy_(Mat matrix, Mat *copy) {
  PetscBool assembled;
  PetscCall(MatAssembled(matrix, &assembled));
  PetscCheck(assembled, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "solve once, or compute the Jacobian, before pddlvm_petsc_attach");
  return MatDuplicate(matrix, MAT_COPY_VALUES, copy);
}

/* Gives the problem the Jacobian as a matrix or, on several ranks, as products. */
static inline PetscErrorCode pddlvm_petsc_use_jacobian_(pddlvm_petsc *link) {
  Mat jacobian, jacobian_pre;
  PetscCall(SNESGetJacobian(link->snes, &jacobian, &jacobian_pre, NULL, NULL));
  PetscCall(pddlvm_petsc_copy_(jacobian, &link->jacobian));
  if (jacobian_pre == jacobian) {
    PetscCall(PetscObjectReference((PetscObject)link->jacobian));
    link->jacobian_pre = link->jacobian;
  } else {
    PetscCall(pddlvm_petsc_copy_(jacobian_pre, &link->jacobian_pre));
  }
  if (pddlvm_mpi_size_(pddlvm_petsc_comm_(link)) > 1) {
    PetscCallPddlvm(pddlvm_problem_set_tangent(link->problem, pddlvm_petsc_tangent_, link));
    PetscCallPddlvm(pddlvm_problem_set_adjoint(link->problem, pddlvm_petsc_adjoint_, link));
  } else {
    PetscCallPddlvm(pddlvm_problem_set_jacobian(link->problem, pddlvm_petsc_jacobian_, link));
  }
  return 0;
}

#endif
