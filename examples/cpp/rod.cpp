// The rod of examples/c/rod.c: -(k(x) (1 + u / 2) u')' = f, with u = 0 at both ends.
#include <array>
#include <cmath>
#include <iostream>

#include <pddlvm.hpp>

constexpr int cells = 60, materials = 3;

// The parameter vector is k_0, k_1, k_2, f.
void heat_balance(pddlvm::In u, pddlvm::In p, pddlvm::Out r) {
  const double h = 1.0 / cells;
  for (double &value : r) value = -p[materials] * h;
  for (int e = 0; e < cells; e++) {
    const double flux = p[e * materials / cells] * (1 + (u[e] + u[e + 1]) / 4) * (u[e + 1] - u[e]) / h;
    r[e] -= flux;
    r[e + 1] += flux;
  }
  r[0] = u[0];
  r[cells] = u[cells];
}

int main() try {
  pddlvm::Problem problem(cells + 1, "rod");
  problem.add_parameter("k", materials, pddlvm::loguniform(0.5, 2))
      .add_parameter("f", pddlvm::uniform(4, 8), pddlvm::Role::known)
      .set_residual(heat_balance);
  const pddlvm::Model model = problem.train("seed = 1\nsteps = 2000");
  std::cerr << model.warnings();

  const std::array<double, 4> p = {0.7, 1.6, 1.1, 5};
  const std::vector<double> exact = problem.solve(p);
  const pddlvm::Answer u = model.forward(p), k = model.inverse(exact, {p[materials]});
  std::cout << "u(0.5) = " << u.mean[cells / 2] << " +- " << u.std[cells / 2] << ", solved " << exact[cells / 2] << '\n';

  bool accurate = u.ok() && k.ok() && std::abs(u.mean[cells / 2] - exact[cells / 2]) < 4 * u.std[cells / 2];
  for (int i = 0; i <= cells; i++) accurate &= std::abs(u.mean[i] - exact[i]) < 2e-4;
  for (int i = 0; i < materials; i++) {
    std::cout << model.parameter_name(i) << " = " << k.mean[i] << " +- " << k.std[i] << ", true " << p[i] << '\n';
    accurate &= std::abs(k.mean[i] - p[i]) < 2e-2;
  }
  return accurate ? 0 : 1;
} catch (const pddlvm::Error &error) {
  std::cerr << error.what() << '\n';
  return 1;
}
