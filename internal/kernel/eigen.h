/* Eigen's symmetric eigensolver behind a C interface that throws nothing. */
#ifndef PDDLVM_KERNEL_EIGEN_H
#define PDDLVM_KERNEL_EIGEN_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Overwrites a symmetric matrix with its eigenvectors, one a row, and sets their eigenvalues, the
 * largest first. It returns 0 if it fails. */
int eigen_symmetric(int64_t size, double *matrix, double *values);

#ifdef __cplusplus
}
#endif

#endif
