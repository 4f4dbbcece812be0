/* What stands between the host's process and Go. */
#ifndef PDDLVM_GUARD_H
#define PDDLVM_GUARD_H

#include "pddlvm.h"

/* A thread's floating-point control state. */
typedef struct {
  uint64_t vector;
  uint16_t x87;
} float_state;

/* Puts the default floating-point state in place of the host's, and keeps in `outer` what a nested
 * call must give back. It returns 0, with the message set, where Go cannot run. */
int guard_enter(float_state *outer);
void guard_leave(const float_state *outer);

int guard_forked(void);

/* Makes the host's signal handlers safe on a thread that is running Go. */
void guard_signal_handlers(void);

/* Keeps a message from malloc as this thread's last. */
void guard_set_error(char *message);

/* The callbacks, each run in the host's floating-point state. */
int guard_residual(pddlvm_residual_fn f, uintptr_t user, int64_t count, const double *u, const double *p, double *r);
int guard_jacobian(pddlvm_jacobian_fn f, uintptr_t user, const double *u, const double *p, uintptr_t matrix);
int guard_action(pddlvm_action_fn f, uintptr_t user, int64_t count, const double *u, const double *p, const double *v, double *out);
int guard_preconditioner(pddlvm_preconditioner_fn f, uintptr_t user, int64_t count, int transpose, const double *r, double *out);
int guard_function(pddlvm_function_fn f, uintptr_t user, int64_t count, const double *x, double *out);
int guard_solve(pddlvm_solve_fn f, uintptr_t user, const double *p, const double *start, double *u);
int guard_output(pddlvm_output_fn f, uintptr_t user, const double *u, const double *p, double *out);
int guard_output_size(pddlvm_output_size_fn f, uintptr_t user, const double *u, const double *p, int64_t *size);
int guard_state_size(pddlvm_state_size_fn f, uintptr_t user, const double *p, int64_t *size);
int guard_begin(pddlvm_begin_fn f, uintptr_t user, const double *p, double *state);
int guard_step(pddlvm_step_fn f, uintptr_t user, const double *u, const double *p, pddlvm_step step,
               const double *state, double *out);
int guard_step_jacobian(pddlvm_step_jacobian_fn f, uintptr_t user, const double *u, const double *p, pddlvm_step step,
                        const double *state, uintptr_t matrix);
int guard_progress(pddlvm_progress_fn f, uintptr_t user, pddlvm_progress progress);

/* This one runs in the default state, since the values that it sums may not be finite. */
int guard_allreduce(pddlvm_allreduce_fn f, uintptr_t user, int64_t count, int operation, double *values);

#endif
