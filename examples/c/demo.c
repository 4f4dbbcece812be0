/* `make demo`: a forward and an inverse answer of the poisson-nonlinear model, beside a full solve. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <pddlvm.h>

enum { DOFS = 61, INFERRED = 6, KNOWN = 1, PARAMETERS = INFERRED + KNOWN };

static void check(int code) {
  if (code == PDDLVM_OK) return;
  fprintf(stderr, "%s\n", pddlvm_last_error());
  exit(EXIT_FAILURE);
}

static void print_row(const char *name, double mean, double std, double truth) {
  printf("  %-8s %10.6f %9.1e %10.6f %9.1e\n", name, mean, std, truth, fabs(mean - truth));
}

int main(int argc, char **argv) {
  if (argc != 3) {
    fprintf(stderr, "usage: %s poisson-nonlinear.toml MODEL\n", argv[0]);
    return EXIT_FAILURE;
  }
  pddlvm_problem *problem;
  pddlvm_model *model;
  check(pddlvm_problem_load(argv[1], &problem));
  check(pddlvm_model_load(argv[2], &model));

  const double p[PARAMETERS] = {0.8, -0.5, 0.3, 1.2, -0.7, 0.75, 1.5};
  double solved[DOFS], u[DOFS], u_std[DOFS], z[INFERRED], z_std[INFERRED];
  check(pddlvm_solve(problem, 1, PARAMETERS, p, DOFS, NULL, solved, NULL, NULL));
  check(pddlvm_forward(model, 1, PARAMETERS, p, DOFS, u, u_std, NULL));
  check(pddlvm_inverse(model, 1, DOFS, solved, KNOWN, p + INFERRED, INFERRED, z, z_std, NULL));

  printf("\nforward: from the parameters to the solution\n");
  printf("  %-8s %10s %9s %10s %9s\n", "", "answer", "std", "solved", "error");
  for (int i = 10; i < DOFS - 1; i += 10) {
    char name[16];
    snprintf(name, sizeof name, "u_%d", i);
    print_row(name, u[i], u_std[i], solved[i]);
  }
  printf("\ninverse: from the solved case back to its parameters\n");
  printf("  %-8s %10s %9s %10s %9s\n", "", "answer", "std", "true", "error");
  for (int i = 0; i < INFERRED; i++) {
    const char *name;
    check(pddlvm_model_parameter_name(model, i, &name));
    print_row(name, z[i], z_std[i], p[i]);
  }
  check(pddlvm_model_destroy(&model));
  check(pddlvm_problem_destroy(&problem));
  return EXIT_SUCCESS;
}
