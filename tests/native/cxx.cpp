// The C++ binding, on the problem  k u_i + u_{i+1} / 4 = f (i + 1).
#include <array>
#include <cmath>
#include <fstream>
#include <sstream>

#include <pddlvm.hpp>

#include "thrown.hpp"

using pddlvm::In;
using pddlvm::Out;

constexpr int n = 3;

void tangent(In, In p, In v, Out out) {
  for (int i = 0; i < n; i++) out[i] = p[0] * v[i] + (i + 1 < n ? v[i + 1] / 4 : 0);
}

pddlvm::Problem declare(int &calls_left) {
  pddlvm::Problem problem(n);
  problem.add_parameter("k", pddlvm::uniform(1, 2)).add_parameter("f", 1, pddlvm::lognormal({0.0}, 0.1), pddlvm::Role::known);
  problem.set_residual([&calls_left, move_only = std::make_unique<int>(1)](In u, In p, Out r) {
    if (--calls_left == 0) throw OwnException{42};
    tangent(u, p, u, r);
    for (int i = 0; i < n; i++) r[i] -= p[1] * (i + *move_only);
    return p[0] > 0;
  });
  problem.set_jacobian([](In, In p, pddlvm::Matrix &j) {
    j.add_csr(std::array<int, 4>{0, 1, 2, 2}, std::vector<unsigned>{1, 2}, {0.25, 0.25});
    for (int i = 0; i < n; i++) j.add(i, i, p[0]);
  });
  problem.set_tangent(tangent).set_adjoint([](In, In p, In v, Out out) {
    for (int i = 0; i < n; i++) out[i] = p[0] * v[i] + (i > 0 ? v[i - 1] / 4 : 0);
  });
  problem.set_preconditioner([](In r, bool, Out out) { std::copy(r.begin(), r.end(), out.begin()); }, true);
  const int start[] = {0, 2, 4, 5}, columns[] = {0, 1, 1, 2, 2};
  problem.set_sparsity(start, columns).set_linear().set_initial({0, 0, 1}).add_field("heat", {0, 1, 2});
  problem.set_coordinates(1, {0, 1, 2}).set_components({0, 0, 0}).set_cells(2, {0, 1, 1, 2}).set_cell_type("line");
  problem.set_point_values({1}, {1}, {1.0});
  return problem;
}

void uncertainty(pddlvm::Problem &problem, const pddlvm::Model &model) {
  const std::vector<double> p{1.5, 1.1}, exact = problem.solve(p);
  const pddlvm::Answer u = model.forward(p);
  const pddlvm::Distribution solution = model.forward_distribution(p), k = model.inverse_distribution(exact, {1.1});
  EXPECT(std::abs(solution.interval(0.9545).high[2] - u.mean[2] - 2 * u.std[2]) < 0.01 * u.std[2] && solution.sample(5).size() == 15);
  EXPECT(std::abs(solution.covariance()[8] / u.std[2] / u.std[2] - 1) < 1e-3 && std::abs(model.derivatives(p)[5] - 2) < 0.2);
  EXPECT(std::abs(k.transform(2, [](In x, Out out) { out[0] = x[0], out[1] = 1 / x[0]; }).mean[1] - 1 / 1.5) < 0.02);
  EXPECT(thrown_by<OwnException>([&] { k.transform(1, [](In, Out) { throw OwnException{7}; }); }).detail == 7);
  EXPECT(std::abs(u.mean[2] + problem.estimate_error(p, u.mean)[2] - exact[2]) < 0.1 * u.std[2]);
  EXPECT(std::abs(model.combine({1, 0, -1}).forward(p).mean[0] - u.mean[0] + u.mean[2]) < 1e-5);

  std::vector<double> shifted = exact;
  for (double v : exact) shifted.push_back(v + 0.5);
  EXPECT(model.calibrate({1.5, 1.1, 1.5, 1.1}, shifted).forward(p).std[2] > 0.1);
  EXPECT(std::abs(model.at(1, {0.25}).forward(p).mean[0] - 0.75 * u.mean[0] - 0.25 * u.mean[1]) < 1e-5);
  EXPECT(strstr(thrown_by<pddlvm::Error>([&] { model.at(1, {0.5, 2.5}); }).what(), "point 1"));
  solution.write_vtu("cxx.vtu");
  EXPECT(std::ifstream("cxx.vtu").good() && strstr(thrown_by<pddlvm::Error>([&] { k.write_vtu("cxx.vtu"); }).what(), "parameters"));
  const pddlvm::Model gauges = model.select({0, 2});
  const pddlvm::Posterior fit = gauges.infer({NAN, exact[2]}, pddlvm::Noise::covariance({1e-4, 0, 0, 1e-4}), {1.1});
  EXPECT(std::abs(fit.parameters.moments().mean[0] - 1.5) < 0.03 && std::abs(fit.solution.moments().mean[1] - exact[1]) < 0.03);
  const auto [z, field] = fit;
  EXPECT(z.effective_draws()[0] > 50 && z.r_hat()[0] < 1.1 && field.handle() == fit.solution.handle());
  const pddlvm::Draws draws = z.draws();
  EXPECT(draws.chains > 1 && draws.width == 1 && std::abs(draws.values.back() - 1.5) < 0.2);
  const pddlvm::Sensitivity shares = gauges.sensitivity("draws = 1024");
  EXPECT(shares.names[0] == model.parameter_name(0) && std::abs(shares.first[0] + shares.total[1] - 1) < 0.05);
  EXPECT(gauges.sensitivity_of_each("draws = 128").total.size() == 4);
  gauges.export_to("gauges.onnx");
  EXPECT(std::ifstream("gauges.onnx").good());
  const auto noise = pddlvm::UnknownNoise::in_groups({0, 1}).add(pddlvm::uniform(0.01, 0.01)).add(pddlvm::loguniform(0.01, 10));
  const auto loose = gauges.infer({exact[0], exact[2] + 1}, noise, {1.1});
  EXPECT(std::abs(loose.parameters.moments().mean[0] - 1.5) < 0.05 && loose.noise.moments().mean[1] > 1);
  EXPECT(loose.verdict() == "ok: 1 of 1 cases.");
  EXPECT(strstr(thrown_by<pddlvm::Error>([&] { loose.report("posterior.html", 3); }).what(), "no case 3"));
  const pddlvm::Model observer = gauges.train_observer({exact[0], 2 * exact[2]}, 0.01, 2, [](In x, Out y) { y[0] = x[0], y[1] = 2 * x[1]; }, "steps = 32");
  EXPECT(std::abs(observer.observe({exact[0], 2 * exact[2]}, {1.1}).solution.moments().mean[1] - exact[1]) < 0.03);
}

