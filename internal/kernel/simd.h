/* The vectorised kernels. `level` is 1 for AVX2 with FMA and 2 for AVX-512.
 * Matrices are row-major, and `ld*` is the distance between two rows. */
#ifndef PDDLVM_KERNEL_SIMD_H
#define PDDLVM_KERNEL_SIMD_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The highest level that this processor and its operating system support, or 0. */
int simd_level(void);

/* c[m,n] = a[m,k] b[k,n] */
void simd_mul64(int level, int64_t m, int64_t n, int64_t k, const double *a, int64_t lda,
                const double *b, int64_t ldb, double *c, int64_t ldc);

/* c[m,n] = a[m,k] b[n,k]' */
void simd_dots64(int level, int64_t m, int64_t n, int64_t k, const double *a, int64_t lda,
                 const double *b, int64_t ldb, double *c, int64_t ldc);
void simd_dots32(int level, int64_t m, int64_t n, int64_t k, const float *a, int64_t lda,
                 const float *b, int64_t ldb, float *c, int64_t ldc);

/* c[m,n] = a[m,k] b[k,n] + bias[n], then swish if asked. bias may be null. */
void simd_dense32(int level, int64_t m, int64_t n, int64_t k, const float *a, int64_t lda,
                  const float *b, int64_t ldb, const float *bias, int swish, float *c, int64_t ldc);

/* mean[m,n] = origin[n] + scale[n] (a[m,k] b[k,n]), and unless it is null std[m,n] = sizes[m] profile[n]. */
void simd_expand(int level, int64_t m, int64_t n, int64_t k, const float *a, int64_t lda, const float *b,
                 int64_t ldb, const double *origin, const double *scale, const double *profile,
                 const double *sizes, double *mean, double *std, int64_t ld);

/* c[m,n] = S b, for m compressed rows of S. */
void simd_sparse64(int level, int64_t m, int64_t n, const int64_t *start, const int32_t *column,
                   const double *value, const double *b, int64_t ldb, double *c, int64_t ldc);

/* The most rows or columns of a layer in simd_answer, whose activations are on the stack. */
#define SIMD_WIDEST 256

typedef struct {
  double low, high, centre, scale;
  bool log;
} simd_input;

typedef struct {
  int level;
  int64_t values, ldp;    /* of a case */
  int64_t layers;
  int64_t k, n, ldv, ld;  /* of the vectors, and of the answer */
  double lowest, highest; /* log-variance */
} simd_shape;

/* Fused.Answer, which says what each array holds. */
int64_t simd_answer(const simd_shape *shape, const simd_input *inputs, const int64_t *sizes, const float *weights,
                    const float *vectors, const double *origin, const double *scale, const double *profile,
                    const double *p, int64_t from, int64_t to, double *mean, double *std);

#ifdef __cplusplus
}
#endif
#endif
