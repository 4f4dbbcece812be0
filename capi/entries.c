/* The functions of pddlvm.h, but for those in entries_infer.c. */
#include "entries.h"

#define QUOTED(number) #number
#define VERSION(major, minor, patch) QUOTED(major) "." QUOTED(minor) "." QUOTED(patch)

const char *pddlvm_version(void) {
  return VERSION(PDDLVM_VERSION_MAJOR, PDDLVM_VERSION_MINOR, PDDLVM_VERSION_PATCH);
}

const char *pddlvm_case_name(int status) {
  static const char *const names[] = {"ok", "invalid", "outside", "unexplained", "unconverged", "failing"};
  return status >= 0 && status <= PDDLVM_CASE_FAILING ? names[status] : "unknown";
}

int pddlvm_problem_create(const char *name, int64_t dofs, pddlvm_problem **problem) {
  GUARDED_WITH_SIGNALS(goProblemCreate(TEXT(name), dofs, 0, OUT(problem)));
}

int pddlvm_problem_create_complex(const char *name, int64_t unknowns, pddlvm_problem **problem) {
  GUARDED_WITH_SIGNALS(goProblemCreate(TEXT(name), unknowns, 1, OUT(problem)));
}

int pddlvm_problem_load(const char *path, pddlvm_problem **problem) {
  GUARDED_WITH_SIGNALS(goProblemLoad(TEXT(path), OUT(problem)));
}

/* In a forked child there is nothing to free, and destructors run there all the same. */
int pddlvm_problem_destroy(pddlvm_problem **problem) {
  if (problem && guard_forked()) *problem = NULL;
  if (!problem || !*problem) return PDDLVM_OK;
  GUARDED(goProblemDestroy(OUT(problem)));
}

int pddlvm_problem_add_parameter(pddlvm_problem *problem, const char *name, int64_t size, int prior,
                                 double a, double b, int role) {
  return pddlvm_problem_add_parameter_array(problem, name, size, prior, 1, &a, 1, &b, role);
}

int pddlvm_problem_add_parameter_array(pddlvm_problem *problem, const char *name, int64_t size,
                                       int prior, int64_t a_count, const double *a, int64_t b_count,
                                       const double *b, int role) {
  GUARDED(goAddParameter(ID(problem), TEXT(name), size, prior, a_count, REALS(a), b_count, REALS(b), role));
}

int pddlvm_problem_add_parameter_correlated(pddlvm_problem *problem, const char *name, int64_t size,
                                            int prior, int64_t mean_count, const double *mean,
                                            const double *covariance, int role) {
  GUARDED(goAddCorrelated(ID(problem), TEXT(name), size, prior, mean_count, REALS(mean), REALS(covariance), role));
}

int pddlvm_problem_add_parameter_quantiles(pddlvm_problem *problem, const char *name, int64_t size,
                                           int64_t count, const double *probabilities,
                                           int64_t value_count, const double *values, int role) {
  GUARDED(goAddQuantiles(ID(problem), TEXT(name), size, count, REALS(probabilities), value_count, REALS(values), role));
}

int pddlvm_problem_add_random_field(pddlvm_problem *problem, const char *name, int64_t count,
                                    int64_t dimension, const double *points, int prior,
                                    int64_t mean_count, const double *mean, int64_t std_count,
                                    const double *std, int64_t length_count, const double *length,
                                    double smoothness, int64_t modes, int role) {
  GUARDED_WITH_SIGNALS(goAddRandomField(ID(problem), TEXT(name), count, dimension, REALS(points), prior, mean_count,
                                        REALS(mean), std_count, REALS(std), length_count, REALS(length), smoothness,
                                        modes, role));
}

int pddlvm_problem_set_linear(pddlvm_problem *problem, int linear) {
  GUARDED(goSetLinear(ID(problem), linear));
}

int pddlvm_problem_set_initial(pddlvm_problem *problem, int64_t dofs, const double *u) {
  GUARDED(goSetInitial(ID(problem), dofs, REALS(u)));
}

