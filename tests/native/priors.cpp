// Correlated, tabulated, periodic and spatial priors in C++ and C, for a solver that answers its parameters.
#include <algorithm>

#include <pddlvm.hpp>

#include "thrown.hpp"

int main() {
  const std::vector<double> points{0, 0, 1, 0, 0, 1}, p{0.5, 2, 1.25, -1, 3, 2.5, 400};
  pddlvm::RandomField field{2, points, {0.5, 0.7}};
  field.log = true;
  field.modes = 1;
  pddlvm::Problem problem(7);
  problem.add_random_field("k", field)
      .add_correlated("c", pddlvm::correlated_normal({0, 1}, {1, 0.5, 0.5, 2}), pddlvm::Role::known)
      .add_quantiles("q", 0, {{0, 0.5, 1}, {1, 2, 4}})
      .add_parameter("angle", pddlvm::periodic(0, 360))
      .set_solve([](pddlvm::In values, pddlvm::In, pddlvm::Out u) { std::copy(values.begin(), values.end(), u.begin()); });
  EXPECT(problem.parameters() == 7 && problem.solve(p) == p);
  const auto lopsided = [&] { problem.add_correlated("d", pddlvm::correlated_lognormal(0, {1, 0.5, 0, 1})); };
  EXPECT(strstr(thrown_by<pddlvm::Error>(lopsided).what(), "not symmetric"));

  pddlvm_problem *plain;
  const double one = 1, *x = points.data();
  OK(pddlvm_problem_create(nullptr, 1, &plain));
  BAD(pddlvm_problem_add_parameter_correlated(plain, "c", 2, PDDLVM_NORMAL, 1, &one, nullptr, PDDLVM_KNOWN), "null pointer");
  BAD(pddlvm_problem_add_parameter_correlated(plain, "c", 1, PDDLVM_UNIFORM, 1, &one, &one, PDDLVM_KNOWN), "only normal");
  BAD(pddlvm_problem_add_parameter_quantiles(plain, "q", 0, 1, &one, 1, &one, PDDLVM_KNOWN), "at least two");
  BAD(pddlvm_problem_add_random_field(plain, "k", 1, 6, x, PDDLVM_NORMAL, 1, &one, 1, &one, 1, &one, 1.5, 0, 0), "1, 2 or 3");
  BAD(pddlvm_problem_add_random_field(plain, "k", 0, 2, x, PDDLVM_NORMAL, 1, &one, 1, &one, 1, &one, 1.5, 0, 0), "0 points");
  BAD(pddlvm_problem_add_random_field(plain, "k", 3, 2, x, PDDLVM_NORMAL, 1, &one, 1, &one, 1, &one, 0, 0, 0), "smoothness");
  OK(pddlvm_problem_destroy(&plain));
}
