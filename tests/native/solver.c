/* A host's own solver, its solved cases and its outputs, on u_i = f exp(-k i / 4). */
#include <math.h>

#include "expect.h"

enum { N = 5, SIDE = 5, CASES = SIDE * SIDE };

#define BUDGET "max_solves = 30\n"

typedef struct {
  double largest_k; /* that the solver can handle */
  int stop;
  int64_t calls, starts, reported;
} host;

static void exact(const double *p, double *u) {
  for (int i = 0; i < N; i++) u[i] = p[1] * exp(-p[0] * i / 4);
}

static int solve(void *user, const double *p, const double *start, double *u) {
  host *h = user;
  EXPECT(isnan(u[0]) && isnan(u[N - 1]));
  h->calls++;
  h->starts += start != NULL;
  if (h->stop) return PDDLVM_STOP;
  if (p[0] > h->largest_k) return PDDLVM_FAILED;
  exact(p, u);
  return PDDLVM_DONE;
}

static int ends(void *user, const double *u, const double *p, double *out) {
  (void)user;
  out[0] = p[0] * u[0];
  out[1] = u[N - 1] * u[N - 1];
  return PDDLVM_DONE;
}

static int two(void *user, const double *u, const double *p, int64_t *size) {
  (void)user, (void)u, (void)p;
  *size = 2;
  return PDDLVM_DONE;
}

static int watch(void *user, const pddlvm_progress *progress) {
  EXPECT(progress->seconds_left >= 0 || progress->seconds_left == -1);
  ((host *)user)->reported = progress->solves;
  return PDDLVM_DONE;
}

static pddlvm_problem *declare(void) {
  pddlvm_problem *problem;
  OK(pddlvm_problem_create("decay", N, &problem));
  OK(pddlvm_problem_add_parameter(problem, "p", 2, PDDLVM_UNIFORM, 1, 2, PDDLVM_INFERRED));
  return problem;
}

static const double fresh[2] = {1.3, 1.6};

static void expect_accurate(const pddlvm_model *model) {
  double mean[N], u[N];
  int32_t status;
  exact(fresh, u);
  OK(pddlvm_forward(model, 1, 2, fresh, N, mean, NULL, &status));
  EXPECT(status == PDDLVM_CASE_OK);
  for (int i = 0; i < N; i++) EXPECT(fabs(mean[i] - u[i]) < 0.01);
}

static void bad_declarations(void) {
  double p[2] = {1.5, 1.5}, u[N] = {0};
  pddlvm_problem *problem;
  OK(pddlvm_problem_create(NULL, N, &problem));
  BAD(pddlvm_problem_add_cases(problem, 1, 2, p, N, u), "no parameters yet");
  OK(pddlvm_problem_destroy(&problem));

  problem = declare();
  OK(pddlvm_problem_add_output(problem, "q_1", 2, ends, NULL));
  BAD(pddlvm_problem_add_output(problem, "q_1", 2, ends, NULL), "another output");
  BAD(pddlvm_problem_add_output(problem, "p_1", 2, ends, NULL), "that of a parameter");
  BAD(pddlvm_problem_add_output(problem, "status", 2, ends, NULL), "a name is");
  BAD(pddlvm_problem_add_output(problem, "peak", 0, ends, NULL), "has 0 values");
  BAD(pddlvm_problem_add_output(problem, "peak", INT64_MAX, ends, NULL), "memory");
  BAD(pddlvm_problem_add_output(problem, "peak", 2, NULL, NULL), "output is a null pointer");
  BAD(pddlvm_problem_add_output(problem, NULL, 2, ends, NULL), "name is a null pointer");
  BAD(pddlvm_problem_add_output_sized(problem, "peak", NULL, ends, NULL), "size is a null pointer");
  BAD(pddlvm_problem_add_parameter(problem, "q", 2, PDDLVM_NORMAL, 0, 1, PDDLVM_KNOWN), "that of an output");

  BAD(pddlvm_problem_add_cases(problem, 1, 1, p, N, u), "1 parameters, but the problem has 2");
  BAD(pddlvm_problem_add_cases(problem, 1, 2, p, N - 1, u), "4 values, but the problem has 5");
  BAD(pddlvm_problem_add_cases(problem, -1, 2, p, N, u), "no array has");
  BAD(pddlvm_problem_add_cases(problem, INT64_C(1) << 37, 2, p, N, u), "memory");
  BAD(pddlvm_problem_add_cases(problem, 1, 2, p, N, NULL), "u is a null pointer");
  OK(pddlvm_problem_add_cases(problem, 1, 2, p, N, u));
  BAD(pddlvm_problem_add_parameter(problem, "late", 0, PDDLVM_NORMAL, 0, 1, PDDLVM_KNOWN), "before adding cases");
  OK(pddlvm_problem_destroy(&problem));
}

