/* Steps in time from C, on u' = -k u by implicit Euler. The state also counts the steps. */
#include <math.h>
#include <string.h>

#include <pddlvm.h>

#include "expect.h"

enum { LEVELS = 4, DOFS = 2, LENGTH = LEVELS * DOFS };
static const double times[LEVELS] = {1, 1.5, 2.5, 3};

static int begin(void *user, const double *p, double *state) {
  (void)user;
  state[0] = p[1], state[1] = 1, state[2] = 0;
  return PDDLVM_DONE;
}

static int residual(void *user, const double *u, const double *p, const pddlvm_step *step, double *r) {
  (void)user;
  EXPECT(step->size == DOFS + 1 && step->state[DOFS] == (double)(step->index - 1) && step->t == times[step->index]);
  for (int i = 0; i < DOFS; i++) r[i] = (1 + step->dt * p[0]) * u[i] - step->state[i];
  return p[0] > 3 && step->index == 2 ? PDDLVM_FAILED : PDDLVM_DONE;
}

static int jacobian(void *user, const double *u, const double *p, const pddlvm_step *step, pddlvm_matrix *matrix) {
  const int64_t diagonal[DOFS] = {0, 1};
  const double values[DOFS] = {1 + step->dt * p[0], 1 + step->dt * p[0]};
  (void)user, (void)u;
  return pddlvm_matrix_add_entries(matrix, DOFS, diagonal, diagonal, values, 0);
}

static int advance(void *user, const double *u, const double *p, const pddlvm_step *step, double *state) {
  (void)user, (void)p;
  state[0] = u[0], state[1] = u[1], state[2] = step->state[2] + 1;
  return PDDLVM_DONE;
}

int main(void) {
  const double p[3][2] = {{1.5, 1.2}, {4, 1}, {1, 2}}, backwards[2] = {1, 0}, asked[2] = {2, 3}, late = 3.5;
  const double last = 1.2 / (1.75 * 2.5 * 1.75), between = 1.2 / 1.75 * (1 + 1 / 2.5) / 2;
  const int64_t sensor = 0;
  double u[3][LENGTH], read[2];
  int32_t status[3];
  int64_t size;
  pddlvm_problem *problem;
  pddlvm_model *model, *probe, *view;
  EXPECT(pddlvm_problem_create("decay", DOFS, &problem) == PDDLVM_OK);
  EXPECT(pddlvm_problem_add_parameter(problem, "p", 2, PDDLVM_UNIFORM, 1, 2, PDDLVM_KNOWN) == PDDLVM_OK);
  EXPECT(pddlvm_problem_set_step_residual(problem, residual, NULL) == PDDLVM_OK);
  EXPECT(pddlvm_check(problem) == PDDLVM_ERROR_ARGUMENT && strstr(pddlvm_last_error(), "no times"));
  EXPECT(pddlvm_problem_set_times(problem, 2, backwards) == PDDLVM_ERROR_ARGUMENT);
  EXPECT(pddlvm_problem_set_times(problem, LEVELS, times) == PDDLVM_OK);
  EXPECT(pddlvm_problem_set_begin(problem, 0, begin, NULL) == PDDLVM_ERROR_ARGUMENT);
  EXPECT(pddlvm_problem_set_begin(problem, DOFS + 1, begin, NULL) == PDDLVM_OK);
  EXPECT(pddlvm_problem_set_step_jacobian(problem, jacobian, NULL) == PDDLVM_OK);
  EXPECT(pddlvm_problem_set_advance(problem, advance, NULL) == PDDLVM_OK);
  EXPECT(pddlvm_problem_size(problem, PDDLVM_SIZE_DOFS, &size) == PDDLVM_OK && size == LENGTH);

  EXPECT(pddlvm_solve(problem, 3, 2, *p, LENGTH, NULL, *u, status, NULL) == PDDLVM_OK);
  EXPECT(status[0] == PDDLVM_CASE_OK && status[1] == PDDLVM_CASE_UNCONVERGED && status[2] == PDDLVM_CASE_OK);
  EXPECT(fabs(u[0][LENGTH - DOFS] - last) < 1e-12 && isnan(u[1][0]));

  EXPECT(pddlvm_train(problem, "max_solves = 20", &model) == PDDLVM_OK);
  EXPECT(pddlvm_model_size(model, PDDLVM_SIZE_LEVEL, &size) == PDDLVM_OK && size == DOFS);
  EXPECT(pddlvm_model_select(model, 1, &sensor, 0, &probe) == PDDLVM_OK);
  EXPECT(pddlvm_model_at_times(probe, 1, &late, &view) == PDDLVM_ERROR_ARGUMENT && !view);
  EXPECT(pddlvm_model_at_times(probe, 2, asked, &view) == PDDLVM_OK);
  EXPECT(pddlvm_model_times(view, 1, read) == PDDLVM_ERROR_ARGUMENT);
  EXPECT(pddlvm_model_times(view, 2, read) == PDDLVM_OK && read[1] == asked[1]);
  EXPECT(pddlvm_forward(view, 1, 2, p[0], 2, read, NULL, NULL) == PDDLVM_OK);
  EXPECT(fabs(read[0] - between) < 1e-3 && fabs(read[1] - last) < 1e-3);
  pddlvm_model_destroy(&view), pddlvm_model_destroy(&probe), pddlvm_model_destroy(&model);
  return pddlvm_problem_destroy(&problem);
}
