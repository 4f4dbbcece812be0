/* A solver gains a surrogate: steady heat in a rod of three materials, -(k(x) (1 + u / 2) u')' = f,
 * with u = 0 at both ends. We infer the three conductivities; the heating f is known.
 *
 *   cc rod.c -Iinclude -Lbuild/lib -lpddlvm -lm -Wl,-rpath,$PWD/build/lib */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <pddlvm.h>

enum { CELLS = 60, DOFS = CELLS + 1, MATERIALS = 3, PARAMETERS = MATERIALS + 1 };

/* The solver's own residual, as it was before pddlvm. */
static void heat_balance(const double *u, const double *k, double f, double *r) {
  const double h = 1.0 / CELLS;
  for (int i = 0; i < DOFS; i++) r[i] = -f * h;
  for (int e = 0; e < CELLS; e++) {
    const double flux = k[e * MATERIALS / CELLS] * (1 + (u[e] + u[e + 1]) / 4) * (u[e + 1] - u[e]) / h;
    r[e] -= flux;
    r[e + 1] += flux;
  }
  r[0] = u[0];
  r[CELLS] = u[CELLS];
}

/* All that pddlvm needs of it. The parameter vector is k_0, k_1, k_2, f. */
static int residual(void *user, int64_t count, const double *u, const double *p, double *r) {
  (void)user;
  for (int64_t i = 0; i < count; i++) {
    const double *parameters = p + i * PARAMETERS;
    heat_balance(u + i * DOFS, parameters, parameters[MATERIALS], r + i * DOFS);
  }
  return PDDLVM_DONE;
}

static void check(int code) {
  if (code == PDDLVM_OK) return;
  fprintf(stderr, "%s\n", pddlvm_last_error());
  exit(EXIT_FAILURE);
}

int main(void) {
  pddlvm_problem *problem;
  check(pddlvm_problem_create("rod", DOFS, &problem));
  check(pddlvm_problem_add_parameter(problem, "k", MATERIALS, PDDLVM_LOGUNIFORM, 0.5, 2, PDDLVM_INFERRED));
  check(pddlvm_problem_add_parameter(problem, "f", 0, PDDLVM_UNIFORM, 4, 8, PDDLVM_KNOWN));
  check(pddlvm_problem_set_residual(problem, residual, NULL));

  /* Without steps or seconds, training sizes itself. */
  pddlvm_model *model;
  const char *warnings;
  check(pddlvm_train(problem, "seed = 1\nsteps = 2000", &model));
  check(pddlvm_model_warnings(model, &warnings));
  if (*warnings) fprintf(stderr, "%s\n", warnings);

  /* Another program would start here, with no solver. */
  check(pddlvm_model_save(model, "rod.pddlvm"));
  check(pddlvm_model_destroy(&model));
  check(pddlvm_model_load("rod.pddlvm", &model));

  const double p[PARAMETERS] = {0.7, 1.6, 1.1, 5};
  double exact[DOFS], u[DOFS], u_std[DOFS], k[MATERIALS], k_std[MATERIALS];
  int32_t status;
  check(pddlvm_solve(problem, 1, PARAMETERS, p, DOFS, NULL, exact, NULL, NULL));

  check(pddlvm_forward(model, 1, PARAMETERS, p, DOFS, u, u_std, &status));
  printf("forward (%s): u(0.5) = %.5f +- %.5f, solved %.5f\n", pddlvm_case_name(status),
         u[CELLS / 2], u_std[CELLS / 2], exact[CELLS / 2]);

  check(pddlvm_inverse(model, 1, DOFS, exact, 1, &p[MATERIALS], MATERIALS, k, k_std, &status));
  for (int i = 0; i < MATERIALS; i++) {
    printf("inverse (%s): k_%d = %.4f +- %.4f, true %.4f\n", pddlvm_case_name(status), i, k[i], k_std[i], p[i]);
  }

  int accurate = fabs(u[CELLS / 2] - exact[CELLS / 2]) < 4 * u_std[CELLS / 2];
  for (int i = 0; i < DOFS; i++) accurate &= fabs(u[i] - exact[i]) < 2e-4;
  for (int i = 0; i < MATERIALS; i++) accurate &= fabs(k[i] - p[i]) < 2e-2;

  check(pddlvm_model_destroy(&model));
  check(pddlvm_problem_destroy(&problem));
  return accurate ? EXIT_SUCCESS : EXIT_FAILURE;
}
