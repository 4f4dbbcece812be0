/* Part of pddlvm_petsc.h: SNESSolve and the SNES's PC as callbacks. */
#ifndef PDDLVM_PETSC_SOLVERS_H
#define PDDLVM_PETSC_SOLVERS_H

#include "link.h"

/* Makes `solution` the SNES's, if it is not null. The SNES keeps a reference to it, but drops that to
 * its old one, which the caller therefore gets in *old and destroys. */
static inline PetscErrorCode pddlvm_petsc_swap_solution_(SNES snes, Vec solution, Vec *old) {
  PetscCall(SNESGetSolution(snes, old));
  if (*old) PetscCall(PetscObjectReference((PetscObject)*old));
  return solution ? SNESSetSolution(snes, solution) : 0;
}

/* Runs `work` with our settings and link->solution in the SNES, and puts back the host's even if it fails. */
static inline PetscErrorCode pddlvm_petsc_borrow_(pddlvm_petsc *link, PetscErrorCode (*work)(pddlvm_petsc *)) {
  pddlvm_petsc_settings_ settings = pddlvm_petsc_our_settings_();
  Vec hosts, ours;
  PetscCall(pddlvm_petsc_swap_(link->snes, &settings));
  PetscCall(pddlvm_petsc_swap_solution_(link->snes, link->solution, &hosts));
  const PetscErrorCode error = work(link);
  PetscCall(pddlvm_petsc_swap_(link->snes, &settings));
  PetscCall(pddlvm_petsc_swap_solution_(link->snes, hosts, &ours));
  PetscCall(VecDestroy(&hosts));
  PetscCall(VecDestroy(&ours));
  return error;
}

static inline PetscErrorCode pddlvm_petsc_run_snes_(pddlvm_petsc *link) {
  Vec rhs;
  link->pc_current = PETSC_FALSE;
  PetscCall(SNESGetRhs(link->snes, &rhs));
  return SNESSolve(link->snes, rhs, link->solution);
}

/* From a very good start, rounding keeps the SNES's relative tolerance out of reach. A residual about as
 * small as that of the host's own solve is then good enough. */
static inline PetscBool pddlvm_petsc_acceptable_(const pddlvm_petsc *link, PetscReal norm) {
  const PetscReal slack = 10;
  return norm < slack * link->accepted_norm ? PETSC_TRUE : PETSC_FALSE;
}

/* Solves from link->solution. */
static inline PetscErrorCode pddlvm_petsc_attempt_(pddlvm_petsc *link, PetscBool *solved) {
  SNESConvergedReason reason;
  PetscReal norm;
  PetscCall(pddlvm_petsc_borrow_(link, pddlvm_petsc_run_snes_));
  PetscCall(SNESGetConvergedReason(link->snes, &reason));
  PetscCall(SNESGetFunctionNorm(link->snes, &norm));
  const int stalled = reason == SNES_DIVERGED_LINE_SEARCH || reason == SNES_DIVERGED_LOCAL_MIN ||
                      reason == SNES_DIVERGED_TR_DELTA || reason == SNES_DIVERGED_MAX_IT;
  *solved = reason > 0 || (stalled && pddlvm_petsc_acceptable_(link, norm)) ? PETSC_TRUE : PETSC_FALSE;
  return 0;
}

/* Some solvers break down when they start at the solution, as ours does at the host's typical parameters. */
static inline PetscErrorCode pddlvm_petsc_try_typical_(pddlvm_petsc *link, PetscBool *solved) {
  PetscReal norm;
  PetscCall(SNESComputeFunction(link->snes, link->typical, link->out));
  PetscCall(VecNorm(link->out, NORM_2, &norm));
  *solved = pddlvm_petsc_acceptable_(link, norm);
  return VecCopy(link->typical, link->solution);
}

/* Solves from `start` and, if that is null or leads nowhere, from the typical solution. */
static inline PetscErrorCode pddlvm_petsc_solve_case_(pddlvm_petsc *link, const double *p, const double *start,
                                                      double *u, PetscBool *solved) {
  int started = start != NULL; /* a rank without rows may get none */
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &started, 1, MPI_INT, MPI_LOR, pddlvm_petsc_comm_(link)));
  PetscCall(link->set_parameters(link->context, p));
  if (started) {
    PetscCall(pddlvm_petsc_load_(link, link->solution, start));
    PetscCall(pddlvm_petsc_attempt_(link, solved));
  }
  if (!*solved) {
    PetscCall(link->typical ? VecCopy(link->typical, link->solution) : VecSet(link->solution, 0));
    PetscCall(pddlvm_petsc_attempt_(link, solved));
  }
  if (!*solved && link->typical) PetscCall(pddlvm_petsc_try_typical_(link, solved));
  return pddlvm_petsc_store_(link, link->solution, u);
}

static inline int pddlvm_petsc_solve_(void *link, const double *p, const double *start, double *u) {
  PetscBool solved = PETSC_FALSE;
  const int answer = pddlvm_petsc_answer_(link, pddlvm_petsc_solve_case_((pddlvm_petsc *)link, p, start, u, &solved));
  return answer == PDDLVM_DONE && !solved ? PDDLVM_FAILED : answer;
}