int pddlvm_problem_add_field(pddlvm_problem *problem, const char *name, int64_t count,
                             const int64_t *indices, int base) {
  GUARDED(goAddField(ID(problem), TEXT(name), count, INDICES(indices), base));
}

int pddlvm_problem_set_coordinates(pddlvm_problem *problem, int64_t dofs, int64_t dimension,
                                   const double *x) {
  GUARDED(goSetCoordinates(ID(problem), dofs, dimension, REALS(x)));
}

int pddlvm_problem_set_components(pddlvm_problem *problem, int64_t dofs, const int64_t *components) {
  GUARDED(goSetComponents(ID(problem), dofs, INDICES(components)));
}

int pddlvm_problem_set_cells(pddlvm_problem *problem, int64_t count, int64_t corners,
                             const int64_t *unknowns, int base) {
  GUARDED(goSetCells(ID(problem), count, corners, INDICES(unknowns), base));
}

int pddlvm_problem_set_cell_type(pddlvm_problem *problem, const char *name) {
  GUARDED(goSetCellType(ID(problem), TEXT(name)));
}

int pddlvm_problem_set_point_values(pddlvm_problem *problem, int64_t entries, const int64_t *rows,
                                    const int64_t *columns, const double *weights, int base) {
  GUARDED(goSetPointValues(ID(problem), entries, INDICES(rows), INDICES(columns), REALS(weights), base));
}

int pddlvm_problem_size(const pddlvm_problem *problem, int which, int64_t *size) {
  GUARDED(goProblemSize(ID(problem), which, size));
}

int pddlvm_problem_describe(pddlvm_problem *problem, const char **json) {
  GUARDED(goProblemDescribe(ID(problem), (char **)json));
}

int pddlvm_problem_set_residual(pddlvm_problem *problem, pddlvm_residual_fn residual, void *user) {
  GUARDED(goSetResidual(ID(problem), residual, ID(user)));
}

int pddlvm_problem_set_jacobian(pddlvm_problem *problem, pddlvm_jacobian_fn jacobian, void *user) {
  GUARDED(goSetJacobian(ID(problem), jacobian, ID(user)));
}

int pddlvm_problem_set_tangent(pddlvm_problem *problem, pddlvm_action_fn tangent, void *user) {
  GUARDED(goSetTangent(ID(problem), tangent, ID(user)));
}

int pddlvm_problem_set_adjoint(pddlvm_problem *problem, pddlvm_action_fn adjoint, void *user) {
  GUARDED(goSetAdjoint(ID(problem), adjoint, ID(user)));
}

int pddlvm_problem_set_preconditioner(pddlvm_problem *problem,
                                      pddlvm_preconditioner_fn preconditioner, int transposable,
                                      void *user) {
  GUARDED(goSetPreconditioner(ID(problem), preconditioner, transposable, ID(user)));
}

int pddlvm_problem_set_sparsity(pddlvm_problem *problem, int64_t rows, const int64_t *row_start,
                                int64_t entries, const int64_t *columns, int base) {
  GUARDED(goSetSparsity(ID(problem), rows, INDICES(row_start), entries, INDICES(columns), base));
}

int pddlvm_matrix_add_csr(pddlvm_matrix *matrix, int64_t rows, const int64_t *row_start,
                          int64_t entries, const int64_t *columns, const double *values, int base) {
  GUARDED(goMatrixAddCSR(ID(matrix), rows, INDICES(row_start), entries, INDICES(columns), REALS(values), 1, base));
}

int pddlvm_matrix_add_complex_csr(pddlvm_matrix *matrix, int64_t rows, const int64_t *row_start,
                                  int64_t entries, const int64_t *columns, const double *values, int base) {
  GUARDED(goMatrixAddCSR(ID(matrix), rows, INDICES(row_start), entries, INDICES(columns), REALS(values), 2, base));
}

int pddlvm_matrix_add_entries(pddlvm_matrix *matrix, int64_t count, const int64_t *rows,
                              const int64_t *columns, const double *values, int base) {
  GUARDED(goMatrixAddEntries(ID(matrix), count, INDICES(rows), INDICES(columns), REALS(values), 1, base));
}