static void solver_with_outputs(void) {
  host h = {.largest_k = 2};
  pddlvm_problem *problem = declare();
  pddlvm_model *model, *view;
  OK(pddlvm_problem_set_solve(problem, solve, &h));
  OK(pddlvm_problem_set_progress(problem, watch, &h));
  OK(pddlvm_problem_add_output(problem, "ends", 2, ends, NULL));
  OK(pddlvm_problem_add_output_sized(problem, "again", two, ends, NULL));
  OK(pddlvm_train(problem, BUDGET, &model));
  EXPECT(h.calls <= 30 && h.reported == h.calls && h.starts > 0 && h.starts < h.calls);
  expect_accurate(model);

  double u[N], truth[2], mean[4];
  OK(pddlvm_solve(problem, 1, 2, fresh, N, NULL, u, NULL, NULL));
  ends(NULL, u, fresh, truth);
  OK(pddlvm_model_output(model, "ends", &view));
  OK(pddlvm_forward(view, 1, 2, fresh, 2, mean, NULL, NULL));
  EXPECT(fabs(mean[0] - truth[0]) < 0.02 && fabs(mean[1] - truth[1]) < 0.02);
  OK(pddlvm_model_destroy(&view));
  const char *names[] = {"ends", "again", NULL};
  OK(pddlvm_model_outputs(model, 2, names, &view));
  OK(pddlvm_forward(view, 1, 2, fresh, 4, mean, NULL, NULL));
  EXPECT(fabs(mean[2] - truth[0]) < 0.02 && fabs(mean[3] - truth[1]) < 0.02);
  OK(pddlvm_model_destroy(&view));
  BAD(pddlvm_model_outputs(model, 3, names, &view), "null pointer");
  BAD(pddlvm_model_output(model, "peak", &view), "peak");
  OK(pddlvm_model_destroy(&model));
  OK(pddlvm_problem_destroy(&problem));
}

static void cases_alone(void) {
  pddlvm_problem *problem = declare();
  pddlvm_model *model;
  for (int i = 0; i < CASES; i++) {
    double p[2] = {1 + (i / SIDE + 0.5) / SIDE, 1 + (i % SIDE + 0.5) / SIDE}, u[N];
    exact(p, u);
    OK(pddlvm_problem_add_cases(problem, 1, 2, p, N, u));
  }
  OK(pddlvm_train(problem, NULL, &model));
  expect_accurate(model);
  OK(pddlvm_model_destroy(&model));
  OK(pddlvm_problem_destroy(&problem));
}

static void failures(void) {
  host h = {.largest_k = 1.7, .stop = 1};
  pddlvm_problem *problem = declare();
  pddlvm_model *model;
  OK(pddlvm_problem_set_solve(problem, solve, &h));
  REFUSED(pddlvm_train(problem, BUDGET, &model), PDDLVM_ERROR_STOPPED, "solve callback asked to stop");
  EXPECT(h.calls == 1 && model == NULL);

  h.stop = 0;
  OK(pddlvm_train(problem, BUDGET, &model));
  expect_accurate(model);
  double p[2] = {1.95, 1.5}, mean[N];
  int32_t status;
  OK(pddlvm_forward(model, 1, 2, p, N, mean, NULL, &status));
  EXPECT(status == PDDLVM_CASE_FAILING && !strcmp(pddlvm_case_name(status), "failing"));
  OK(pddlvm_model_destroy(&model));
  OK(pddlvm_problem_destroy(&problem));
}

int main(void) {
  bad_declarations();
  solver_with_outputs();
  cases_alone();
  failures();
  return 0;
}
