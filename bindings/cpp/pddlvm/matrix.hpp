// The Jacobian as its callback gives it. Include <pddlvm.hpp>.
#ifndef PDDLVM_MATRIX_HPP
#define PDDLVM_MATRIX_HPP

#include "common.hpp"

namespace pddlvm {

/// Collects the Jacobian in its callback. Entries may come in any order, and repeated ones add up.
class Matrix {
 public:
  explicit Matrix(pddlvm_matrix *handle) : handle_(handle) {}
  Matrix(const Matrix &) = delete;

  void add(std::int64_t row, std::int64_t column, double value) {
    rows_.push_back(row), columns_.push_back(column), values_.push_back(value);
  }

  template <class Starts, class Columns> void add_csr(const Starts &row_start, const Columns &columns, In values) {
    detail::require(detail::length(columns) == detail::length(values), "a matrix needs as many columns as values");
    detail::check(pddlvm_matrix_add_csr(handle_, detail::length(row_start) - 1, detail::indices(row_start).data(), detail::length(values),
                                        detail::indices(columns).data(), values.data(), 0));
  }

  /// Those two for a ComplexProblem, which takes real entries too.
  void add(std::int64_t row, std::int64_t column, Complex value) {
    complex_rows_.push_back(row);
    complex_columns_.push_back(column);
    complex_values_.push_back(value);
  }
  template <class Starts, class Columns, class Values, class = std::enable_if_t<std::is_convertible_v<const Values &, ComplexIn>>>
  void add_csr(const Starts &row_start, const Columns &columns, const Values &values) {
    detail::require(detail::length(columns) == detail::length(values), "a matrix needs as many columns as values");
    detail::check(pddlvm_matrix_add_complex_csr(handle_, detail::length(row_start) - 1, detail::indices(row_start).data(),
                                                detail::length(values), detail::indices(columns).data(),
                                                detail::as_parts(values).data(), 0));
  }

 private:
  friend class Problem;

  void flush() const {
    detail::check(pddlvm_matrix_add_entries(handle_, detail::length(values_), rows_.data(), columns_.data(), values_.data(), 0));
    if (complex_values_.empty()) return;
    detail::check(pddlvm_matrix_add_complex_entries(handle_, detail::length(complex_values_), complex_rows_.data(),
                                                    complex_columns_.data(), detail::as_parts(complex_values_).data(), 0));
  }

  pddlvm_matrix *handle_;
  std::vector<std::int64_t> rows_, columns_, complex_rows_, complex_columns_;
  std::vector<double> values_;
  std::vector<Complex> complex_values_;
};

}  // namespace pddlvm

#endif
