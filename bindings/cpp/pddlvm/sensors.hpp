// What Problem::infer takes, and what it returns. Include <pddlvm.hpp>.
#ifndef PDDLVM_SENSORS_HPP
#define PDDLVM_SENSORS_HPP

#include <memory>
#include <string>
#include <vector>

#include "common.hpp"

namespace pddlvm {

/// What was read, for Problem::infer. By default that is every unknown. Copies share them.
class Sensors {
 public:
  Sensors() = default;

  template <class Indices = std::initializer_list<std::int64_t>> static Sensors select(const Indices &unknowns) {
    return made(pddlvm_sensors_select, detail::length(unknowns), detail::indices(unknowns).data(), 0);
  }

  /// `weights` has a row for each of `count` sensors.
  static Sensors combine(std::int64_t count, In weights) {
    detail::require(count > 0 && detail::length(weights) % count == 0, "weights must hold a row for each sensor");
    return made(pddlvm_sensors_combine, count, detail::length(weights) / count, weights.data());
  }
  static Sensors combine(std::int64_t count, ComplexIn weights) { return combine(count, detail::as_parts(weights)); }

  /// Every component at each of some points in the problem's cells.
  static Sensors at(std::int64_t dimension, In x) {
    const detail::Shape shape(x, dimension);
    return made(pddlvm_sensors_at, shape.count, shape.width, x.data());
  }

  static Sensors outputs(const std::vector<std::string> &names) {
    std::vector<const char *> texts;
    for (const std::string &name : names) texts.push_back(name.c_str());
    return made(pddlvm_sensors_outputs, detail::length(texts), texts.data());
  }

  /// The same sensors at other times than the levels'.
  Sensors at_times(In times) const { return made(pddlvm_sensors_at_times, handle(), detail::length(times), times.data()); }

  pddlvm_sensors *handle() const noexcept { return handle_.get(); }

 private:
  template <class Make, class... Arguments> static Sensors made(Make make, Arguments... arguments) {
    pddlvm_sensors *handle;
    detail::check(make(arguments..., &handle));
    Sensors sensors;
    sensors.handle_.reset(handle, detail::Destroy());
    return sensors;
  }

  std::shared_ptr<pddlvm_sensors> handle_;
};

/// A posterior, with the model that is focused on it. That model's summary has the "host_check".
template <class Base, class Kept> struct WithModel : Base {
  Kept model;
};

}  // namespace pddlvm

#endif
