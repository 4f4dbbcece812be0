// Priors, the noise of sensors, and what their readings tell. Include <pddlvm.hpp>.
#ifndef PDDLVM_POSTERIOR_HPP
#define PDDLVM_POSTERIOR_HPP

#include <memory>
#include <utility>

#include "answer.hpp"
#include "priors.hpp"

namespace pddlvm {

/// The noise of some sensors: one standard deviation, one for each, or Noise::covariance(matrix).
struct Noise {
  detail::Values values;
  int kind = PDDLVM_NOISE_STD;

  template <class T, class = std::enable_if_t<std::is_constructible_v<detail::Values, const T &>>> Noise(const T &std) : values(std) {}
  Noise(std::initializer_list<double> std) : values(std) {}

  static Noise covariance(In matrix) {
    Noise noise(matrix);
    noise.kind = PDDLVM_NOISE_COVARIANCE;
    return noise;
  }
};

/// A noise that is inferred too, such as UnknownNoise(loguniform(1e-4, 1e-2)). Copies share it.
class UnknownNoise {
 public:
  /// `groups` has the group of each sensor, from 0. With none, they are all in one. Each group then needs an add().
  static UnknownNoise in_groups(const std::vector<std::int64_t> &groups) { return UnknownNoise(groups, nullptr); }

  explicit UnknownNoise(const Prior &prior) : UnknownNoise({}, nullptr) { add(prior); }

  /// Gives the next group the prior of its standard deviation. Equal bounds make it a known one.
  UnknownNoise &add(const Prior &prior) {
    detail::require(prior.a.values.size() == 1 && prior.b.values.size() == 1, "the prior of a group's noise must have one entry");
    detail::check(pddlvm_noise_add_prior(handle(), prior.kind, prior.a.values[0], prior.b.values[0]));
    ++*groups_;
    return *this;
  }

  UnknownNoise &add(const Quantiles &table) {
    const std::vector<double> &probabilities = table.probabilities.values, &values = table.values.values;
    detail::require(probabilities.size() == values.size(), "the table of a group's noise needs a value for each probability");
    detail::check(pddlvm_noise_add_quantiles(handle(), detail::length(values), probabilities.data(), values.data()));
    ++*groups_;
    return *this;
  }

  std::int64_t groups() const noexcept { return *groups_; }
  pddlvm_noise *handle() const noexcept { return handle_.get(); }

 private:
  UnknownNoise(const std::vector<std::int64_t> &groups, std::nullptr_t) {
    pddlvm_noise *handle;
    detail::check(pddlvm_noise_create(detail::length(groups), groups.data(), 0, &handle));
    handle_.reset(handle, detail::Destroy());
  }

  std::shared_ptr<pddlvm_noise> handle_;
  std::shared_ptr<std::int64_t> groups_ = std::make_shared<std::int64_t>(0);
};

namespace detail {

inline std::string posterior_verdict(const Distribution &parameters) {
  const char *text;
  check(pddlvm_posterior_verdict(parameters.handle(), &text));
  return text;
}

inline void posterior_report(const Distribution &parameters, const std::string &path, std::int64_t index) {
  check(pddlvm_posterior_report(parameters.handle(), index, 0, path.c_str()));
}

}  // namespace detail

/// What readings tell of the inferred parameters, and of the whole solution.
struct Posterior {
  Distribution parameters, solution;

  /// What each status that occurs means, and what to do about it.
  std::string verdict() const { return detail::posterior_verdict(parameters); }
  /// Writes one case as an HTML page.
  void report(const std::string &path, std::int64_t index = 0) const { detail::posterior_report(parameters, path, index); }
};

/// A Posterior or a ComplexPosterior, with that of the standard deviation in each group of sensors.
template <class Base> struct WithNoise : Base {
  Distribution noise;
};

}  // namespace pddlvm

#endif
