/* The contract of pddlvm.h, on the problem  k u_i + u_{i+1} / 4 = f (i + 1). */
#include <math.h>

#include "expect.h"

enum { N = 4 };

typedef struct {
  pddlvm_problem *problem;
  int64_t last_column; /* of the Jacobian's first row; 1 is right */
  int stop_at_stage, reentered;
} host;

static void multiply(const double *p, const double *v, int transpose, double *out) {
  for (int i = 0; i < N; i++) {
    const int next = transpose ? i - 1 : i + 1;
    out[i] = p[0] * v[i] + (next >= 0 && next < N ? v[next] / 4 : 0);
  }
}

static int residual(void *user, int64_t count, const double *u, const double *p, double *r) {
  host *h = user;
  h->reentered |= pddlvm_problem_set_linear(h->problem, 0) != PDDLVM_ERROR_ARGUMENT;
  for (int64_t c = 0; c < count; c++, u += N, p += 2, r += N) {
    if (p[0] < 0) return PDDLVM_FAILED;
    multiply(p, u, 0, r);
    for (int i = 0; i < N; i++) r[i] -= p[1] * (i + 1);
  }
  return PDDLVM_DONE;
}

/* Half of the diagonal comes as one-based unsorted rows, and half as entries. */
static int jacobian(void *user, const double *u, const double *p, pddlvm_matrix *matrix) {
  const host *h = user;
  const int64_t start[] = {1, 3, 5, 7, 8}, columns[] = {h->last_column + 1, 1, 3, 2, 4, 3, 4}, diagonal[] = {0, 1, 2, 3};
  const double k = p[0] / 2, values[] = {0.25, k, 0.25, k, 0.25, k, k}, halves[] = {k, k, k, k};
  (void)u;
  pddlvm_matrix_add_csr(matrix, N, start, 7, columns, values, 1);
  pddlvm_matrix_add_entries(matrix, N, diagonal, diagonal, halves, 0);
  return PDDLVM_DONE;
}

static int no_jacobian(void *user, const double *u, const double *p, pddlvm_matrix *matrix) {
  (void)user, (void)u, (void)p, (void)matrix;
  return PDDLVM_DONE;
}

static int act(void *transpose, int64_t count, const double *u, const double *p, const double *v, double *out) {
  (void)u;
  for (int64_t c = 0; c < count; c++) multiply(p, v + c * N, transpose != NULL, out + c * N);
  return PDDLVM_DONE;
}

static int identity(void *user, int64_t count, int transpose, const double *r, double *out) {
  (void)user, (void)transpose;
  memcpy(out, r, (size_t)count * N * sizeof *r);
  return PDDLVM_DONE;
}

static int progress(void *user, const pddlvm_progress *now) {
  const host *h = user;
  const int stop = now->stage == h->stop_at_stage && (now->stage != PDDLVM_STAGE_TRAIN || now->steps > 0);
  return stop ? PDDLVM_STOP : PDDLVM_DONE;
}

