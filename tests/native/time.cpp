// Steps in time from C++, on u' = -k u by implicit Euler. The state also counts the steps.
#include <cmath>

#include <pddlvm.hpp>

#include "thrown.hpp"

using pddlvm::In;
using pddlvm::Out;
using pddlvm::Step;

int main() {
  const std::vector<double> times{1, 1.5, 2.5, 3}, fresh{1.5, 1.2}, asked{2, 3}, sum{1, 1};
  const double last = 1 / (1.75 * 2.5 * 1.75);
  pddlvm::Problem problem(2);
  problem.add_parameter("p", 2, pddlvm::uniform(1, 2), pddlvm::Role::known).set_times(times);
  problem.set_begin(3, [](In p, Out state) { state[0] = p[1], state[1] = 1, state[2] = 0; });
  problem.set_step_residual([&](In u, In p, const Step &step, Out r) {
    EXPECT(u.size() == 2 && r.size() == 2 && step.state.size() == 3);
    EXPECT(step.t == times[static_cast<std::size_t>(step.index)]);
    EXPECT(step.state[2] == static_cast<double>(step.index - 1));
    for (std::size_t i = 0; i < 2; i++) r[i] = (1 + step.dt * p[0]) * u[i] - step.state[i];
  });
  problem.set_step_jacobian([](In, In p, const Step &step, pddlvm::Matrix &jacobian) {
    for (int i = 0; i < 2; i++) jacobian.add(i, i, 1 + step.dt * p[0]);
  });
  problem.set_advance([](In u, In, const Step &step, Out state) {
    state[0] = u[0], state[1] = u[1], state[2] = step.state[2] + 1;
  });
  problem.add_output("last", [](In u, In) { return u[u.size() - 1]; });
  EXPECT(std::abs(problem.solve(fresh).back() - last) < 1e-12);

  const pddlvm::Model model = problem.train("max_solves = 20");
  const pddlvm::Model view = model.combine(sum).at_times(asked);
  EXPECT(model.times() == times && view.times() == asked && model.dofs() == 8 && view.dofs() == 2);
  EXPECT(std::abs(view.forward(fresh).mean[1] - 2.2 * last) < 1e-3);
  EXPECT(std::abs(model.output("last").forward(fresh).mean[0] - last) < 1e-3);
}
