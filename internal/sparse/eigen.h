/* Eigen's ordering and sparse LU factorisation behind a C interface that throws nothing. */
#ifndef PDDLVM_SPARSE_EIGEN_H
#define PDDLVM_SPARSE_EIGEN_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct eigen_factor eigen_factor;

enum { EIGEN_FACTOR_OK, EIGEN_FACTOR_SINGULAR, EIGEN_FACTOR_NO_MEMORY };

/* Sets `order` to the unknowns in an approximate minimum degree order, for a matrix in sorted
 * compressed rows. */
int eigen_order(int64_t size, const int64_t *start, const int32_t *column, const double *value, int32_t *order);

/* With `is_complex`, each value is two doubles, and eigen_solve treats the matrix as its real form. */
int eigen_factorize(int64_t size, const int64_t *start, const int32_t *column, const double *value, int is_complex,
                    eigen_factor **factor);

/* Overwrites a right-hand side with its solution. */
int eigen_solve(eigen_factor *factor, int64_t size, int transpose, double *vector);

void eigen_free(eigen_factor *factor);

#ifdef __cplusplus
}
#endif
#endif