int main() {
  int calls_left = 5;
  pddlvm::Problem first = declare(calls_left), problem = std::move(first);
  EXPECT(thrown_by<OwnException>([&] { problem.check(); }).detail == 42);
  EXPECT(thrown_by<pddlvm::Error>([&] { first.check(); }).code() == PDDLVM_ERROR_ARGUMENT);
  problem.check();

  problem.set_progress([&](const pddlvm::Progress &now) {
    if (now.steps > 0) throw std::out_of_range("mine");
  });
  EXPECT(thrown_by<std::out_of_range>([&] { problem.train(SMALL); }).what() == std::string("mine") && problem.interrupted());
  problem.set_progress([](const pddlvm::Progress &now) { return now.steps < 1500; });
  const pddlvm::Model model = pddlvm::Model::from_bytes(problem.train(SMALL "steps = 50000\npool = 2000").to_bytes());
  EXPECT(model.summary("steps") < 50000 && model.warnings().find("interrupted") != std::string::npos);
  model.report("cxx.html");
  std::ostringstream page;
  page << std::ifstream("cxx.html").rdbuf();
  EXPECT(page.str().find("<svg") != std::string::npos && model.verdict().find("interrupted") != std::string::npos);

  uncertainty(problem, model);
  const double p[] = {1.5, 1.1, 1.2, 0.9};
  const std::vector<double> exact = problem.solve(p);
  const pddlvm::Answer u = model.forward(p), k = model.inverse(exact, {1.1, 0.9});
  EXPECT(std::abs(exact[5] - 3 * 0.9 / 1.2) < 1e-12 && std::abs(u.mean[5] - exact[5]) < 0.05 && u.width == n && u.ok());
  EXPECT(std::abs(k.mean[1] - 1.2) < 0.05 && k.std.size() == 2 && !model.forward({9, 1}).ok());
  EXPECT(strstr(thrown_by<pddlvm::Error>([&] { model.forward({1, 2, 3}); }).what(), "has 3 values, but needs 2"));
  EXPECT(strstr(thrown_by<pddlvm::Error>([&] { model.inverse(exact); }).what(), "known parameters"));
  EXPECT(thrown_by<pddlvm::Error>([&] { problem.solve({-1, 1}); }).code() == PDDLVM_ERROR_HOST);
  EXPECT(thrown_by<pddlvm::Error>([] { pddlvm::Model::load("/no/such/file"); }).code() == PDDLVM_ERROR_FILE);
}