static void declare(host *h) {
  const double x[N] = {0, 1, 2, 3}, bad[N] = {0, NAN, 0, 0};
  const int64_t indices[] = {1, 5}, start[] = {0, 2, 4, 6, 7}, falling[] = {0, 9, 4, 6, 7}, columns[] = {0, 1, 1, 2, 2, 3, 3};
  BAD(pddlvm_problem_create("p", -1, &h->problem), "dofs is -1");
  BAD(pddlvm_problem_create("p", INT64_MAX, &h->problem), "dofs is");
  BAD(pddlvm_problem_create("p", N, NULL), "null pointer");
  REFUSED(pddlvm_problem_load("/no/such.toml", &h->problem), PDDLVM_ERROR_FILE, "cannot read");
  OK(pddlvm_problem_create("p", N, &h->problem));
  pddlvm_problem *p = h->problem;
  BAD(pddlvm_check(p), "no residual");
  OK(pddlvm_problem_set_residual(p, residual, h));
  BAD(pddlvm_check(p), "no parameters");
  BAD(pddlvm_problem_set_cell_type(p, NULL), "name is a null pointer");
  BAD(pddlvm_problem_set_cell_type(p, "hexahedra"), "Did you mean \"hexahedron\"");
  BAD(pddlvm_problem_add_parameter(p, NULL, 0, PDDLVM_NORMAL, 0, 1, 0), "name is a null pointer");
  BAD(pddlvm_problem_add_parameter(p, "k", 0, 9, 0, 1, 0), "prior is 9");
  BAD(pddlvm_problem_add_parameter_array(p, "k", 3, PDDLVM_NORMAL, 2, x, 1, x + 1, 0), "mean has 2 values");
  OK(pddlvm_problem_add_parameter(p, "k", 0, PDDLVM_UNIFORM, 1, 2, PDDLVM_INFERRED));
  OK(pddlvm_problem_add_parameter(p, "f", 1, PDDLVM_LOGNORMAL, 0, 0.1, PDDLVM_KNOWN));
  BAD(pddlvm_problem_set_initial(p, N + 1, x), "for 5 unknowns");
  BAD(pddlvm_problem_set_initial(p, N, bad), "finite");
  BAD(pddlvm_problem_set_coordinates(p, N, 4, x), "1, 2 or 3");
  BAD(pddlvm_problem_set_components(p, N, NULL), "null pointer");
  BAD(pddlvm_problem_add_field(p, "a", 2, indices, 1), "no unknown u_4");
  BAD(pddlvm_problem_set_sparsity(p, N, falling, 7, columns, 0), "must not fall");
  BAD(pddlvm_problem_set_sparsity(p, N, start, 7, columns, 1), "row_start runs from 0");
  BAD(pddlvm_problem_set_sparsity(p, N, start, 6, columns, 0), "row_start runs from 0 to 7");
  OK(pddlvm_problem_set_sparsity(p, N, start, 7, columns, 0));
  OK(pddlvm_problem_add_field(p, "first", 1, indices, 1));
  OK(pddlvm_problem_set_coordinates(p, N, 1, x));
  OK(pddlvm_problem_set_initial(p, N, x));
  OK(pddlvm_problem_set_linear(p, 1));
  OK(pddlvm_check(p));

  OK(pddlvm_problem_set_jacobian(p, no_jacobian, NULL));
  REFUSED(pddlvm_check(p), PDDLVM_ERROR_HOST, "left its matrix unwritten");
  OK(pddlvm_problem_set_jacobian(p, jacobian, h));
  h->last_column = N;
  REFUSED(pddlvm_check(p), PDDLVM_ERROR_HOST, "entry (1, 5), but indices run from 1 to 4");
  h->last_column = 1;
  OK(pddlvm_problem_set_tangent(p, act, NULL));
  OK(pddlvm_problem_set_adjoint(p, act, NULL));
  REFUSED(pddlvm_check(p), PDDLVM_ERROR_HOST, "adjoint callback");
  OK(pddlvm_problem_set_adjoint(p, act, h));
  OK(pddlvm_problem_set_preconditioner(p, identity, 1, NULL));
  OK(pddlvm_check(p));
}

static pddlvm_model *train(host *h) {
  pddlvm_model *model;
  const char *text;
  BAD(pddlvm_train(h->problem, "step = 5", &model), "Did you mean \"steps\"?");
  BAD(pddlvm_train(h->problem, NULL, NULL), "model is a null pointer");
  BAD(pddlvm_train(NULL, NULL, &model), "problem is null");
  REFUSED(pddlvm_train(h->problem, "plugin = '/nowhere'", &model), PDDLVM_ERROR_DEVICE, "pip install");
  OK(pddlvm_problem_set_progress(h->problem, progress, h));
  h->stop_at_stage = PDDLVM_STAGE_BASIS;
  REFUSED(pddlvm_train(h->problem, SMALL, &model), PDDLVM_ERROR_STOPPED, "progress callback");
  EXPECT(model == NULL);
  h->stop_at_stage = PDDLVM_STAGE_TRAIN;
  REFUSED(pddlvm_train(h->problem, SMALL, &model), PDDLVM_ERROR_STOPPED, "progress callback");
  OK(pddlvm_model_warnings(model, &text));
  EXPECT(strstr(text, "interrupted"));
  OK(pddlvm_model_destroy(&model));
  h->stop_at_stage = -1;
  OK(pddlvm_train(h->problem, SMALL "steps = 1500", &model));
  EXPECT(!h->reentered);
  return model;
}

