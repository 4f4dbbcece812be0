/* A host that does what real ones do to their process. The first argument names the test; the
 * library is loaded with dlopen, after the host has set itself up. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <sys/wait.h>
#include <unistd.h>

#include <pddlvm.h>

static void *library;
#define LATE(name) (__extension__(__typeof__(&name)) dlsym(library, #name))
#define pddlvm_last_error() (library ? LATE(pddlvm_last_error)() : "")
#include "expect.h"

enum { DOFS = 9, PARAMETERS = 3, TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW };

static pthread_t main_thread;
static int traps_wanted;
static pddlvm_model *model;

static void load(void) {
  EXPECT((library = dlopen(LIBRARY, RTLD_NOW)));
  OK(LATE(pddlvm_model_load)(FIXTURE, &model));
}

static int residual(void *user, int64_t count, const double *u, const double *p, double *r) {
  (void)user;
  EXPECT(pthread_equal(pthread_self(), main_thread) && fegetexcept() == traps_wanted);
  for (int64_t i = 0; i < count * DOFS; i++) {
    const double k = p[i / DOFS];
    r[i] = k > 1.95 ? NAN : k * u[i] + u[i] * u[i] * u[i] - (double)(i % DOFS);
  }
  return PDDLVM_DONE;
}

static void train(const char *options) {
  pddlvm_problem *problem;
  pddlvm_model *trained;
  OK(LATE(pddlvm_problem_create)("p", DOFS, &problem));
  OK(LATE(pddlvm_problem_add_parameter)(problem, "k", 0, PDDLVM_UNIFORM, 1, 2, PDDLVM_INFERRED));
  OK(LATE(pddlvm_problem_set_residual)(problem, residual, NULL));
  OK(LATE(pddlvm_train)(problem, options, &trained));
  OK(LATE(pddlvm_model_destroy)(&trained));
  OK(LATE(pddlvm_problem_destroy)(&problem));
}

/* Returns a sum over `count` round trips from the parameters to the solution and back. */
static double query(int count) {
  __typeof__(&pddlvm_forward) forward = LATE(pddlvm_forward);
  __typeof__(&pddlvm_inverse) inverse = LATE(pddlvm_inverse);
  double sum = 0;
  for (int i = 0; i < count; i++) {
    const double p[PARAMETERS] = {0.6 + i % 100 * 0.01, 1.5, 1.2};
    double u[DOFS], std[DOFS], k[2];
    OK(forward(model, 1, PARAMETERS, p, DOFS, u, std, NULL));
    OK(inverse(model, 1, DOFS, u, 1, p + 2, 2, k, NULL, NULL));
    EXPECT(fabs(k[0] - p[0]) < 0.05);
    sum += k[0] + std[4];
  }
  return sum;
}

/* Go's threads start while the traps are on, and a diverging run makes NaNs on them. */
static void traps(void) {
  traps_wanted = TRAPS;
  EXPECT(feenableexcept(TRAPS) != -1 && fesetround(FE_UPWARD) == 0);
  load();
  const double p[2][PARAMETERS] = {{NAN, 1, 1}, {-1e308, INFINITY, 0}};
  double u[2][DOFS], std[2][DOFS];
  int32_t status[2];
  OK(LATE(pddlvm_forward)(model, 2, PARAMETERS, *p, DOFS, *u, *std, status));
  EXPECT(status[0] == PDDLVM_CASE_INVALID && status[1] == PDDLVM_CASE_INVALID);
  train(SMALL "steps = 100\nlearning_rate = 1e25");
  EXPECT(fegetexcept() == TRAPS && fegetround() == FE_UPWARD && !fetestexcept(TRAPS));
}

static void fatal(int number) { _exit(100 + number); }

/* PETSc installs such handlers, and Go would preempt with SIGURG. */
static void fatal_handlers(void) {
  load();
  const int numbers[] = {SIGURG, SIGSEGV, SIGBUS, SIGFPE, SIGPIPE};
  for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) signal(numbers[i], fatal);
  train(SMALL "steps = 3000\npool = 100000");
  struct sigaction now;
  EXPECT(sigaction(SIGURG, NULL, &now) == 0 && now.sa_handler == fatal);
}

static volatile sig_atomic_t interrupts, strays, finished;