int pddlvm_matrix_add_complex_entries(pddlvm_matrix *matrix, int64_t count, const int64_t *rows,
                                      const int64_t *columns, const double *values, int base) {
  GUARDED(goMatrixAddEntries(ID(matrix), count, INDICES(rows), INDICES(columns), REALS(values), 2, base));
}

int pddlvm_problem_set_progress(pddlvm_problem *problem, pddlvm_progress_fn progress, void *user) {
  GUARDED(goSetProgress(ID(problem), progress, ID(user)));
}

int pddlvm_problem_set_times(pddlvm_problem *problem, int64_t count, const double *times) {
  GUARDED(goSetTimes(ID(problem), count, REALS(times)));
}

int pddlvm_problem_set_begin(pddlvm_problem *problem, int64_t size, pddlvm_begin_fn begin, void *user) {
  GUARDED(goSetBegin(ID(problem), size, NULL, begin, ID(user)));
}

int pddlvm_problem_set_begin_sized(pddlvm_problem *problem, pddlvm_state_size_fn size,
                                   pddlvm_begin_fn begin, void *user) {
  GUARDED(goSetBegin(ID(problem), 0, size, begin, ID(user)));
}

int pddlvm_problem_set_step_residual(pddlvm_problem *problem, pddlvm_step_fn residual, void *user) {
  GUARDED(goSetStepResidual(ID(problem), residual, ID(user)));
}

int pddlvm_problem_set_step_jacobian(pddlvm_problem *problem, pddlvm_step_jacobian_fn jacobian,
                                     void *user) {
  GUARDED(goSetStepJacobian(ID(problem), jacobian, ID(user)));
}

int pddlvm_problem_set_advance(pddlvm_problem *problem, pddlvm_step_fn advance, void *user) {
  GUARDED(goSetAdvance(ID(problem), advance, ID(user)));
}

int pddlvm_problem_set_solve(pddlvm_problem *problem, pddlvm_solve_fn solve, void *user) {
  GUARDED(goSetSolve(ID(problem), solve, ID(user)));
}

int pddlvm_problem_add_cases(pddlvm_problem *problem, int64_t count, int64_t parameters,
                             const double *p, int64_t dofs, const double *u) {
  GUARDED(goAddCases(ID(problem), count, parameters, REALS(p), dofs, REALS(u)));
}

int pddlvm_problem_add_output(pddlvm_problem *problem, const char *name, int64_t size,
                              pddlvm_output_fn output, void *user) {
  GUARDED(goAddOutput(ID(problem), TEXT(name), size, output, ID(user)));
}

int pddlvm_problem_add_output_sized(pddlvm_problem *problem, const char *name,
                                    pddlvm_output_size_fn size, pddlvm_output_fn output, void *user) {
  GUARDED(goAddOutputSized(ID(problem), TEXT(name), size, output, ID(user)));
}

int pddlvm_problem_set_ranks(pddlvm_problem *problem, int64_t rank, int64_t size,
                             pddlvm_allreduce_fn allreduce, void *user) {
  GUARDED(goSetRanks(ID(problem), rank, size, allreduce, ID(user)));
}

int pddlvm_problem_set_rows(pddlvm_problem *problem, int64_t dofs, const int64_t *ids, int base) {
  GUARDED(goSetRows(ID(problem), dofs, INDICES(ids), base));
}

int pddlvm_check(pddlvm_problem *problem) { GUARDED_WITH_SIGNALS(goCheck(ID(problem))); }

int pddlvm_train(pddlvm_problem *problem, const char *options_toml, pddlvm_model **model) {
  GUARDED_WITH_SIGNALS(goTrain(ID(problem), TEXT(options_toml), OUT(model)));
}

