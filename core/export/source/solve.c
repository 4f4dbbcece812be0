/* Solves a x = b, of that size, for `count` loads that stand one after another in b and in x. With
 * `pivoting`, a is any matrix; without, it must be positive definite. Its diagonal counts 1 + raise
 * times. `room` holds size * size numbers. It returns 0 if it fails. */
static int solve(long size, long count, const real *a, const real *b, real raise, int pivoting, real *room, real *x) {
  long i, j, k, load;
  for (i = 0; i < size * size; i++) room[i] = a[i];
  for (i = 0; i < size; i++) room[i * size + i] *= 1 + raise;
  for (i = 0; i < count * size; i++) x[i] = b[i];
  for (k = 0; k < size; k++) {
    real *top = room + k * size;
    long best = k;
    for (i = k + 1; pivoting && i < size; i++) {
      if (fabs(room[i * size + k]) > fabs(room[best * size + k])) best = i;
    }
    for (j = k; best != k && j < size + count; j++) {
      real *own = j < size ? top + j : x + (j - size) * size + k;
      real *other = j < size ? room + best * size + j : x + (j - size) * size + best;
      const real swapped = *own;
      *own = *other;
      *other = swapped;
    }
    if (!((pivoting ? fabs(top[k]) : top[k]) > 0)) return 0;
    for (i = k + 1; i < size; i++) { /* of a symmetric matrix, the upper triangle is enough */
      real *row = room + i * size;
      const real factor = (pivoting ? row[k] : top[i]) / top[k];
      for (j = pivoting ? k + 1 : i; j < size; j++) row[j] -= factor * top[j];
      for (load = 0; load < count; load++) x[load * size + i] -= factor * x[load * size + k];
    }
  }
  for (load = 0; load < count; load++, x += size) {
    for (i = size - 1; i >= 0; i--) {
      for (j = i + 1; j < size; j++) x[i] -= room[i * size + j] * x[j];
      x[i] /= room[i * size + i];
    }
  }
  return 1;
}
