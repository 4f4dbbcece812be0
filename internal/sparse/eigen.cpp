#include "eigen.h"

#include <Eigen/SparseLU>
#include <memory>
#include <vector>

// 64-bit indices, since the factors can hold far more entries than the matrix.
using Sparse = Eigen::SparseMatrix<double, Eigen::ColMajor, int64_t>;

struct eigen_factor {
  Eigen::SparseLU<Sparse> lu;
};

static Sparse from_rows(int64_t size, const int64_t *start, const int32_t *column, const double *value) {
  const std::vector<int64_t> columns(column, column + start[size]);
  return Eigen::Map<const Eigen::SparseMatrix<double, Eigen::RowMajor, int64_t>>(size, size, start[size], start, columns.data(), value);
}

int eigen_order(int64_t size, const int64_t *start, const int32_t *column, const double *value, int32_t *order) try {
  Eigen::AMDOrdering<int64_t>::PermutationType permutation;
  Eigen::AMDOrdering<int64_t>()(from_rows(size, start, column, value), permutation);
  for (int64_t i = 0; i < size; i++) order[i] = static_cast<int32_t>(permutation.indices()[i]);
  return EIGEN_FACTOR_OK;
} catch (...) {
  return EIGEN_FACTOR_NO_MEMORY;
}

int eigen_factorize(int64_t size, const int64_t *start, const int32_t *column, const double *value,
                    eigen_factor **factor) try {
  auto result = std::make_unique<eigen_factor>();
  result->lu.compute(from_rows(size, start, column, value));
  // Eigen leaves info() unset when it runs out of memory, and says so only in the message.
  if (result->lu.lastErrorMessage().find("MEMORY") != std::string::npos) return EIGEN_FACTOR_NO_MEMORY;
  if (result->lu.info() != Eigen::Success) return EIGEN_FACTOR_SINGULAR;
  *factor = result.release();
  return EIGEN_FACTOR_OK;
} catch (...) {
  return EIGEN_FACTOR_NO_MEMORY;
}

int eigen_solve(eigen_factor *factor, int64_t size, int transpose, double *vector) try {
  Eigen::Map<Eigen::VectorXd> x(vector, size);
  const Eigen::VectorXd b = x;
  if (transpose) {
    x = factor->lu.transpose().solve(b);
  } else {
    x = factor->lu.solve(b);
  }
  return EIGEN_FACTOR_OK;
} catch (...) {
  return EIGEN_FACTOR_NO_MEMORY;
}

void eigen_free(eigen_factor *factor) { delete factor; }