int pddlvm_solve(pddlvm_problem *problem, int64_t count, int64_t parameters, const double *p,
                 int64_t dofs, const double *start, double *u, int32_t *status, int64_t *iterations) {
  GUARDED_WITH_SIGNALS(goSolve(ID(problem), count, parameters, REALS(p), dofs, REALS(start), u, status, iterations));
}

int pddlvm_model_load(const char *path, pddlvm_model **model) {
  GUARDED_WITH_SIGNALS(goModelLoad(TEXT(path), OUT(model)));
}

int pddlvm_model_load_rows(const char *path, int64_t count, const int64_t *ids, int base,
                           int64_t rank, int64_t size, pddlvm_allreduce_fn allreduce, void *user,
                           pddlvm_model **model) {
  GUARDED_WITH_SIGNALS(goModelLoadRows(TEXT(path), count, INDICES(ids), base, rank, size, allreduce, ID(user), OUT(model)));
}

int pddlvm_model_to_device(const pddlvm_model *model, const char *options_toml, pddlvm_model **copy) {
  GUARDED_WITH_SIGNALS(goModelToDevice(ID(model), TEXT(options_toml), OUT(copy)));
}

int pddlvm_model_save(const pddlvm_model *model, const char *path) {
  GUARDED_WITH_SIGNALS(goModelSave(ID(model), TEXT(path)));
}

int pddlvm_model_from_bytes(int64_t size, const void *bytes, pddlvm_model **model) {
  GUARDED_WITH_SIGNALS(goModelFromBytes(size, (uint8_t *)bytes, OUT(model)));
}

int pddlvm_model_to_bytes(const pddlvm_model *model, int64_t capacity, void *bytes, int64_t *size) {
  GUARDED(goModelToBytes(ID(model), capacity, bytes, size));
}

int pddlvm_model_destroy(pddlvm_model **model) {
  if (model && guard_forked()) *model = NULL;
  if (!model || !*model) return PDDLVM_OK;
  GUARDED(goModelDestroy(OUT(model)));
}

int pddlvm_model_size(const pddlvm_model *model, int which, int64_t *size) {
  GUARDED(goModelSize(ID(model), which, size));
}

int pddlvm_model_parameter_name(const pddlvm_model *model, int64_t entry, const char **name) {
  GUARDED(goModelParameterName(ID(model), entry, (char **)name));
}

int pddlvm_model_summary(const pddlvm_model *model, const char **json) {
  GUARDED(goModelSummary(ID(model), (char **)json));
}

int pddlvm_model_summary_number(const pddlvm_model *model, const char *key, double *value) {
  GUARDED(goModelSummaryNumber(ID(model), TEXT(key), value));
}

int pddlvm_model_warnings(const pddlvm_model *model, const char **text) {
  GUARDED(goModelWarnings(ID(model), (char **)text));
}

int pddlvm_model_verdict(const pddlvm_model *model, const char **text) {
  GUARDED(goModelVerdict(ID(model), (char **)text));
}

int pddlvm_model_report(const pddlvm_model *model, const char *path, int64_t count,
                        int64_t parameters, const double *p, int64_t dofs, const double *u) {
  GUARDED_WITH_SIGNALS(goModelReport(ID(model), TEXT(path), count, parameters, REALS(p), dofs, REALS(u)));
}

int pddlvm_forward(const pddlvm_model *model, int64_t count, int64_t parameters, const double *p,
                   int64_t dofs, double *mean, double *std, int32_t *status) {
  GUARDED(goForward(ID(model), count, parameters, REALS(p), dofs, mean, std, status));
}

int pddlvm_inverse(const pddlvm_model *model, int64_t count, int64_t dofs, const double *u,
                   int64_t known, const double *known_values, int64_t inferred, double *mean,
                   double *std, int32_t *status) {
  GUARDED(goInverse(ID(model), count, dofs, REALS(u), known, REALS(known_values), inferred, mean, std, status));
}

int pddlvm_estimate_error(pddlvm_problem *problem, int64_t count, int64_t parameters,
                          const double *p, int64_t dofs, const double *u, double *error) {
  GUARDED_WITH_SIGNALS(goEstimateError(ID(problem), count, parameters, REALS(p), dofs, REALS(u), error));
}

