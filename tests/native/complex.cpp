// A complex problem in C++: (2 + i k) u_j - u_(j-1) = 1, with u = 0 before the first unknown.
#include <cmath>

#include <pddlvm.hpp>

#include "expect.h"

using pddlvm::Complex;
using pddlvm::ComplexIn;
using pddlvm::ComplexOut;
using pddlvm::In;
using pddlvm::Out;

constexpr int n = 4;

Complex diagonal(In p) { return {2, p[0]}; }

void solve(In p, ComplexIn, ComplexOut u) {
  for (int j = 0; j < n; j++) u[j] = (1.0 + (j ? u[j - 1] : 0.0)) / diagonal(p);
}

void multiply(ComplexIn, In p, ComplexIn v, ComplexOut out) {
  for (int j = 0; j < n; j++) out[j] = diagonal(p) * v[j] - (j ? v[j - 1] : 0.0);
}

pddlvm::ComplexProblem declare() {
  pddlvm::ComplexProblem problem(n, "chain");
  problem.add_parameter("k", pddlvm::uniform(1, 2)).set_linear().set_residual([](ComplexIn u, In p, ComplexOut r) {
    multiply(u, p, u, r);
    for (Complex &entry : r) entry -= 1;
  });
  problem.set_jacobian([](ComplexIn, In p, pddlvm::Matrix &jacobian) {
    const std::vector<int> starts{0, 1, 2, 3, 4}, columns{0, 1, 2, 3};
    jacobian.add_csr(starts, columns, std::vector<Complex>(n, diagonal(p) - Complex(0, 1)));
    for (int j = 0; j < n; j++) jacobian.add(j, j, Complex(0, 1));
    for (int j = 1; j < n; j++) jacobian.add(j, j - 1, -1);
  });
  return problem;
}

void other_callbacks_are_checked(In k, ComplexIn truth) {
  pddlvm::ComplexProblem problem = declare();
  problem.set_tangent(multiply).set_initial({1, 1, 1, Complex(0, 1)});
  problem.set_adjoint([](ComplexIn, In p, ComplexIn v, ComplexOut out) {
    for (int j = 0; j < n; j++) out[j] = std::conj(diagonal(p)) * v[j] - (j < n - 1 ? v[j + 1] : 0.0);
  });
  problem.set_preconditioner([](ComplexIn r, bool transpose, ComplexOut out) {
    for (int j = 0; j < n; j++) out[j] = r[j] / Complex(2, transpose ? -1.5 : 1.5);
  }, true);
  problem.check();
  EXPECT(std::abs(problem.solve(k)[3] - truth[3]) < 1e-8);
  EXPECT(std::abs(problem.estimate_error(k, std::vector<Complex>(n))[0] - truth[0]) < 0.05);
  problem.set_solve(solve).add_output("tip", [](ComplexIn u, In) { return std::abs(u[3]); }).add_cases(k, truth);
  EXPECT(problem.solve(k)[3] == truth[3]);
}

int main() {
  const std::vector<double> k{1.3};
  std::vector<Complex> truth(n);
  solve(k, {}, truth);
  other_callbacks_are_checked(k, truth);

  const auto model = pddlvm::ComplexModel::from_bytes(declare().train(SMALL "steps = 300").to_bytes());
  const pddlvm::ComplexAnswer answer = model.forward(k);
  EXPECT(model.dofs() == n && answer.ok() && answer.std.size() == n && std::abs(answer.mean[3] - truth[3]) < 0.01);
  EXPECT(std::abs(model.inverse(truth).mean[0] - k[0]) < 0.05);
  EXPECT(std::abs(model.derivatives(k)[0] + Complex(0, 1) * truth[0] * truth[0]) < 0.03);
  EXPECT(std::abs(model.combine({0, 0, 0, Complex(0, 1)}).forward(k).mean[0] - Complex(0, 1) * truth[3]) < 0.01);

  const pddlvm::ComplexDistribution tip = model.select({3}).forward_distribution(k);
  EXPECT(std::abs(tip.moments().std[0] / answer.std[3] - 1) < 1e-3 && tip.sample(5).size() == 5);
  EXPECT(tip.interval().low[0].imag() < answer.mean[3].imag());
  const pddlvm::Answer phase = tip.transform(1, [](ComplexIn u, Out out) { out[0] = std::arg(u[0]); });
  EXPECT(std::abs(phase.mean[0] - std::arg(truth[3])) < 0.02);

  const pddlvm::ComplexPosterior fit = model.select({0, 3}).infer({truth[0], truth[3]}, {0.01, 0.01});
  EXPECT(std::abs(fit.parameters.moments().mean[0] - k[0]) < 0.05);
  EXPECT(std::abs(fit.solution.moments().mean[1] - truth[1]) < 0.02);
}
