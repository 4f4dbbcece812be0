// Errors and views of arrays. Include <pddlvm.hpp>.
#ifndef PDDLVM_COMMON_HPP
#define PDDLVM_COMMON_HPP

#include <pddlvm.h>

#include <complex>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <iterator>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace pddlvm {

/// An error of the library. code() is one of the PDDLVM_ERROR constants.
class Error : public std::runtime_error {
 public:
  Error(int code, const std::string &message) : std::runtime_error(message), code_(code) {}
  int code() const noexcept { return code_; }

 private:
  int code_;
};

/// A view of a contiguous array. One made from a braced list lasts only until the end of the statement.
template <class T> class Span {
 public:
  Span() = default;
  Span(T *data, std::size_t size) : data_(data), size_(size) {}
  template <class Container, class = std::enable_if_t<std::is_convertible_v<decltype(std::data(std::declval<Container &>())), T *>>>
  Span(Container &&values) : Span(std::data(values), static_cast<std::size_t>(std::size(values))) {}
  Span(std::initializer_list<std::remove_const_t<T>> values) : Span(std::data(values), values.size()) {}

  T *data() const noexcept { return data_; }
  std::size_t size() const noexcept { return size_; }
  T *begin() const noexcept { return data_; }
  T *end() const noexcept { return data_ + size_; }
  T &operator[](std::size_t i) const noexcept { return data_[i]; }

 private:
  T *data_ = nullptr;
  std::size_t size_ = 0;
};

using In = Span<const double>;
using Out = Span<double>;
using Complex = std::complex<double>;
using ComplexIn = Span<const Complex>;
using ComplexOut = Span<Complex>;
using Progress = pddlvm_progress;

enum class Status : std::int32_t {
  ok = PDDLVM_CASE_OK,
  invalid = PDDLVM_CASE_INVALID,
  outside = PDDLVM_CASE_OUTSIDE,
  unexplained = PDDLVM_CASE_UNEXPLAINED,
  unconverged = PDDLVM_CASE_UNCONVERGED,
  failing = PDDLVM_CASE_FAILING,
};

inline const char *name(Status status) { return pddlvm_case_name(static_cast<int>(status)); }

enum class Role { inferred = PDDLVM_INFERRED, known = PDDLVM_KNOWN };

namespace detail {

inline void check(int code) {
  if (code != PDDLVM_OK) throw Error(code, pddlvm_last_error());
}

inline void require(bool ok, const char *message) {
  if (!ok) throw Error(PDDLVM_ERROR_ARGUMENT, message);
}

template <class Container> std::int64_t length(const Container &values) { return static_cast<std::int64_t>(std::size(values)); }

template <class Container> std::vector<std::int64_t> indices(const Container &values) {
  static_assert(std::is_integral_v<std::decay_t<decltype(*std::begin(values))>>, "indices must be integers");
  return std::vector<std::int64_t>(std::begin(values), std::end(values));
}

/// Views between complex numbers and their real and imaginary parts in turn, which is how the library takes them.
inline In as_parts(ComplexIn numbers) { return {reinterpret_cast<const double *>(numbers.data()), 2 * numbers.size()}; }
inline ComplexIn as_complex(In parts) { return {reinterpret_cast<const Complex *>(parts.data()), parts.size() / 2}; }
inline ComplexOut as_complex(Out parts) { return {reinterpret_cast<Complex *>(parts.data()), parts.size() / 2}; }

/// The shape of a flat batch. One that is no whole number of cases passes as a single case, for
/// the library to refuse.
struct Shape {
  std::int64_t count, width;
  Shape(In values, std::int64_t case_length) : count(1), width(length(values)) {
    if (case_length > 0 && width % case_length == 0) count = width / case_length, width = case_length;
  }
};

/// One value, or one for each entry.
struct Values {
  std::vector<double> values;
  Values(double value) : values{value} {}
  Values(std::initializer_list<double> list) : values(list) {}
  template <class Container, class = decltype(std::begin(std::declval<const Container &>()))>
  Values(const Container &list) : values(std::begin(list), std::end(list)) {}
};

struct Destroy {
  void operator()(pddlvm_problem *problem) const noexcept { pddlvm_problem_destroy(&problem); }
  void operator()(pddlvm_model *model) const noexcept { pddlvm_model_destroy(&model); }
  void operator()(pddlvm_distribution *distribution) const noexcept { pddlvm_distribution_destroy(&distribution); }
  void operator()(pddlvm_noise *noise) const noexcept { pddlvm_noise_destroy(&noise); }
  void operator()(pddlvm_sensors *sensors) const noexcept { pddlvm_sensors_destroy(&sensors); }
};

}  // namespace detail

}  // namespace pddlvm

#endif