int pddlvm_derivatives(const pddlvm_model *model, int64_t count, int64_t parameters,
                       const double *p, int64_t dofs, double *derivatives) {
  GUARDED(goDerivatives(ID(model), count, parameters, REALS(p), dofs, derivatives));
}

int pddlvm_model_select(const pddlvm_model *model, int64_t count, const int64_t *indices, int base,
                        pddlvm_model **view) {
  GUARDED(goModelSelect(ID(model), count, INDICES(indices), base, OUT(view)));
}

int pddlvm_model_combine(const pddlvm_model *model, int64_t count, int64_t dofs,
                         const double *weights, pddlvm_model **view) {
  GUARDED(goModelCombine(ID(model), count, dofs, REALS(weights), OUT(view)));
}

int pddlvm_model_times(const pddlvm_model *model, int64_t count, double *times) {
  GUARDED(goModelTimes(ID(model), count, times));
}

int pddlvm_model_at_times(const pddlvm_model *model, int64_t count, const double *times,
                          pddlvm_model **view) {
  GUARDED(goModelAtTimes(ID(model), count, REALS(times), OUT(view)));
}

int pddlvm_model_at(const pddlvm_model *model, int64_t count, int64_t dimension,
                    const double *x, pddlvm_model **view) {
  GUARDED(goModelAt(ID(model), count, dimension, REALS(x), OUT(view)));
}

int pddlvm_calibrate(const pddlvm_model *model, int64_t count, int64_t parameters, const double *p,
                     int64_t dofs, const double *u, pddlvm_model **calibrated) {
  GUARDED(goCalibrate(ID(model), count, parameters, REALS(p), dofs, REALS(u), OUT(calibrated)));
}

int pddlvm_model_output(const pddlvm_model *model, const char *name, pddlvm_model **view) {
  return pddlvm_model_outputs(model, 1, &name, view);
}

int pddlvm_model_outputs(const pddlvm_model *model, int64_t count, const char *const *names,
                         pddlvm_model **view) {
  GUARDED(goModelOutputs(ID(model), count, (char **)names, OUT(view)));
}

int pddlvm_forward_distribution(const pddlvm_model *model, int64_t count, int64_t parameters,
                                const double *p, pddlvm_distribution **solution) {
  GUARDED(goForwardDistribution(ID(model), count, parameters, REALS(p), OUT(solution)));
}

int pddlvm_inverse_distribution(const pddlvm_model *model, int64_t count, int64_t dofs,
                                const double *u, int64_t known, const double *known_values,
                                pddlvm_distribution **parameters) {
  GUARDED(goInverseDistribution(ID(model), count, dofs, REALS(u), known, REALS(known_values), OUT(parameters)));
}

int pddlvm_distribution_destroy(pddlvm_distribution **distribution) {
  if (distribution && guard_forked()) *distribution = NULL;
  if (!distribution || !*distribution) return PDDLVM_OK;
  GUARDED(goDistributionDestroy(OUT(distribution)));
}

int pddlvm_distribution_moments(const pddlvm_distribution *distribution, int64_t count,
                                int64_t size, double *mean, double *std, int32_t *status) {
  GUARDED(goDistributionMoments(ID(distribution), count, size, mean, std, status));
}

int pddlvm_distribution_covariance(const pddlvm_distribution *distribution, int64_t count,
                                   int64_t size, double *covariance) {
  GUARDED(goDistributionCovariance(ID(distribution), count, size, covariance));
}

int pddlvm_distribution_interval(const pddlvm_distribution *distribution, double level,
                                 int64_t count, int64_t size, double *low, double *high) {
  GUARDED(goDistributionInterval(ID(distribution), level, count, size, low, high));
}

int pddlvm_distribution_sample(const pddlvm_distribution *distribution, int64_t seed,
                               int64_t samples, int64_t count, int64_t size, double *values) {
  GUARDED(goDistributionSample(ID(distribution), seed, samples, count, size, values));
}

