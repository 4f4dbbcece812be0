#include "eigen.h"

#include <Eigen/SparseLU>
#include <complex>
#include <memory>
#include <vector>

// 64-bit indices, since the factors can hold far more entries than the matrix.
template <class Scalar> using Sparse = Eigen::SparseMatrix<Scalar, Eigen::ColMajor, int64_t>;

struct eigen_factor {
  virtual ~eigen_factor() = default;
  virtual void solve(int64_t doubles, bool transpose, double *vector) = 0;
};

template <class Scalar>
static Sparse<Scalar> from_rows(int64_t size, const int64_t *start, const int32_t *column, const double *value) {
  using Rows = Eigen::Map<const Eigen::SparseMatrix<Scalar, Eigen::RowMajor, int64_t>>;
  const std::vector<int64_t> columns(column, column + start[size]);
  return Rows(size, size, start[size], start, columns.data(), reinterpret_cast<const Scalar *>(value));
}

template <class Scalar> struct Factor final : eigen_factor {
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
  Eigen::SparseLU<Sparse<Scalar>> lu;

  void solve(int64_t doubles, bool transpose, double *vector) override {
    Eigen::Map<Vector> x(reinterpret_cast<Scalar *>(vector), doubles * sizeof(double) / sizeof(Scalar));
    const Vector b = x;
    if (transpose) {
      x = lu.adjoint().solve(b);
    } else {
      x = lu.solve(b);
    }
  }
};

template <class Scalar> static int factorize(const Sparse<Scalar> &matrix, eigen_factor **factor) {
  auto result = std::make_unique<Factor<Scalar>>();
  result->lu.compute(matrix);
  // Eigen leaves info() unset when it runs out of memory, and says so only in the message.
  if (result->lu.lastErrorMessage().find("MEMORY") != std::string::npos) return EIGEN_FACTOR_NO_MEMORY;
  if (result->lu.info() != Eigen::Success) return EIGEN_FACTOR_SINGULAR;
  *factor = result.release();
  return EIGEN_FACTOR_OK;
}

int eigen_order(int64_t size, const int64_t *start, const int32_t *column, const double *value, int32_t *order) try {
  Eigen::AMDOrdering<int64_t>::PermutationType permutation;
  Eigen::AMDOrdering<int64_t>()(from_rows<double>(size, start, column, value), permutation);
  for (int64_t i = 0; i < size; i++) order[i] = static_cast<int32_t>(permutation.indices()[i]);
  return EIGEN_FACTOR_OK;
} catch (...) {
  return EIGEN_FACTOR_NO_MEMORY;
}

int eigen_factorize(int64_t size, const int64_t *start, const int32_t *column, const double *value, int is_complex,
                    eigen_factor **factor) try {
  if (is_complex) return factorize(from_rows<std::complex<double>>(size, start, column, value), factor);
  return factorize(from_rows<double>(size, start, column, value), factor);
} catch (...) {
  return EIGEN_FACTOR_NO_MEMORY;
}

int eigen_solve(eigen_factor *factor, int64_t size, int transpose, double *vector) try {
  factor->solve(size, transpose, vector);
  return EIGEN_FACTOR_OK;
} catch (...) {
  return EIGEN_FACTOR_NO_MEMORY;
}

void eigen_free(eigen_factor *factor) { delete factor; }
