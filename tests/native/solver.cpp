// A host's own solver, its solved cases and its outputs in C++, on u_i = f exp(-k i / 4).
#include <algorithm>
#include <cmath>
#include <cstring>

#include <pddlvm.hpp>

#include "thrown.hpp"

using pddlvm::In;
using pddlvm::Out;

constexpr int n = 5;
const std::vector<double> fresh{1.3, 1.6};
const std::string budget = "max_solves = 30";

std::vector<double> exact(In p) {
  std::vector<double> u(n);
  for (int i = 0; i < n; i++) u[i] = p[1] * std::exp(-p[0] * i / 4);
  return u;
}

void solve(In p, In start, Out u) {
  EXPECT(start.size() == 0 || start.size() == n);
  const std::vector<double> solution = exact(p);
  std::copy(solution.begin(), solution.end(), u.begin());
}

pddlvm::Problem declare() {
  pddlvm::Problem problem(n);
  problem.add_parameter("p", 2, pddlvm::uniform(1, 2));
  return problem;
}

void expect_near(const std::vector<double> &found, const std::vector<double> &truth) {
  EXPECT(found.size() == truth.size());
  for (std::size_t i = 0; i < truth.size(); i++) EXPECT(std::abs(found[i] - truth[i]) < 0.02);
}

template <class Call> void expect_refused(Call call, const char *words) {
  EXPECT(std::strstr(thrown_by<pddlvm::Error>(call).what(), words));
}

void bad_declarations() {
  pddlvm::Problem problem = declare();
  expect_refused([&] { problem.add_cases(fresh, {1, 2, 3}); }, "a solution for every case");
  expect_refused([&] { problem.add_cases({1, 2, 3}, exact(fresh)); }, "3 parameters, but the problem has 2");
  expect_refused([&] { problem.add_output("p", [](In u, In) { return u[0]; }); }, "that of a parameter");
}

void solver_with_outputs() {
  pddlvm::Problem declared = declare();
  declared.set_solve(solve);
  declared.add_output("square", [index = std::make_unique<int>(n - 1)](In u, In) { return u[*index] * u[*index]; });
  declared.add_output("scaled", 2, [](In u, In p, Out out) {
    for (std::size_t i = 0; i < out.size(); i++) out[i] = p[0] * u[i];
  });
  pddlvm::Problem problem = std::move(declared);
  const pddlvm::Model model = problem.train(budget);
  EXPECT(model.summary("full_solves") <= 30);

  const std::vector<double> u = problem.solve(fresh);
  EXPECT(u == exact(fresh));
  expect_near(model.forward(fresh).mean, u);
  const std::vector<double> y{fresh[0] * u[0], fresh[0] * u[1], u[n - 1] * u[n - 1]};
  expect_near(model.output("square").forward(fresh).mean, {y[2]});
  expect_near(model.outputs({"scaled", "square"}).infer(y, 0.002).parameters.moments().mean, fresh);
}

void cases_alone() {
  constexpr int side = 5;
  std::vector<double> p, u;
  for (int i = 0; i < side * side; i++) {
    const std::vector<double> one{1 + (i / side + 0.5) / side, 1 + (i % side + 0.5) / side};
    const std::vector<double> solution = exact(one);
    p.insert(p.end(), one.begin(), one.end());
    u.insert(u.end(), solution.begin(), solution.end());
  }
  expect_near(declare().add_cases(p, u).train().forward(fresh).mean, exact(fresh));
}

void failures() {
  pddlvm::Problem problem = declare();
  problem.set_solve([](In, In, Out) { throw OwnException{42}; });
  EXPECT(thrown_by<OwnException>([&] { problem.train(budget); }).detail == 42);

  problem.set_solve([](In p, In start, Out u) {
    solve(p, start, u);
    return p[0] < 1.7;
  });
  const pddlvm::Answer answer = problem.train(budget).forward({1.3, 1.6, 1.95, 1.5});
  EXPECT(answer.status[0] == pddlvm::Status::ok && answer.status[1] == pddlvm::Status::failing);
}

int main() {
  bad_declarations();
  solver_with_outputs();
  cases_alone();
  failures();
}