static void query(pddlvm_problem *problem, const pddlvm_model *model) {
  const double p[3][2] = {{1.5, 1.1}, {NAN, 1}, {-1, 1}}, f[3] = {1.1, 1, 1};
  double exact[3][N], u[3][N], std[3][N], k[3];
  int32_t status[3];
  int64_t iterations[3];
  OK(pddlvm_solve(problem, 3, 2, *p, N, NULL, *exact, status, iterations));
  EXPECT(status[0] == PDDLVM_CASE_OK && status[1] == PDDLVM_CASE_INVALID && status[2] == PDDLVM_CASE_UNCONVERGED);
  EXPECT(fabs(exact[0][3] - 4 * 1.1 / 1.5) < 1e-12 && isnan(exact[2][0]) && iterations[0] > 0);
  REFUSED(pddlvm_solve(problem, 1, 2, p[2], N, NULL, *u, NULL, NULL), PDDLVM_ERROR_HOST, "k = -1");
  BAD(pddlvm_solve(problem, 1, 3, *p, N, NULL, *u, NULL, NULL), "has 3 values, but needs 2");

  OK(pddlvm_forward(model, 3, 2, *p, N, *u, *std, status));
  EXPECT(status[0] == PDDLVM_CASE_OK && status[1] == PDDLVM_CASE_INVALID && !strcmp(pddlvm_case_name(status[2]), "outside"));
  for (int i = 0; i < N; i++) EXPECT(fabs(u[0][i] - exact[0][i]) < 5e-3 && std[0][i] > 0 && std[0][i] < 5e-3);
  OK(pddlvm_inverse(model, 3, N, *exact, 1, f, 1, k, NULL, NULL));
  EXPECT(fabs(k[0] - 1.5) < 1e-2 && isnan(k[1]));

  OK(pddlvm_forward(model, 0, 2, NULL, N, NULL, NULL, NULL));
  BAD(pddlvm_forward(model, -1, 2, *p, N, *u, NULL, NULL), "no array has");
  BAD(pddlvm_forward(model, INT64_MAX, 2, *p, N, *u, NULL, NULL), "no array has");
  BAD(pddlvm_forward(model, 1, 2, NULL, N, *u, NULL, NULL), "p is a null pointer");
  BAD(pddlvm_forward(model, 1, 2, *p, N, NULL, NULL, NULL), "mean is a null pointer");
  BAD(pddlvm_forward(model, 1, 2, *p, N - 1, *u, NULL, NULL), "has 3 values, but needs 4");
  BAD(pddlvm_inverse(model, 1, N, *u, 0, NULL, 1, k, NULL, NULL), "known parameters (f_0)");
  BAD(pddlvm_forward((const pddlvm_model *)problem, 1, 2, *p, N, *u, NULL, NULL), "not that of a model");
}

static void infer_the_noise(const pddlvm_model *model) {
  const int64_t nodes[] = {3, 3, 3, 3, 3, 3}, groups[] = {1, 1, 1, 1, 1, 2};
  const double u = 4 * 1.1 / 1.5, y[] = {u + 0.1, u - 0.1, u + 0.1, u - 0.1, u, u}, f = 1.1;
  const double probabilities[] = {0, 1}, values[] = {0.5, 0.6};
  double levels[2], r_hat;
  const char *verdict;
  pddlvm_model *view;
  pddlvm_noise *noise;
  pddlvm_distribution *z, *solution, *level;
  OK(pddlvm_model_select(model, 6, nodes, 0, &view));
  OK(pddlvm_noise_create(6, groups, 1, &noise));
  BAD(pddlvm_noise_add_prior(noise, PDDLVM_LOGUNIFORM, 0, 1), "positive bounds");
  OK(pddlvm_noise_add_prior(noise, PDDLVM_LOGUNIFORM, 1e-3, 1));
  BAD(pddlvm_infer_unknown_noise(view, 1, 6, y, 1, &f, noise, NULL, &z, NULL, NULL), "sensor 5 is in group 1");
  BAD(pddlvm_infer_unknown_noise(view, 1, 6, y, 1, &f, NULL, NULL, &z, NULL, NULL), "noise is null");
  OK(pddlvm_noise_add_quantiles(noise, 2, probabilities, values));
  OK(pddlvm_infer_unknown_noise(view, 1, 6, y, 1, &f, noise, NULL, &z, &solution, &level));
  OK(pddlvm_noise_destroy(&noise));
  OK(pddlvm_model_destroy(&view));
  OK(pddlvm_distribution_moments(level, 1, 2, levels, NULL, NULL));
  EXPECT(levels[0] > 0.08 && levels[0] < 0.16 && fabs(levels[1] - 0.55) < 0.02);
  OK(pddlvm_posterior_diagnostic(z, PDDLVM_DIAGNOSTIC_R_HAT, 1, 1, &r_hat));
  EXPECT(r_hat > 0.95 && r_hat < 1.1);
  BAD(pddlvm_posterior_diagnostic(z, 7, 1, 1, &r_hat), "PDDLVM_DIAGNOSTIC");
  OK(pddlvm_posterior_verdict(z, &verdict));
  EXPECT(strstr(verdict, "ok: 1 of 1"));
  BAD(pddlvm_posterior_verdict(solution, &verdict), "not drawn by a sampler");
  BAD(pddlvm_posterior_report(z, 1, 0, "posterior.html"), "no case 1");
  OK(pddlvm_distribution_destroy(&z));
  OK(pddlvm_distribution_destroy(&solution));
  OK(pddlvm_distribution_destroy(&level));
}

