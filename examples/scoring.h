/* Holds a model's answers against a package's own solutions, for the examples in C and C++. */
#ifndef SCORING_H
#define SCORING_H

#include <stdio.h>

#include <pddlvm.h>

/* A budget of steps repeats exactly. This one ends in seconds; "seconds = 120" gives a far better model. */
#define TRAINING_OPTIONS "steps = 1000\npool = 400"
#define SCORING_CASES 40
#define LEAST_COVERAGE 0.85 /* of two standard deviations, which should cover 95% */

/* Prints the errors of the answers, and returns whether they are below a share of the variance, and covered. */
static inline int accurate(const pddlvm_model *model, double limit, int dofs, const double *truth, const double *mean, const double *std) {
  const int cases = SCORING_CASES;
  double mnse = 0, error = 0, variance = 0, covered = 0, counted = 0;
  for (int c = 0; c < cases; c++) {
    double miss = 0, size = 0;
    for (int i = c * dofs; i < (c + 1) * dofs; i++) miss += (truth[i] - mean[i]) * (truth[i] - mean[i]), size += truth[i] * truth[i];
    mnse += miss / size / cases, error += miss / cases;
  }
  for (int i = 0; i < dofs; i++) {
    double average = 0, scatter = 0, inside = 0;
    for (int at = i; at < cases * dofs; at += dofs) average += truth[at] / cases;
    for (int at = i; at < cases * dofs; at += dofs) {
      scatter += (truth[at] - average) * (truth[at] - average) / (cases - 1);
      inside += (truth[at] - mean[at]) * (truth[at] - mean[at]) <= 4 * std[at] * std[at];
    }
    variance += scatter;
    if (scatter > 1e-20) covered += inside, counted += cases;
  }
  const char *keys[] = {"seconds", "steps", "basis_size", "pool", "solves", "centre_solves"}, *warnings = "";
  double s[6] = {0};
  for (int i = 0; i < 6; i++) pddlvm_model_summary_number(model, keys[i], &s[i]);
  pddlvm_model_warnings(model, &warnings);
  printf("%d unknowns, forward MNSE %.1e, forward error %.1e, coverage %.1f%%; %.0f s, %.0f steps, basis %.0f, pool %.0f, "
         "%.0f solves in training and %d to score\n%s",
         dofs, mnse, error / variance, 100 * covered / counted, s[0], s[1], s[2], s[3], s[4] + s[5], cases, warnings);
  return error / variance < limit && covered / counted > LEAST_COVERAGE;
}

#endif
