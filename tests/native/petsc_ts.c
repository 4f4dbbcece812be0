/* The glue for PETSc's TS, on u' = -k u^2 and v' = -k v from (a, 1), with steppers of several kinds. */
#include <math.h>

#include <pddlvm_petsc_ts.h>

#include "expect.h"

enum { LEVELS = 5, DOFS = 2 };
static const double times[LEVELS] = {0.5, 0.6, 0.83, 1.2, 1.5};

static PetscErrorCode begin(void *rate, const double *p, Vec u) {
  PetscScalar *values;
  *(double *)rate = p[0];
  PetscCall(VecGetArray(u, &values));
  values[0] = p[1];
  values[1] = 1;
  return VecRestoreArray(u, &values);
}

static PetscErrorCode slope(TS ts, PetscReal t, Vec u, Vec out, void *rate) {
  const double k = *(double *)rate;
  const PetscScalar *values;
  PetscScalar *slopes;
  (void)ts;
  PetscCall(VecGetArrayRead(u, &values));
  PetscCall(VecGetArray(out, &slopes));
  slopes[0] = -k * values[0] * values[0];
  slopes[1] = k > 5 && t > 1 ? NAN : -k * values[1];
  PetscCall(VecRestoreArray(out, &slopes));
  return VecRestoreArrayRead(u, &values);
}

static void expect_exact(const double *p, const double *u, double tolerance) {
  for (int level = 0; level < LEVELS; level++) {
    const double t = times[level] - times[0];
    EXPECT(fabs(u[DOFS * level] - p[1] / (1 + p[0] * p[1] * t)) < tolerance);
    EXPECT(fabs(u[DOFS * level + 1] - exp(-p[0] * t)) < tolerance);
  }
}

static PetscErrorCode try_stepper(const char *options, int trains) {
  const double p[4][2] = {{1.3, 1.6}, {1.9, 1.1}, {6, 1}, {1.3, 1.6}};
  double rate, u[4][LEVELS * DOFS];
  int32_t status[4];
  pddlvm_problem *problem;
  pddlvm_petsc_ts link;
  Vec solution;
  TS ts;
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, DOFS, &solution));
  PetscCall(TSCreate(PETSC_COMM_SELF, &ts));
  PetscCall(TSSetSolution(ts, solution));
  PetscCall(TSSetRHSFunction(ts, NULL, slope, &rate));
  PetscCall(TSSetTimeStep(ts, 0.01));
  PetscCall(TSSetFromOptions(ts));
  PetscCallPddlvm(pddlvm_problem_create("decay", DOFS, &problem));
  PetscCallPddlvm(pddlvm_problem_add_parameter(problem, "p", 2, PDDLVM_UNIFORM, 1, 2, PDDLVM_KNOWN));
  PetscCall(pddlvm_petsc_ts_attach(&link, problem, ts, LEVELS, times, begin, &rate));

  PetscCallPddlvm(pddlvm_solve(problem, 4, 2, *p, LEVELS * DOFS, NULL, *u, status, NULL));
  EXPECT(status[0] == PDDLVM_CASE_OK && status[2] == PDDLVM_CASE_UNCONVERGED && status[3] == PDDLVM_CASE_OK);
  expect_exact(p[0], u[0], 1e-3);
  expect_exact(p[1], u[1], 1e-3);
  for (int i = 0; i < LEVELS * DOFS; i++) EXPECT(fabs(u[3][i] - u[0][i]) < 1e-9); /* no run remembers another */
  if (trains) {
    pddlvm_model *model;
    PetscCallPddlvm(pddlvm_train(problem, "max_solves = 20", &model));
    PetscCallPddlvm(pddlvm_forward(model, 1, 2, p[0], LEVELS * DOFS, u[0], NULL, NULL));
    expect_exact(p[0], u[0], 2e-3);
    pddlvm_model_destroy(&model);
  }
  pddlvm_problem_destroy(&problem);
  PetscCall(pddlvm_petsc_ts_destroy(&link));
  PetscCall(VecDestroy(&solution));
  return TSDestroy(&ts);
}

int main(int argc, char **argv) {
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(try_stepper("-ts_type rk -ts_rtol 1e-7 -ts_atol 1e-7", 1));
  PetscCall(try_stepper("-ts_type rk -ts_rk_type 4", 0));
  PetscCall(try_stepper("-ts_type cn -snes_fd", 0));
  PetscCall(try_stepper("-ts_type bdf -snes_fd -ts_rtol 1e-6 -ts_atol 1e-6", 0));
  return PetscFinalize();
}
