#include <cstdio>

#include <pddlvm.hpp>

int main(int, char **argv) {
  const auto model = pddlvm::Model::load(argv[1]);
  const pddlvm::Answer u = model.forward({0.6, 1.9, 1.1, 1.3, 0.7, 1.8, 1, 1, 1.5, 1.7, 1.2, 2});
  for (const pddlvm::Answer &answer : {u, model.inverse(u.mean, {1.1, 1.8, 1.5, 2})}) {
    for (std::size_t i = 0; i < answer.mean.size(); i++) std::printf("%.17g %.17g\n", answer.mean[i], answer.std[i]);
  }
}
