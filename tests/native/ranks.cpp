// Distributed rows from C++, on three ranks of which the second has none.
#include <pddlvm_mpi.h>

#include <cmath>
#include <cstdio>
#include <pddlvm.hpp>

#define EXPECT(condition) \
  if (!(condition)) std::fprintf(stderr, "line %d: %s\n", __LINE__, #condition), MPI_Abort(MPI_COMM_WORLD, 1)

int main(int argc, char **argv) {
  int rank, calls = 0, throw_at = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const std::vector<int> ids = std::vector<std::vector<int>>{{3, 0, 2}, {}, {1}}[static_cast<std::size_t>(rank)];

  // k u_i + the mean of u = i, so u_i = (i - 1.5 / (k + 1)) / k.
  const auto apply = [](pddlvm::In p, pddlvm::In v, pddlvm::Out out) {
    double mean = 0;
    for (const double value : v) mean += value / 4;
    MPI_Allreduce(MPI_IN_PLACE, &mean, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    for (std::size_t i = 0; i < v.size(); i++) out[i] = p[0] * v[i] + mean;
  };
  pddlvm::Problem problem(static_cast<std::int64_t>(ids.size()));
  problem.set_ranks(PDDLVM_MPI_RANKS(MPI_COMM_WORLD)).set_rows(ids).add_parameter("k", pddlvm::uniform(1, 2));
  problem.set_residual([&](pddlvm::In u, pddlvm::In p, pddlvm::Out r) {
    apply(p, u, r);
    for (std::size_t i = 0; i < r.size(); i++) r[i] -= ids[i];
  });
  problem.set_tangent([&](pddlvm::In, pddlvm::In p, pddlvm::In v, pddlvm::Out out) {
    apply(p, v, out);
    if (++calls == throw_at) throw 7;
  });

  problem.train("steps = 600\nwidth = 16\ndepth = 2").save("ranks-cxx.pddlvm");
  const auto model = pddlvm::Model::load_rows("ranks-cxx.pddlvm", ids, PDDLVM_MPI_RANKS(MPI_COMM_WORLD));
  const std::vector<double> u = problem.solve({1.25});
  const pddlvm::Answer answer = model.to_device("device = 'xla'").forward({1.25});
  for (std::size_t i = 0; i < ids.size(); i++) EXPECT(std::abs(u[i] - (ids[i] - 1.5 / 2.25) / 1.25) < 1e-9 && std::abs(answer.mean[i] - u[i]) < 1e-2);
  EXPECT(std::abs(model.inverse(u).mean[0] - 1.25) < 1e-2);

  // In the middle of a batch, on one rank.
  calls = 0, throw_at = rank == 2 ? 2 : 0;
  try {
    problem.check();
    EXPECT(false);
  } catch (int) {
    EXPECT(rank == 2);
  } catch (const pddlvm::Error &error) {
    EXPECT(rank != 2 && error.code() == PDDLVM_ERROR_STOPPED);
  }
  return MPI_Finalize();
}
