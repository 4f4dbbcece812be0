#define _GNU_SOURCE
#include "guard.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

/* A NaN in Go is fatal where the host has unmasked floating-point traps, and new threads inherit
 * the mask. fegetenv and fesetenv cost several times a call into Go, so these use the registers. */
#if defined(__x86_64__)
static const float_state default_state = {0x1f80, 0x37f};

static float_state swap_state(float_state next) {
  uint32_t old_vector, next_vector = (uint32_t)next.vector;
  uint16_t old_x87;
  __asm__ volatile("stmxcsr %0\n\tfnstcw %1" : "=m"(old_vector), "=m"(old_x87));
  if (old_vector != next_vector) __asm__ volatile("ldmxcsr %0" : : "m"(next_vector));
  if (old_x87 != next.x87) __asm__ volatile("fnclex\n\tfldcw %0" : : "m"(next.x87));
  return (float_state){old_vector, old_x87};
}
#elif defined(__aarch64__)
static const float_state default_state = {0, 0};

static float_state swap_state(float_state next) {
  uint64_t old;
  __asm__ volatile("mrs %0, fpcr" : "=r"(old));
  if (old != next.vector) __asm__ volatile("msr fpcr, %0" : : "r"(next.vector));
  return (float_state){old, 0};
}
#else
#error "pddlvm needs x86-64 or arm64"
#endif

/* Go's thread-local storage must fit the loader's small reserve, so messages live on the heap. */
static _Thread_local float_state host_state;
static pthread_key_t message_key;
static int forked;

static void note_fork(void) { forked = 1; }

static float_state loader_state;
static sigset_t loader_signals;

/* Go starts its threads from a constructor that runs between these two. They so inherit the default
 * floating-point state, and a mask that leaves the host's signals to the host's threads. */
__attribute__((constructor(101))) static void before_go_starts(void) {
  sigset_t signals;
  sigfillset(&signals);
  pthread_sigmask(SIG_BLOCK, &signals, &loader_signals);
  loader_state = swap_state(default_state);
  pthread_key_create(&message_key, free);
  pthread_atfork(NULL, NULL, note_fork);
}

__attribute__((constructor)) static void after_go_starts(void) {
  swap_state(loader_state);
  pthread_sigmask(SIG_SETMASK, &loader_signals, NULL);
}

int guard_forked(void) { return forked; }

int guard_enter(float_state *outer) {
  if (forked) return 0;
  *outer = host_state;
  host_state = swap_state(default_state);
  return 1;
}

void guard_leave(const float_state *outer) {
  swap_state(host_state);
  host_state = *outer;
}

/* A handler without SA_ONSTACK would run on a goroutine's small stack, and overflow it. Go adds the
 * flag to the handlers that it finds when it starts; this adds it to those installed since. */
void guard_signal_handlers(void) {
  for (int number = 1; number < 32; number++) {
    struct sigaction action;
    if (sigaction(number, NULL, &action) == 0 && action.sa_handler != SIG_DFL &&
        action.sa_handler != SIG_IGN && !(action.sa_flags & SA_ONSTACK)) {
      action.sa_flags |= SA_ONSTACK;
      sigaction(number, &action, NULL);
    }
  }
}

void guard_set_error(char *message) {
  free(pthread_getspecific(message_key));
  pthread_setspecific(message_key, message);
}

const char *pddlvm_last_error(void) {
  if (forked) {
    return "pddlvm cannot run in a forked child, which lacks its threads. Start processes by spawn "
           "or exec (in Python: multiprocessing.get_context(\"spawn\")), or use threads";
  }
  const char *message = pthread_getspecific(message_key);
  return message ? message : "";
}

#define AS_HOST(call)                       \
  swap_state(host_state);                   \
  const int answer = call;                  \
  host_state = swap_state(default_state);   \
  return answer

int guard_residual(pddlvm_residual_fn f, uintptr_t user, int64_t count, const double *u, const double *p, double *r) {
  AS_HOST(f((void *)user, count, u, p, r));
}

int guard_jacobian(pddlvm_jacobian_fn f, uintptr_t user, const double *u, const double *p, uintptr_t matrix) {
  AS_HOST(f((void *)user, u, p, (pddlvm_matrix *)matrix));
}

int guard_action(pddlvm_action_fn f, uintptr_t user, int64_t count, const double *u, const double *p, const double *v, double *out) {
  AS_HOST(f((void *)user, count, u, p, v, out));
}

int guard_preconditioner(pddlvm_preconditioner_fn f, uintptr_t user, int64_t count, int transpose, const double *r, double *out) {
  AS_HOST(f((void *)user, count, transpose, r, out));
}

int guard_function(pddlvm_function_fn f, uintptr_t user, int64_t count, const double *x, double *out) {
  AS_HOST(f((void *)user, count, x, out));
}

int guard_solve(pddlvm_solve_fn f, uintptr_t user, const double *p, const double *start, double *u) {
  AS_HOST(f((void *)user, p, start, u));
}

int guard_output(pddlvm_output_fn f, uintptr_t user, const double *u, const double *p, double *out) {
  AS_HOST(f((void *)user, u, p, out));
}

int guard_output_size(pddlvm_output_size_fn f, uintptr_t user, const double *u, const double *p, int64_t *size) {
  AS_HOST(f((void *)user, u, p, size));
}

int guard_state_size(pddlvm_state_size_fn f, uintptr_t user, const double *p, int64_t *size) {
  AS_HOST(f((void *)user, p, size));
}

int guard_begin(pddlvm_begin_fn f, uintptr_t user, const double *p, double *state) {
  AS_HOST(f((void *)user, p, state));
}

int guard_step(pddlvm_step_fn f, uintptr_t user, const double *u, const double *p, pddlvm_step step,
               const double *state, double *out) {
  step.state = state;
  AS_HOST(f((void *)user, u, p, &step, out));
}

int guard_step_jacobian(pddlvm_step_jacobian_fn f, uintptr_t user, const double *u, const double *p, pddlvm_step step,
                        const double *state, uintptr_t matrix) {
  step.state = state;
  AS_HOST(f((void *)user, u, p, &step, (pddlvm_matrix *)matrix));
}

int guard_progress(pddlvm_progress_fn f, uintptr_t user, pddlvm_progress progress) {
  AS_HOST(f((void *)user, &progress));
}

int guard_allreduce(pddlvm_allreduce_fn f, uintptr_t user, int64_t count, int operation, double *values) {
  return f((void *)user, count, operation, values);
}
