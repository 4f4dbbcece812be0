/* The functions of pddlvm.h for one posterior, with the host at hand. */
#include "entries.h"

int pddlvm_sensors_select(int64_t count, const int64_t *indices, int base, pddlvm_sensors **sensors) {
  GUARDED_WITH_SIGNALS(goSensorsSelect(count, INDICES(indices), base, OUT(sensors)));
}

int pddlvm_sensors_combine(int64_t count, int64_t dofs, const double *weights,
                           pddlvm_sensors **sensors) {
  GUARDED_WITH_SIGNALS(goSensorsCombine(count, dofs, REALS(weights), OUT(sensors)));
}

int pddlvm_sensors_at(int64_t count, int64_t dimension, const double *x, pddlvm_sensors **sensors) {
  GUARDED_WITH_SIGNALS(goSensorsAt(count, dimension, REALS(x), OUT(sensors)));
}

int pddlvm_sensors_outputs(int64_t count, const char *const *names, pddlvm_sensors **sensors) {
  GUARDED_WITH_SIGNALS(goSensorsOutputs(count, (char **)names, OUT(sensors)));
}

int pddlvm_sensors_at_times(const pddlvm_sensors *in_space, int64_t count, const double *times,
                            pddlvm_sensors **sensors) {
  GUARDED_WITH_SIGNALS(goSensorsAtTimes(ID(in_space), count, REALS(times), OUT(sensors)));
}

int pddlvm_sensors_destroy(pddlvm_sensors **sensors) {
  if (sensors && guard_forked()) *sensors = NULL;
  if (!sensors || !*sensors) return PDDLVM_OK;
  GUARDED(goSensorsDestroy(OUT(sensors)));
}

int pddlvm_problem_infer(pddlvm_problem *problem, const pddlvm_sensors *sensors, int64_t readings,
                         const double *y, int64_t known, const double *known_values, int noise_kind,
                         int64_t noise_count, const double *noise, const char *options_toml,
                         pddlvm_distribution **parameters, pddlvm_distribution **solution,
                         pddlvm_model **model) {
  GUARDED_WITH_SIGNALS(goProblemInfer(ID(problem), ID(sensors), readings, REALS(y), known,
      REALS(known_values), noise_kind, noise_count, REALS(noise), TEXT(options_toml), OUT(parameters),
      OUT(solution), OUT(model)));
}

int pddlvm_problem_infer_unknown_noise(pddlvm_problem *problem, const pddlvm_sensors *sensors,
                                       int64_t readings, const double *y, int64_t known,
                                       const double *known_values, const pddlvm_noise *noise,
                                       const char *options_toml, pddlvm_distribution **parameters,
                                       pddlvm_distribution **solution,
                                       pddlvm_distribution **noise_levels, pddlvm_model **model) {
  GUARDED_WITH_SIGNALS(goProblemInferUnknownNoise(ID(problem), ID(sensors), readings, REALS(y), known,
      REALS(known_values), ID(noise), TEXT(options_toml), OUT(parameters), OUT(solution),
      OUT(noise_levels), OUT(model)));
}
