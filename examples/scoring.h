/* Holds a model's answers against a package's own solutions, for the examples in C and C++. */
#ifndef SCORING_H
#define SCORING_H

#include <stdio.h>
#include <string.h>

#include <pddlvm.h>

/* With --quick, as in the tests, an example takes few steps and asks for less. */
static inline int is_quick(int argc, char **argv) { return argc > 1 && strcmp(argv[1], "--quick") == 0; }

static inline const char *training_options(int quick) { return quick ? "steps = 1000\npool = 400\nsolves = 8" : "seconds = 120"; }

static inline int scoring_cases(int quick) { return quick ? 10 : 200; }

/* Prints the errors of `cases` answers of length `dofs`, and returns whether they are small enough. */
static inline int accurate(const pddlvm_model *model, int quick, int dofs, const double *truth, const double *mean, const double *std) {
  const int cases = scoring_cases(quick);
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
  const double slack = quick ? 100 : 1;
  return mnse < 1e-5 * slack && error / variance < 1e-4 * slack;
}

#endif
