/* A complex problem in C: (2 + i k) u_j - u_(j-1) = 1, with u = 0 before the first unknown. */
#include <complex.h>
#include <math.h>

#include "expect.h"

enum { N = 4 };

static int residual(void *user, int64_t count, const double *states, const double *k, double *residuals) {
  const double complex *u = (const double complex *)states;
  double complex *r = (double complex *)residuals;
  (void)user;
  for (int64_t at = 0; at < count * N; at++) r[at] = (2 + I * k[at / N]) * u[at] - (at % N ? u[at - 1] : 0) - 1;
  return PDDLVM_DONE;
}

static int jacobian(void *user, const double *u, const double *k, pddlvm_matrix *matrix) {
  const int64_t starts[] = {0, 1, 2, 3, 4}, all[] = {0, 1, 2, 3};
  const double complex diagonal[] = {2 + I * *k, 2 + I * *k, 2 + I * *k, 2 + I * *k};
  const double below[] = {-1, -1, -1};
  (void)user, (void)u;
  pddlvm_matrix_add_complex_csr(matrix, N, starts, N, all, (const double *)diagonal, 0);
  pddlvm_matrix_add_entries(matrix, N - 1, all + 1, all, below, 0);
  return PDDLVM_DONE;
}

static int ones(void *user, int64_t count, const double *u, const double *k, double *r) {
  (void)user;
  for (int64_t at = 0; at < count * N; at++) r[at] = u[at] - k[at / N];
  return PDDLVM_DONE;
}

static pddlvm_problem *declare(int (*create)(const char *, int64_t, pddlvm_problem **), pddlvm_residual_fn function) {
  pddlvm_problem *problem;
  OK(create("chain", N, &problem));
  OK(pddlvm_problem_add_parameter(problem, "k", 0, PDDLVM_UNIFORM, 1, 2, PDDLVM_INFERRED));
  OK(pddlvm_problem_set_residual(problem, function, NULL));
  OK(pddlvm_problem_set_jacobian(problem, jacobian, NULL));
  return problem;
}

int main(void) {
  const double k = 1.3;
  const int64_t second = 1;
  const double complex first = 1 / (2 + I * k), truth = (1 + first) * first;
  double complex u[N], reading;
  double std[2];
  int64_t dofs, parts;
  pddlvm_model *model, *view;

  pddlvm_problem *problem = declare(pddlvm_problem_create_complex, residual);
  OK(pddlvm_solve(problem, 1, 1, &k, 2 * N, NULL, (double *)u, NULL, NULL));
  EXPECT(cabs(u[second] - truth) < 1e-10);
  OK(pddlvm_train(problem, SMALL "steps = 300", &model));
  OK(pddlvm_model_size(model, PDDLVM_SIZE_DOFS, &dofs));
  OK(pddlvm_model_size(model, PDDLVM_SIZE_PARTS, &parts));
  EXPECT(dofs == 2 * N && parts == 2);
  BAD(pddlvm_forward(model, 1, 1, &k, N, (double *)u, NULL, NULL), "take two values each");
  OK(pddlvm_model_select(model, 1, &second, 0, &view));
  OK(pddlvm_forward(view, 1, 1, &k, 2, (double *)&reading, std, NULL));
  EXPECT(cabs(reading - truth) < 0.01 && std[0] > 0 && std[0] == std[1]);
  OK(pddlvm_model_destroy(&view));
  OK(pddlvm_model_destroy(&model));
  OK(pddlvm_problem_destroy(&problem));

  problem = declare(pddlvm_problem_create, ones);
  REFUSED(pddlvm_check(problem), PDDLVM_ERROR_HOST, "Create a complex problem");
  return pddlvm_problem_destroy(&problem);
}
