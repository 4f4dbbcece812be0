/* -div(kappa grad u) = 1 in the unit cube, on m^3 inner nodes, with a conductivity for each of 2 x 2 x 1
 * blocks. The library gets only a residual, a Jacobian action and a preconditioner.
 *
 *   cube M CASES OPTIONS    trains, and scores on CASES solves by conjugate gradients, and prints JSON
 */
#define _XOPEN_SOURCE 700
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

#include <pddlvm.h>

static int64_t m, n;
static double *sines, *eigenvalues, *work, host_seconds;

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

static double *vector(int64_t size) {
  double *v = calloc((size_t)size, sizeof *v);
  if (!v) abort();
  return v;
}

static void check(int code) {
  if (code == PDDLVM_OK) return;
  fprintf(stderr, "%s\n", pddlvm_last_error());
  exit(EXIT_FAILURE);
}

/* The conductivity at half-steps (i, j) from the first node. On a border it is the mean. */
static double kappa(const double *p, int64_t i, int64_t j) {
  const double x = i < m - 1 ? 0 : i > m - 1 ? 1 : 0.5, y = j < m - 1 ? 0 : j > m - 1 ? 1 : 0.5;
  return (1 - y) * ((1 - x) * p[0] + x * p[1]) + y * ((1 - x) * p[2] + x * p[3]);
}

/* out = A(p) v - load, with z fastest. */
static void apply(const double *p, const double *restrict v, double load, double *restrict out) {
  const double scale = (double)((m + 1) * (m + 1));
  for (int64_t i = 0; i < m; i++) {
    for (int64_t j = 0; j < m; j++) {
      const double *c = v + (i * m + j) * m, along = scale * kappa(p, 2 * i, 2 * j);
      const double sides[] = {kappa(p, 2 * i - 1, 2 * j), kappa(p, 2 * i + 1, 2 * j), kappa(p, 2 * i, 2 * j - 1), kappa(p, 2 * i, 2 * j + 1)};
      const double *beside[] = {i ? c - m * m : NULL, i < m - 1 ? c + m * m : NULL, j ? c - m : NULL, j < m - 1 ? c + m : NULL};
      const double diagonal = 2 * along + scale * (sides[0] + sides[1] + sides[2] + sides[3]);
      double *o = out + (i * m + j) * m;
      for (int64_t k = 0; k < m; k++) o[k] = diagonal * c[k] - load;
      for (int64_t k = 1; k < m; k++) o[k] -= along * c[k - 1];
      for (int64_t k = 1; k < m; k++) o[k - 1] -= along * c[k];
      for (int s = 0; s < 4; s++) {
        const double weight = scale * sides[s];
        for (int64_t k = 0; beside[s] && k < m; k++) o[k] -= weight * beside[s][k];
      }
    }
  }
}

/* The sine transform along the slowest axis, which becomes the fastest. */
static void transform(const double *restrict v, double *restrict out) {
  enum { WIDE = 8, TALL = 8 };
  typedef double lanes __attribute__((vector_size(WIDE * sizeof(double)), aligned(sizeof(double))));
  for (int64_t first = 0; first < m * m; first += TALL) {
    const int64_t line = first + TALL > m * m ? m * m - TALL : first;
    for (int64_t left = 0; left < m; left += WIDE) {
      const int64_t mode = left + WIDE > m ? m - WIDE : left;
      lanes sum[TALL] = {{0}};
      for (int64_t i = 0; i < m; i++) {
        for (int a = 0; a < TALL; a++) sum[a] += v[i * m * m + line + a] * *(const lanes *)(sines + i * m + mode);
      }
      for (int a = 0; a < TALL; a++) *(lanes *)(out + (line + a) * m + mode) = sum[a];
    }
  }
}

/* The exact inverse at the priors' centre. */
static void invert(const double *r, double *out) {
  transform(r, work), transform(work, out), transform(out, work);
  for (int64_t at = 0; at < m * m; at++) {
    for (int64_t k = 0; k < m; k++) work[at * m + k] /= eigenvalues[at / m] + eigenvalues[at % m] + eigenvalues[k];
  }
  transform(work, out), transform(out, work), transform(work, out);
}

static int residual(void *user, int64_t count, const double *u, const double *p, double *r) {
  (void)user, host_seconds -= now();
  for (int64_t i = 0; i < count; i++) apply(p + 4 * i, u + n * i, 1, r + n * i);
  return host_seconds += now(), PDDLVM_DONE;
}

