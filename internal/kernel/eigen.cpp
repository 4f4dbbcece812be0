#include "eigen.h"

#include <Eigen/Eigenvalues>

int eigen_symmetric(int64_t size, double *matrix, double *values) try {
  Eigen::Map<Eigen::MatrixXd> columns(matrix, size, size);
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(columns);
  if (solver.info() != Eigen::Success) return 0;
  columns = solver.eigenvectors().rowwise().reverse();
  Eigen::Map<Eigen::VectorXd>(values, size) = solver.eigenvalues().reverse();
  return 1;
} catch (...) {
  return 0;
}