static void infer(const pddlvm_model *model) {
  const int64_t nodes[] = {3, N};
  const double y = 4 * 1.1 / 1.5, f = 1.1, noise = 0.01;
  double k;
  pddlvm_model *view;
  pddlvm_distribution *z, *stale;
  BAD(pddlvm_model_select(model, 2, nodes, 0, &view), "sensor 1 is at u_4");
  OK(pddlvm_model_select(model, 1, nodes, 0, &view));
  BAD(pddlvm_model_export(view, "view.txt", NULL), "End it in .onnx");
  BAD(pddlvm_model_export(view, NULL, NULL), "null pointer");
  double first[2], total[2];
  BAD(pddlvm_sensitivity(view, NULL, 1, 3, first, total, NULL, NULL), "have 1 of 2");
  OK(pddlvm_sensitivity(view, "draws = 1024", 1, 2, first, total, NULL, NULL));
  EXPECT(first[0] > 0.1 && fabs(first[0] + total[1] - 1) < 0.05);
  BAD(pddlvm_infer(view, 1, 1, &y, 1, &f, 7, 1, &noise, NULL, &z, NULL), "noise_kind");
  BAD(pddlvm_infer(view, 1, 1, &y, 1, &f, PDDLVM_NOISE_STD, 1, NULL, NULL, &z, NULL), "null pointer");
  BAD(pddlvm_observe(model, 1, 1, &y, 1, &f, NULL, &z, NULL), "no observation network");
  OK(pddlvm_infer(view, 1, 1, &y, 1, &f, PDDLVM_NOISE_STD, 1, &noise, NULL, &z, NULL));
  OK(pddlvm_model_destroy(&view));
  OK(pddlvm_distribution_moments(z, 1, 1, &k, NULL, NULL));
  EXPECT(fabs(k - 1.5) < 0.01);
  BAD(pddlvm_distribution_moments(z, 2, 1, &k, NULL, NULL), "has 1 of 1");
  BAD(pddlvm_distribution_transform(z, 1, 1, NULL, NULL, 1, &k, NULL), "null pointer");
  stale = z;
  OK(pddlvm_distribution_destroy(&z));
  BAD(pddlvm_distribution_sample(stale, 0, 1, 1, 1, &k), "closed");
}

static void describe(const pddlvm_model *model) {
  const char *text;
  int64_t size;
  double value;
  OK(pddlvm_model_size(model, PDDLVM_SIZE_KNOWN, &size));
  OK(pddlvm_model_parameter_name(model, 1, &text));
  EXPECT(size == 1 && !strcmp(text, "f_0"));
  BAD(pddlvm_model_parameter_name(model, 2, &text), "from 0 to 1");
  BAD(pddlvm_model_size(model, 99, &size), "PDDLVM_SIZE");
  OK(pddlvm_model_summary(model, &text));
  OK(pddlvm_model_summary_number(model, "inverse_error.k", &value));
  EXPECT(strstr(text, "\"steps\":1500") && value > 0 && value < 1e-2);
  BAD(pddlvm_model_summary_number(model, "forward_eror", &value), "Did you mean \"forward_error\"?");
  BAD(pddlvm_model_summary(model, NULL), "null pointer");
}

/* Returns a copy of the model, made through its bytes. */
static pddlvm_model *copy(const pddlvm_model *model) {
  pddlvm_model *other;
  int64_t size;
  OK(pddlvm_model_to_bytes(model, 0, NULL, &size));
  char *bytes = malloc((size_t)size);
  BAD(pddlvm_model_to_bytes(model, size - 1, bytes, &size), "capacity");
  OK(pddlvm_model_to_bytes(model, size, bytes, &size));
  REFUSED(pddlvm_model_from_bytes(size - 1, bytes, &other), PDDLVM_ERROR_FILE, "cut short");
  OK(pddlvm_model_from_bytes(size, bytes, &other));
  free(bytes);
  REFUSED(pddlvm_model_save(model, "/no/such/folder/m"), PDDLVM_ERROR_FILE, "cannot write");
  BAD(pddlvm_model_save(model, NULL), "null pointer");
  return other;
}

int main(void) {
  host h = {NULL, 1, -1, 0};
  EXPECT(!strcmp(pddlvm_version(), VERSION) && !*pddlvm_last_error());
  declare(&h);
  pddlvm_model *model = train(&h), *stale = model, *other = copy(model);
  OK(pddlvm_model_destroy(&model));
  EXPECT(model == NULL);
  OK(pddlvm_model_destroy(&model));
  OK(pddlvm_model_destroy(NULL));
  BAD(pddlvm_model_destroy(&stale), "closed");
  query(h.problem, other);
  infer(other);
  infer_the_noise(other);
  describe(other);
  OK(pddlvm_model_destroy(&other));
  OK(pddlvm_problem_destroy(&h.problem));
  return 0;
}