/* It needs more stack than a goroutine has. */
static void on_interrupt(int number) {
  volatile char scratch[8192];
  for (size_t i = 0; i < sizeof scratch; i++) scratch[i] = (char)number;
  interrupts++;
  strays += !pthread_equal(pthread_self(), main_thread);
}

static void *pester(void *unused) {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, NULL);
  while (!finished) kill(getpid(), SIGINT), usleep(500);
  return unused;
}

static void own_interrupt_handler(void) {
  pthread_t thread;
  load();
  signal(SIGINT, on_interrupt);
  train(SMALL "steps = 1");

  /* No thread that training has left behind takes a signal that this one blocks. */
  sigset_t interrupt;
  sigemptyset(&interrupt), sigaddset(&interrupt, SIGINT);
  pthread_sigmask(SIG_BLOCK, &interrupt, NULL);
  kill(getpid(), SIGINT), usleep(50000);
  EXPECT(interrupts == 0);
  pthread_sigmask(SIG_UNBLOCK, &interrupt, NULL);

  pthread_create(&thread, NULL, pester, NULL);
  train(SMALL "steps = 1000");
  query(50000);
  finished = 1;
  pthread_join(thread, NULL);
  EXPECT(interrupts > 100);
  EXPECT(strays == 0);
}

static void forked_child(void) {
  load();
  const pid_t child = fork();
  if (child == 0) {
    int64_t size;
    alarm(20);
    REFUSED(LATE(pddlvm_model_size)(model, PDDLVM_SIZE_DOFS, &size), PDDLVM_ERROR_PROCESS, "spawn");
    OK(LATE(pddlvm_model_destroy)(&model));
    exit(EXIT_SUCCESS);
  }
  int status;
  EXPECT(waitpid(child, &status, 0) == child && status == 0);
  query(1);
}

static void *query_and_fail(void *sum) {
  const char *text;
  *(double *)sum = query(5000);
  OK(LATE(pddlvm_model_summary)(model, &text));
  EXPECT(!*pddlvm_last_error()); /* whatever the other threads have done */
  BAD(LATE(pddlvm_model_summary)(NULL, &text), "null");
  return NULL;
}

static void eight_threads(void) {
  pthread_t threads[8];
  double sums[8];
  load();
  const double alone = query(5000);
  for (int i = 0; i < 8; i++) pthread_create(&threads[i], NULL, query_and_fail, &sums[i]);
  for (int i = 0; i < 8; i++) EXPECT(pthread_join(threads[i], NULL) == 0 && sums[i] == alone);
}

static long status_field(const char *format) {
  char line[256];
  long value = -1;
  FILE *file = fopen("/proc/self/status", "r");
  while (fgets(line, sizeof line, file) && sscanf(line, format, &value) != 1) continue;
  fclose(file);
  return value;
}

static void flat(int rounds) {
  load();
  query(100000);
  const long before = status_field("VmRSS: %ld");
  query(500000);
  const long after = status_field("VmRSS: %ld");
  printf("a million queries: %ld kB, then %ld kB\n", before, after);
  EXPECT(after - before < 2000);

  long memory = 0, threads = 0;
  for (int round = 0; round < rounds; round++) {
    if (round == rounds / 3) memory = status_field("VmRSS: %ld"), threads = status_field("Threads: %ld");
    train(SMALL "steps = 200");
  }
  printf("train and destroy, from round %d to %d: %ld kB, then %ld kB; %ld threads, then %ld\n", rounds / 3, rounds, memory,
         status_field("VmRSS: %ld"), threads, status_field("Threads: %ld"));
  EXPECT(status_field("VmRSS: %ld") - memory < 30000 && status_field("Threads: %ld") - threads <= 3);
}

int main(int argc, char **argv) {
  main_thread = pthread_self();
  const char *name = argc > 1 ? argv[1] : "";
  if (!strcmp(name, "traps")) traps();
  else if (!strcmp(name, "fatal-handlers")) fatal_handlers();
  else if (!strcmp(name, "interrupt-handler")) own_interrupt_handler();
  else if (!strcmp(name, "fork")) forked_child();
  else if (!strcmp(name, "threads")) eight_threads();
  else if (!strcmp(name, "flat")) flat(argc > 2 ? atoi(argv[2]) : 12);
  else return EXIT_FAILURE;
  return EXIT_SUCCESS;
}