int pddlvm_distribution_transform(const pddlvm_distribution *distribution, int64_t count,
                                  int64_t size, pddlvm_function_fn function, void *user,
                                  int64_t outputs, double *mean, double *std) {
  GUARDED(goDistributionTransform(ID(distribution), count, size, function, ID(user), outputs, mean, std));
}

int pddlvm_infer(const pddlvm_model *sensors, int64_t count, int64_t readings, const double *y,
                 int64_t known, const double *known_values, int noise_kind, int64_t noise_count,
                 const double *noise, const char *options_toml, pddlvm_distribution **parameters,
                 pddlvm_distribution **solution) {
  GUARDED_WITH_SIGNALS(goInfer(ID(sensors), count, readings, REALS(y), known, REALS(known_values),
      noise_kind, noise_count, REALS(noise), TEXT(options_toml), OUT(parameters), OUT(solution)));
}

int pddlvm_noise_create(int64_t count, const int64_t *groups, int base, pddlvm_noise **noise) {
  GUARDED_WITH_SIGNALS(goNoiseCreate(count, INDICES(groups), base, OUT(noise)));
}

int pddlvm_noise_add_prior(pddlvm_noise *noise, int prior, double a, double b) {
  GUARDED(goNoiseAddPrior(ID(noise), prior, a, b));
}

int pddlvm_noise_add_quantiles(pddlvm_noise *noise, int64_t count, const double *probabilities,
                               const double *values) {
  GUARDED(goNoiseAddQuantiles(ID(noise), count, REALS(probabilities), REALS(values)));
}

int pddlvm_noise_destroy(pddlvm_noise **noise) {
  if (noise && guard_forked()) *noise = NULL;
  if (!noise || !*noise) return PDDLVM_OK;
  GUARDED(goNoiseDestroy(OUT(noise)));
}

int pddlvm_infer_unknown_noise(const pddlvm_model *sensors, int64_t count, int64_t readings,
                               const double *y, int64_t known, const double *known_values,
                               const pddlvm_noise *noise, const char *options_toml,
                               pddlvm_distribution **parameters, pddlvm_distribution **solution,
                               pddlvm_distribution **noise_levels) {
  GUARDED_WITH_SIGNALS(goInferUnknownNoise(ID(sensors), count, readings, REALS(y), known,
      REALS(known_values), ID(noise), TEXT(options_toml), OUT(parameters), OUT(solution), OUT(noise_levels)));
}

int pddlvm_posterior_diagnostic(const pddlvm_distribution *distribution, int which, int64_t count,
                                int64_t size, double *values) {
  GUARDED(goPosteriorDiagnostic(ID(distribution), which, count, size, values));
}

int pddlvm_posterior_verdict(const pddlvm_distribution *distribution, const char **text) {
  GUARDED(goPosteriorVerdict(ID(distribution), (char **)text));
}

int pddlvm_posterior_report(const pddlvm_distribution *distribution, int64_t index, int base,
                            const char *path) {
  GUARDED_WITH_SIGNALS(goPosteriorReport(ID(distribution), index, base, TEXT(path)));
}

int pddlvm_train_observer(const pddlvm_model *sensors, pddlvm_function_fn function, void *user,
                          int64_t count, int64_t readings, const double *y, int noise_kind,
                          int64_t noise_count, const double *noise, const char *options_toml,
                          pddlvm_model **model) {
  GUARDED_WITH_SIGNALS(goTrainObserver(ID(sensors), function, ID(user), count, readings, REALS(y),
      noise_kind, noise_count, REALS(noise), TEXT(options_toml), OUT(model)));
}

int pddlvm_observe(const pddlvm_model *model, int64_t count, int64_t readings, const double *y,
                   int64_t known, const double *known_values, const char *options_toml,
                   pddlvm_distribution **parameters, pddlvm_distribution **solution) {
  GUARDED(goObserve(ID(model), count, readings, REALS(y), known, REALS(known_values),
      TEXT(options_toml), OUT(parameters), OUT(solution)));
}
