// The priors that a problem's parameters may have. Include <pddlvm.hpp>.
#ifndef PDDLVM_PRIORS_HPP
#define PDDLVM_PRIORS_HPP

#include <utility>

#include "common.hpp"

namespace pddlvm {

struct Prior {
  int kind;
  detail::Values a, b;
};

inline Prior normal(detail::Values mean, detail::Values std) { return {PDDLVM_NORMAL, std::move(mean), std::move(std)}; }
inline Prior uniform(detail::Values low, detail::Values high) { return {PDDLVM_UNIFORM, std::move(low), std::move(high)}; }
inline Prior lognormal(detail::Values log_mean, detail::Values log_std) { return {PDDLVM_LOGNORMAL, std::move(log_mean), std::move(log_std)}; }
inline Prior loguniform(detail::Values low, detail::Values high) { return {PDDLVM_LOGUNIFORM, std::move(low), std::move(high)}; }

/// Uniform, where both bounds are the same point of a circle.
inline Prior periodic(detail::Values low, detail::Values high) { return {PDDLVM_PERIODIC, std::move(low), std::move(high)}; }

/// Correlated entries, whose covariance has one row after another.
struct Correlated {
  int kind;
  detail::Values mean, covariance;
};

inline Correlated correlated_normal(detail::Values mean, detail::Values covariance) {
  return {PDDLVM_NORMAL, std::move(mean), std::move(covariance)};
}
inline Correlated correlated_lognormal(detail::Values log_mean, detail::Values covariance) {
  return {PDDLVM_LOGNORMAL, std::move(log_mean), std::move(covariance)};
}

/// Any continuous prior: see pddlvm_problem_add_parameter_quantiles.
struct Quantiles {
  detail::Values probabilities, values;
};

/// An entry for each point: see pddlvm_problem_add_random_field.
struct RandomField {
  std::int64_t dimension;
  detail::Values points, length, std = 1.0, mean = 0.0;
  double smoothness = 1.5;
  bool log = false;
  std::int64_t modes = 0;
};

}  // namespace pddlvm

#endif