static int tangent(void *user, int64_t count, const double *u, const double *p, const double *v, double *out) {
  (void)user, (void)u, host_seconds -= now();
  for (int64_t i = 0; i < count; i++) apply(p, v + n * i, 0, out + n * i);
  return host_seconds += now(), PDDLVM_DONE;
}

static int preconditioner(void *user, int64_t count, int transpose, const double *r, double *out) {
  (void)user, (void)transpose, host_seconds -= now();
  for (int64_t i = 0; i < count; i++) invert(r + n * i, out + n * i);
  return host_seconds += now(), PDDLVM_DONE;
}

static double dot(const double *a, const double *b) {
  double sum = 0;
  for (int64_t i = 0; i < n; i++) sum += a[i] * b[i];
  return sum;
}

static void solve(const double *p, double *u) {
  double *r = vector(n), *z = vector(n), *d = vector(n), size = 1, first = 0;
  for (int64_t i = 0; i < n; i++) u[i] = 0, r[i] = 1;
  while (size > 1e-18 * first) {
    const double before = size;
    invert(r, z);
    size = dot(r, z), first = first ? first : size;
    for (int64_t i = 0; i < n; i++) d[i] = z[i] + size / before * d[i];
    apply(p, d, 0, z);
    const double step = size / dot(d, z);
    for (int64_t i = 0; i < n; i++) u[i] += step * d[i], r[i] -= step * z[i];
  }
  free(r), free(z), free(d);
}

static double number(const pddlvm_model *model, const char *key) {
  double value;
  check(pddlvm_model_summary_number(model, key, &value));
  return value;
}

static void score(const pddlvm_model *model, int cases) {
  double *u = vector(n), *mean = vector(n), *std = vector(n), *sum = vector(n), mnse = 0, misses = 0, squares = 0, covered = 0;
  for (int c = 0; c < cases; c++) {
    double p[4], miss = 0;
    for (int j = 0; j < 4; j++) p[j] = 0.1 + 0.9 * drand48();
    solve(p, u);
    check(pddlvm_forward(model, 1, 4, p, n, mean, std, NULL));
    for (int64_t i = 0; i < n; i++) miss += (u[i] - mean[i]) * (u[i] - mean[i]), covered += fabs(u[i] - mean[i]) <= 2 * std[i], sum[i] += u[i];
    mnse += miss / dot(u, u) / cases, misses += miss / cases, squares += dot(u, u);
  }
  printf("\"mnse\": %g, \"error\": %g, \"coverage\": %g", mnse,
         misses * (cases - 1) / (squares - dot(sum, sum) / cases), covered / cases / (double)n);
}

int main(int argc, char **argv) {
  if (argc != 4 || (m = atoi(argv[1])) < 8 || atoi(argv[2]) < 2) return fprintf(stderr, "usage: cube M CASES OPTIONS\n"), 2;
  n = m * m * m, sines = vector(m * m), eigenvalues = vector(m), work = vector(n);
  const double steps = (double)(m + 1);
  for (int64_t i = 0; i < m; i++) {
    eigenvalues[i] = 0.55 * steps * steps * (2 - 2 * cos(M_PI * (double)(i + 1) / steps));
    for (int64_t j = 0; j < m; j++) sines[i * m + j] = sqrt(2 / steps) * sin(M_PI * (double)((i + 1) * (j + 1)) / steps);
  }
  pddlvm_problem *problem;
  pddlvm_model *model;
  check(pddlvm_problem_create("cube", n, &problem));
  check(pddlvm_problem_add_parameter(problem, "kappa", 4, PDDLVM_UNIFORM, 0.1, 1, PDDLVM_INFERRED));
  check(pddlvm_problem_set_linear(problem, 1));
  check(pddlvm_problem_set_residual(problem, residual, NULL));
  check(pddlvm_problem_set_tangent(problem, tangent, NULL));
  check(pddlvm_problem_set_preconditioner(problem, preconditioner, 1, NULL));
  check(pddlvm_train(problem, argv[3], &model));

  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  printf("{\"seconds\": %g, \"host_seconds\": %g, \"kilobytes\": %ld, \"vectors\": %.0f, \"solves\": %.0f, ",
         number(model, "seconds"), host_seconds, usage.ru_maxrss, number(model, "basis_size"),
         number(model, "full_solves"));
  score(model, atoi(argv[2]));
  printf("}\n");
  check(pddlvm_model_destroy(&model));
  check(pddlvm_problem_destroy(&problem));
  return 0;
}