/* Keeps the result of the SNES's last solve, if that met a tolerance. One that only counts its
 * iterations, as ksponly does, gives a result that depends on the start. */
static inline PetscErrorCode pddlvm_petsc_keep_typical_(pddlvm_petsc *link) {
  SNESConvergedReason reason;
  Vec last;
  PetscCall(SNESGetConvergedReason(link->snes, &reason));
  PetscCall(SNESGetSolution(link->snes, &last));
  if (!last || reason <= 0 || reason == SNES_CONVERGED_ITS) return 0;
  PetscCall(SNESGetFunctionNorm(link->snes, &link->accepted_norm));
  PetscCall(VecDuplicate(last, &link->typical));
  return VecCopy(last, link->typical);
}

static inline PetscErrorCode pddlvm_petsc_pc_(const pddlvm_petsc *link, PC *pc) {
  KSP ksp;
  PetscCall(SNESGetKSP(link->snes, &ksp));
  return KSPGetPC(ksp, pc);
}

/* Sets the PC up at link->solution, as an iteration of the SNES would. */
static inline PetscErrorCode pddlvm_petsc_set_up_pc_(pddlvm_petsc *link) {
  Mat jacobian, jacobian_pre;
  Vec function;
  KSP ksp;
  PetscCall(SNESGetFunction(link->snes, &function, NULL, NULL));
  PetscCall(SNESComputeFunction(link->snes, link->solution, function)); /* differences start from it */
  PetscCall(SNESGetJacobian(link->snes, &jacobian, &jacobian_pre, NULL, NULL));
  PetscCall(SNESComputeJacobian(link->snes, link->solution, jacobian, jacobian_pre));
  PetscCall(SNESGetKSP(link->snes, &ksp));
  PetscCall(KSPSetOperators(ksp, jacobian, jacobian_pre));
  PetscCall(KSPSetUp(ksp));
  return KSPSetUpOnBlocks(ksp);
}

/* pddlvm needs one fixed matrix, so after each solve the PC goes back to the same point. It gets that
 * point's parameters each time, since a shell or a matrix-free Jacobian reads them as it is applied. */
static inline PetscErrorCode pddlvm_petsc_apply_(pddlvm_petsc *link, int64_t count, int transpose, const double *r,
                                                 double *out) {
  PC pc;
  if (link->pc_point) PetscCall(link->set_parameters(link->context, link->pc_point + link->length));
  if (link->pc_point && !link->pc_current) {
    PetscCall(pddlvm_petsc_load_(link, link->solution, link->pc_point));
    PetscCall(pddlvm_petsc_borrow_(link, pddlvm_petsc_set_up_pc_));
    link->pc_fixed = link->pc_current = PETSC_TRUE;
  }
  PetscCall(pddlvm_petsc_pc_(link, &pc));
  for (int64_t i = 0; i < count; i++) {
    PetscCall(pddlvm_petsc_load_(link, link->in, r + i * link->length));
    if (transpose) PetscCall(VecConjugate(link->in)); /* PCApplyTranspose does not conjugate */
    PetscCall((transpose ? PCApplyTranspose : PCApply)(pc, link->in, link->out));
    if (transpose) PetscCall(VecConjugate(link->out));
    PetscCall(pddlvm_petsc_store_(link, link->out, out + i * link->length));
  }
  return 0;
}

static inline int pddlvm_petsc_preconditioner_(void *link, int64_t count, int transpose, const double *r, double *out) {
  return pddlvm_petsc_answer_(link, pddlvm_petsc_apply_((pddlvm_petsc *)link, count, transpose, r, out));
}

/* Says whether this rank's part of a PC that is set up has an exact transpose. PCApplyTransposeExists
 * also says so of SOR, hypre and multigrid, which then fail or give another matrix. */
static inline PetscErrorCode pddlvm_petsc_transposable_(PC pc, PetscBool *transposable) {
  PetscBool factorised, block_jacobi, schwarz;
  PetscInt count = 0;
  KSP *blocks = NULL;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factorised, PCLU, PCILU, PCCHOLESKY, ""));
  if (factorised) {
    Mat factors;
    PetscCall(PCFactorGetMatrix(pc, &factors));
    return MatHasOperation(factors, MATOP_SOLVE_TRANSPOSE, transposable);
  }
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBJACOBI, &block_jacobi));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCASM, &schwarz));
  if (!block_jacobi && !schwarz) {
    return PetscObjectTypeCompareAny((PetscObject)pc, transposable, PCNONE, PCJACOBI, PCICC, "");
  }
  PetscCall(PCSetUpOnBlocks(pc));
  PetscCall(PCApplyTransposeExists(pc, transposable));
  PetscCall((schwarz ? PCASMGetSubKSP : PCBJacobiGetSubKSP)(pc, &count, NULL, &blocks));
  for (PetscInt i = 0; *transposable && i < count; i++) {
    PC inner;
    PetscCall(KSPGetPC(blocks[i], &inner));
    PetscCall(PetscObjectTypeCompare((PetscObject)blocks[i], KSPPREONLY, transposable));
    if (*transposable) PetscCall(pddlvm_petsc_transposable_(inner, transposable));
  }
  return 0;
}

#endif
