#include <stdio.h>

#include <pddlvm.h>

int main(int argc, char **argv) {
  enum { CASES = 4, DOFS = 9 };
  const double p[CASES][3] = {{0.6, 1.9, 1.1}, {1.3, 0.7, 1.8}, {1, 1, 1.5}, {1.7, 1.2, 2}}, f[CASES] = {1.1, 1.8, 1.5, 2};
  double u[CASES * DOFS], u_std[CASES * DOFS], k[CASES * 2], k_std[CASES * 2];
  pddlvm_model *model;
  if (argc != 2 || pddlvm_model_load(argv[1], &model) || pddlvm_forward(model, CASES, 3, *p, DOFS, u, u_std, NULL) ||
      pddlvm_inverse(model, CASES, DOFS, u, 1, f, 2, k, k_std, NULL)) {
    return 1;
  }
  for (int i = 0; i < CASES * DOFS; i++) printf("%.17g %.17g\n", u[i], u_std[i]);
  for (int i = 0; i < CASES * 2; i++) printf("%.17g %.17g\n", k[i], k_std[i]);
  return pddlvm_model_destroy(&model);
}
