#include "eigen.h"

#include <Eigen/SparseCholesky>
#include <Eigen/SparseLU>
#include <memory>
#include <vector>

// 64-bit indices, since the factors can hold far more entries than the matrix.
using Sparse = Eigen::SparseMatrix<double, Eigen::ColMajor, int64_t>;

struct eigen_factor {
  std::unique_ptr<Eigen::SimplicialLLT<Sparse>> cholesky;
  std::unique_ptr<Eigen::SparseLU<Sparse>> lu;
};

int eigen_factorize(int64_t size, const int64_t *start, const int32_t *column, const double *value,
                    int symmetric, eigen_factor **factor) try {
  const std::vector<int64_t> columns(column, column + start[size]);
  const Sparse matrix = Eigen::Map<const Eigen::SparseMatrix<double, Eigen::RowMajor, int64_t>>(
      size, size, start[size], start, columns.data(), value);
  auto result = std::make_unique<eigen_factor>();
  if (symmetric) {
    result->cholesky = std::make_unique<Eigen::SimplicialLLT<Sparse>>(matrix);
    if (result->cholesky->info() != Eigen::Success) result->cholesky.reset();
  }
  if (!result->cholesky) {
    result->lu = std::make_unique<Eigen::SparseLU<Sparse>>(matrix);
    // Eigen leaves info() unset when it runs out of memory, and says so only in the message.
    if (result->lu->lastErrorMessage().find("MEMORY") != std::string::npos) return EIGEN_FACTOR_NO_MEMORY;
    if (result->lu->info() != Eigen::Success) return EIGEN_FACTOR_SINGULAR;
  }
  *factor = result.release();
  return EIGEN_FACTOR_OK;
} catch (...) {
  return EIGEN_FACTOR_NO_MEMORY;
}

int eigen_solve(eigen_factor *factor, int64_t size, int transpose, double *vector) try {
  Eigen::Map<Eigen::VectorXd> x(vector, size);
  const Eigen::VectorXd b = x;
  if (factor->cholesky) {
    x = factor->cholesky->solve(b);
  } else if (transpose) {
    x = factor->lu->transpose().solve(b);
  } else {
    x = factor->lu->solve(b);
  }
  return EIGEN_FACTOR_OK;
} catch (...) {
  return EIGEN_FACTOR_NO_MEMORY;
}

void eigen_free(eigen_factor *factor) { delete factor; }
