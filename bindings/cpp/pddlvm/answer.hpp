// What a query returns. Include <pddlvm.hpp>.
#ifndef PDDLVM_ANSWER_HPP
#define PDDLVM_ANSWER_HPP

#include <exception>
#include <functional>
#include <memory>

#include "common.hpp"

namespace pddlvm {

/// Sets `out` from one vector `x`. An exception from it comes back as itself.
using Function = std::function<void(In x, Out out)>;

/// Value j of case i is mean[i * width + j]. Passing an old answer to a query reuses its memory.
struct Answer {
  std::size_t width = 0;
  std::vector<double> mean, std;
  std::vector<Status> status;

  /// Whether every case is Status::ok.
  bool ok() const {
    for (Status s : status) {
      if (s != Status::ok) return false;
    }
    return true;
  }
};

namespace detail {

inline std::int32_t *resize(Answer &answer, std::int64_t count, std::int64_t width) {
  answer.width = static_cast<std::size_t>(width);
  answer.status.resize(static_cast<std::size_t>(count));
  answer.mean.resize(answer.status.size() * answer.width);
  answer.std.resize(answer.mean.size());
  return reinterpret_cast<std::int32_t *>(answer.status.data());
}

/// A Function as a pddlvm_function_fn, whose user pointer is this.
struct Rows {
  const Function &function;
  std::size_t inputs, outputs;
  std::exception_ptr thrown = nullptr;

  static int call(void *user, std::int64_t count, const double *x, double *out) noexcept {
    Rows &r = *static_cast<Rows *>(user);
    try {
      for (std::size_t i = 0; i < static_cast<std::size_t>(count); i++) r.function(In(x + i * r.inputs, r.inputs), Out(out + i * r.outputs, r.outputs));
      return PDDLVM_DONE;
    } catch (...) {
      r.thrown = std::current_exception();
      return PDDLVM_STOP;
    }
  }

  void finish(int code) const { thrown ? std::rethrow_exception(thrown) : check(code); }
};

}  // namespace detail

struct Interval {
  std::vector<double> low, high;
};

/// Entry j of draw d in chain c is values[(c * length + d) * width + j].
struct Draws {
  std::int64_t chains, length, width;
  std::vector<double> values;
};

/// Sobol's indices, with their standard errors from sampling. Each array has an entry for each name, in one row or
/// in one for each value.
struct Sensitivity {
  std::vector<std::string> names;
  std::vector<double> first, total, first_error, total_error;
};

/// The whole answer to a batch. Copies share it, and it outlives its model.
class Distribution {
 public:
  /// Takes over a handle of `count` cases with `width` entries.
  Distribution(pddlvm_distribution *handle, std::int64_t count, std::int64_t width) : handle_(handle, detail::Destroy()), count_(count), width_(width) {}

  Answer moments() const {
    Answer answer;
    std::int32_t *status = detail::resize(answer, count_, width_);
    detail::check(pddlvm_distribution_moments(handle(), count_, width_, answer.mean.data(), answer.std.data(), status));
    return answer;
  }

  /// A matrix for each case.
  std::vector<double> covariance() const {
    std::vector<double> matrices = room(width_);
    detail::check(pddlvm_distribution_covariance(handle(), count_, width_, matrices.data()));
    return matrices;
  }

  Interval interval(double level = 0.95) const {
    Interval result{room(1), room(1)};
    detail::check(pddlvm_distribution_interval(handle(), level, count_, width_, result.low.data(), result.high.data()));
    return result;
  }

  /// One draw of the whole batch after another.
  std::vector<double> sample(std::int64_t samples, std::int64_t seed = 0) const {
    std::vector<double> values = room(samples);
    detail::check(pddlvm_distribution_sample(handle(), seed, samples, count_, width_, values.data()));
    return values;
  }

  /// The moments of a function with `outputs` values, such as a field kappa(x) from its coefficients.
  Answer transform(std::int64_t outputs, const Function &function) const {
    detail::require(outputs > 0, "the function must have at least one output");
    Answer answer = moments();
    detail::resize(answer, count_, outputs);
    detail::Rows rows{function, static_cast<std::size_t>(width_), answer.width};
    rows.finish(pddlvm_distribution_transform(handle(), count_, width_, detail::Rows::call, &rows, outputs, answer.mean.data(), answer.std.data()));
    return answer;
  }

  /// Writes a solution and its outputs on the model's mesh, for ParaView: as .vtu, or as .pvd for several times.
  void write_vtu(const std::string &path) const { detail::check(pddlvm_distribution_write_vtu(handle(), path.c_str())); }

  /// Diagnostics of each entry, for parameters or a noise that were inferred from readings.
  std::vector<double> effective_draws() const { return diagnostic(PDDLVM_DIAGNOSTIC_EFFECTIVE_DRAWS); }
  std::vector<double> r_hat() const { return diagnostic(PDDLVM_DIAGNOSTIC_R_HAT); }

  /// The sampler's own draws of one case of those.
  Draws draws(std::int64_t index = 0) const {
    std::int64_t shape[3];
    detail::check(pddlvm_posterior_draws(handle(), index, 0, shape, 0, nullptr));
    std::vector<double> values(static_cast<std::size_t>(shape[0] * shape[1] * shape[2]));
    detail::check(pddlvm_posterior_draws(handle(), index, 0, shape, detail::length(values), values.data()));
    return {shape[0], shape[1], shape[2], std::move(values)};
  }

  pddlvm_distribution *handle() const noexcept { return handle_.get(); }

 private:
  std::vector<double> diagnostic(int which) const {
    std::vector<double> values = room(1);
    detail::check(pddlvm_posterior_diagnostic(handle(), which, count_, width_, values.data()));
    return values;
  }

  std::vector<double> room(std::int64_t times) const {
    detail::require(times >= 0, "the number of samples must not be negative");
    return std::vector<double>(static_cast<std::size_t>(times * count_ * width_));
  }

  std::shared_ptr<pddlvm_distribution> handle_;
  std::int64_t count_, width_;
};

}  // namespace pddlvm

#endif
