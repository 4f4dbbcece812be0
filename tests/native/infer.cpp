// One posterior with the host at hand, from C++ and so through each function of C.
#include <cmath>

#include <pddlvm.hpp>

#include "thrown.hpp"

using pddlvm::In;
using pddlvm::Out;
using pddlvm::Sensors;

static bool holds(const pddlvm::Distribution &distribution, double truth, double widest) {
  const pddlvm::Answer answer = distribution.moments();
  return answer.ok() && std::abs(answer.mean[0] - truth) < answer.std[0] && answer.std[0] < widest;
}

int main() {
  const std::vector<double> times{0, 1, 2}, late{2}, sum{1, 1}, y{std::exp(-2.6), 3 * std::exp(-2.6)};
  int solves = 0;
  pddlvm::Problem problem(2);
  problem.add_parameter("k", pddlvm::uniform(0.5, 3)).set_times(times).set_solve([&](In p, In, Out u) {
    for (std::size_t i = 0; i < u.size(); i++) u[i] = (i % 2 ? 3 : 1) * std::exp(-p[0] * times[i / 2]);
    solves++;
  });
  problem.add_output("last", [](In u, In) { return u[4]; });

  const auto fit = problem.infer(y, Sensors().at_times(late), 1e-4, {}, "max_solves = 20");
  EXPECT(holds(fit.parameters, 1.3, 1e-3) && solves <= 20 && fit.model.summary("host_check.shift") < 0.5);
  EXPECT(std::abs(fit.solution.moments().mean[2] - std::exp(-1.3)) < 1e-3);

  const std::vector<double> total{y[0] + y[1]}, last{y[0]};
  const pddlvm::UnknownNoise unknown(pddlvm::loguniform(1e-4, 2e-4));
  const auto noisy = problem.infer(total, Sensors::combine(1, sum).at_times(late), unknown, {}, "max_solves = 20");
  EXPECT(holds(noisy.parameters, 1.3, 1e-3) && holds(noisy.noise, 1.45e-4, 1e-4));
  EXPECT(holds(problem.infer(last, Sensors::outputs({"last"}), 1e-4, {}, "max_solves = 20").parameters, 1.3, 1e-3));

  problem.set_coordinates(1, {0, 1}).set_cells(2, {0, 1});
  const std::vector<double> halfway{total[0] / 2};
  EXPECT(holds(problem.infer(halfway, Sensors::at(1, {0.5}).at_times(late), 1e-4, {}, "max_solves = 20").parameters, 1.3, 1e-3));

  solves = 0;
  pddlvm_distribution *none = fit.parameters.handle();
  BAD(pddlvm_problem_infer(problem.handle(), Sensors::select({2}).handle(), 2, y.data(), 0, nullptr, PDDLVM_NOISE_STD, 1,
                           sum.data(), nullptr, &none, nullptr, nullptr), "u_2");
  EXPECT(!none && solves == 0);

  pddlvm::ComplexProblem wave(1);
  wave.add_parameter("k", pddlvm::uniform(0.5, 3));
  wave.set_solve([](In p, pddlvm::ComplexIn, pddlvm::ComplexOut u) { u[0] = std::polar(1.0, p[0]); });
  const std::vector<pddlvm::Complex> phase{std::polar(1.0, 1.3)};
  EXPECT(holds(wave.infer(phase, {}, 1e-3, {}, "max_solves = 20").parameters, 1.3, 2e-3));
}
