// A model of complex unknowns, and its answers. Include <pddlvm.hpp>.
#ifndef PDDLVM_COMPLEX_MODEL_HPP
#define PDDLVM_COMPLEX_MODEL_HPP

#include <utility>

#include "model.hpp"

namespace pddlvm {

/// Sets the real values `out` from one complex vector `x`.
using ComplexFunction = std::function<void(ComplexIn x, Out out)>;

/// As Answer. `std` is that of the real and of the imaginary part alike.
struct ComplexAnswer {
  std::size_t width = 0;
  std::vector<Complex> mean;
  std::vector<double> std;
  std::vector<Status> status;

  bool ok() const {
    for (Status s : status) {
      if (s != Status::ok) return false;
    }
    return true;
  }
};

/// The ends bound each part by itself.
struct ComplexInterval {
  std::vector<Complex> low, high;
};

namespace detail {

inline std::vector<Complex> joined(In parts) {
  const ComplexIn numbers = as_complex(parts);
  return {numbers.begin(), numbers.end()};
}

inline ComplexAnswer joined(const Answer &parts) {
  ComplexAnswer answer{parts.width / 2, joined(parts.mean), {}, parts.status};
  for (std::size_t i = 0; i < parts.std.size(); i += 2) answer.std.push_back(parts.std[i]);
  return answer;
}

inline Function of_parts(const ComplexFunction &function) {
  return [&function](In x, Out out) { function(as_complex(x), out); };
}

}  // namespace detail

/// As Distribution, for a complex solution.
class ComplexDistribution {
 public:
  explicit ComplexDistribution(Distribution parts) : parts_(std::move(parts)) {}

  ComplexAnswer moments() const { return detail::joined(parts_.moments()); }
  ComplexInterval interval(double level = 0.95) const {
    const Interval ends = parts_.interval(level);
    return {detail::joined(ends.low), detail::joined(ends.high)};
  }
  std::vector<Complex> sample(std::int64_t samples, std::int64_t seed = 0) const {
    return detail::joined(parts_.sample(samples, seed));
  }
  /// The moments of a real function, such as std::abs or std::arg. A phase is measured on the circle.
  Answer transform(std::int64_t outputs, const ComplexFunction &function) const {
    return parts_.transform(outputs, detail::of_parts(function));
  }
  /// Writes the real and the imaginary part of each field, as Distribution::write_vtu does.
  void write_vtu(const std::string &path) const { parts_.write_vtu(path); }
  /// That of the real and imaginary parts in turn, which has their covariance.
  const Distribution &parts() const noexcept { return parts_; }

 private:
  Distribution parts_;
};

struct ComplexPosterior {
  Distribution parameters;
  ComplexDistribution solution;

  std::string verdict() const { return detail::posterior_verdict(parameters); }
  void report(const std::string &path, std::int64_t index = 0) const { detail::posterior_report(parameters, path, index); }
};

/// A Model whose solutions, weights and readings are complex. As a plain Model, it answers their parts in turn.
class ComplexModel : public Model {
 public:
  explicit ComplexModel(Model model) : Model(std::move(model)) {
    std::int64_t parts;
    detail::check(pddlvm_model_size(handle(), PDDLVM_SIZE_PARTS, &parts));
    detail::require(parts == 2, "this model's unknowns are real. Use pddlvm::Model for it");
  }

  static ComplexModel load(const std::string &path) { return ComplexModel(Model::load(path)); }
  template <class Indices = std::initializer_list<std::int64_t>, class... Ranks>
  static ComplexModel load_rows(const std::string &path, const Indices &ids, Ranks... ranks) {
    return ComplexModel(Model::load_rows(path, ids, ranks...));
  }
  static ComplexModel from_bytes(Span<const char> bytes) { return ComplexModel(Model::from_bytes(bytes)); }
  ComplexModel to_device(const std::string &options = "") const { return ComplexModel(Model::to_device(options)); }

