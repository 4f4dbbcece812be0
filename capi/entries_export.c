/* The functions of pddlvm.h that hand a model or an answer to other tools. */
#include "entries.h"

int pddlvm_model_export(const pddlvm_model *model, const char *path, const char *options_toml) {
  GUARDED_WITH_SIGNALS(goModelExport(ID(model), TEXT(path), TEXT(options_toml)));
}

int pddlvm_model_factor_name(const pddlvm_model *model, int64_t factor, const char **name) {
  GUARDED(goModelFactorName(ID(model), factor, (char **)name));
}

int pddlvm_sensitivity(const pddlvm_model *model, const char *options_toml, int64_t rows, int64_t factors,
                       double *first, double *total, double *first_error, double *total_error) {
  GUARDED_WITH_SIGNALS(
      goSensitivity(ID(model), TEXT(options_toml), rows, factors, first, total, first_error, total_error));
}

int pddlvm_distribution_to_bytes(const pddlvm_distribution *distribution, int64_t capacity, void *bytes,
                                 int64_t *size) {
  GUARDED(goDistributionToBytes(ID(distribution), capacity, bytes, size));
}

int pddlvm_distribution_from_bytes(const pddlvm_model *model, int64_t size, const void *bytes,
                                   pddlvm_distribution **distribution) {
  GUARDED_WITH_SIGNALS(goDistributionFromBytes(ID(model), size, (uint8_t *)bytes, OUT(distribution)));
}

int pddlvm_distribution_write_vtu(const pddlvm_distribution *solution, const char *path) {
  GUARDED_WITH_SIGNALS(goDistributionWriteVTU(ID(solution), TEXT(path)));
}

int pddlvm_posterior_draws(const pddlvm_distribution *distribution, int64_t index, int base, int64_t *shape,
                           int64_t capacity, double *values) {
  GUARDED(goPosteriorDraws(ID(distribution), index, base, shape, capacity, values));
}