  void forward(In p, ComplexAnswer &answer) const {
    const detail::Shape shape(p, parameters());
    answer.width = static_cast<std::size_t>(dofs());
    answer.status.resize(static_cast<std::size_t>(shape.count));
    answer.mean.resize(answer.status.size() * answer.width);
    answer.std.resize(2 * answer.mean.size());
    detail::check(pddlvm_forward(handle(), shape.count, shape.width, p.data(), Model::dofs(),
                                 reinterpret_cast<double *>(answer.mean.data()), answer.std.data(),
                                 reinterpret_cast<std::int32_t *>(answer.status.data())));
    for (std::size_t i = 0; i < answer.mean.size(); i++) answer.std[i] = answer.std[2 * i];
    answer.std.resize(answer.mean.size());
  }
  ComplexAnswer forward(In p) const {
    ComplexAnswer answer;
    forward(p, answer);
    return answer;
  }
  ComplexDistribution forward_distribution(In p) const { return ComplexDistribution(Model::forward_distribution(p)); }

  void inverse(ComplexIn u, In known, Answer &answer) const { Model::inverse(detail::as_parts(u), known, answer); }
  Answer inverse(ComplexIn u, In known = {}) const { return Model::inverse(detail::as_parts(u), known); }
  Distribution inverse_distribution(ComplexIn u, In known = {}) const {
    return Model::inverse_distribution(detail::as_parts(u), known);
  }

  std::vector<Complex> derivatives(In p) const {
    const std::vector<double> parts = Model::derivatives(p);
    const auto columns = static_cast<std::size_t>(parameters());
    std::vector<Complex> result;
    for (std::size_t row = 0; row < parts.size(); row += 2 * columns) {
      for (std::size_t j = 0; j < columns; j++) result.emplace_back(parts[row + j], parts[row + columns + j]);
    }
    return result;
  }

  ComplexModel calibrate(In p, ComplexIn u) const { return ComplexModel(Model::calibrate(p, detail::as_parts(u))); }
  void report(const std::string &path, In p = {}, ComplexIn u = {}) const {
    Model::report(path, p, detail::as_parts(u));
  }

  template <class Indices = std::initializer_list<std::int64_t>> ComplexModel select(const Indices &unknowns) const {
    return ComplexModel(Model::select(unknowns));
  }
  /// No weight is conjugated.
  ComplexModel combine(ComplexIn weights) const { return ComplexModel(Model::combine(detail::as_parts(weights))); }
  ComplexModel at(std::int64_t dimension, In x) const { return ComplexModel(Model::at(dimension, x)); }

  /// The noise is that of each part of a reading.
  ComplexPosterior infer(ComplexIn y, const Noise &noise, In known = {}, const std::string &options = "") const {
    return joined(Model::infer(detail::as_parts(y), noise, known, options));
  }
  WithNoise<ComplexPosterior> infer(ComplexIn y, const UnknownNoise &noise, In known = {}, const std::string &options = "") const {
    const WithNoise<Posterior> parts = Model::infer(detail::as_parts(y), noise, known, options);
    return {joined(parts), parts.noise};
  }
  ComplexModel train_observer(ComplexIn y, const Noise &noise, const std::string &options = "") const {
    return ComplexModel(Model::train_observer(detail::as_parts(y), noise, options));
  }
  /// The same for real readings, such as amplitudes, which Model::observe then answers.
  ComplexModel train_observer(In y, const Noise &noise, std::int64_t readings, const ComplexFunction &function,
                              const std::string &options = "") const {
    return ComplexModel(Model::train_observer(y, noise, readings, detail::of_parts(function), options));
  }
  ComplexPosterior observe(ComplexIn y, In known = {}, const std::string &options = "") const {
    return joined(Model::observe(detail::as_parts(y), known, options));
  }

  /// The number of complex unknowns.
  std::int64_t dofs() const noexcept { return Model::dofs() / 2; }

 private:
  static ComplexPosterior joined(const Posterior &parts) {
    return {parts.parameters, ComplexDistribution(parts.solution)};
  }
};

}  // namespace pddlvm

#endif
