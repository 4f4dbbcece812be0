#define _GNU_SOURCE
#include "affinity.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <link.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* All are set as the library is loaded, before it has a thread. */
static const char *binding_variable;
static int unread_runtime;
static cpu_set_t own_cores;

const char *affinity_binding_variable(void) { return binding_variable; }

int affinity_unread_runtime(void) { return unread_runtime; }

static const char *find_binding_variable(void) {
  static const char *const names[] = {"OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"};
  for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
    const char *value = getenv(names[i]);
    if (!value || !*value) continue;
    const int off = !strcasecmp(value, "false") || !strcasecmp(value, "none") || !strcasecmp(value, "disabled");
    return off ? NULL : names[i];
  }
  return NULL;
}

/* Python's packages bring runtimes under names of their own, such as libgomp-a34b3233.so.1. */
static int find_runtime(struct dl_phdr_info *library, size_t size, void *path) {
  (void)size;
  const char *name = library->dlpi_name;
  const int found = strstr(name, "/libgomp") || strstr(name, "/libomp.") || strstr(name, "/libomp-") ||
                    strstr(name, "/libiomp5");
  if (found) snprintf(path, PATH_MAX, "%s", name);
  return found;
}

/* Widens own_cores to all of a runtime's places, if it is one of them. GNU's runtime takes its places
 * from the cores that the process had at its start, so they keep to a launcher's binding. */
static void widen_to_places(void *runtime) {
  int (*count_places)(void) = (int (*)(void))dlsym(runtime, "omp_get_num_places");
  int (*count_cores)(int) = (int (*)(int))dlsym(runtime, "omp_get_place_num_procs");
  void (*get_cores)(int, int *) = (void (*)(int, int *))dlsym(runtime, "omp_get_place_proc_ids");
  if (!count_places || !count_cores || !get_cores) return;
  int bound = 0, cores[CPU_SETSIZE];
  cpu_set_t all, place;
  CPU_ZERO(&all);
  for (int number = 0; number < count_places(); number++) {
    const int count = count_cores(number);
    if (count > CPU_SETSIZE) return;
    get_cores(number, cores);
    CPU_ZERO(&place);
    for (int i = 0; i < count; i++) CPU_SET(cores[i], &place);
    CPU_OR(&all, &all, &place);
    bound |= CPU_EQUAL(&place, &own_cores);
  }
  if (bound) own_cores = all;
}

/* It runs before the constructor that starts Go. */
__attribute__((constructor(102))) static void choose_cores(void) {
  char path[PATH_MAX];
  if (sched_getaffinity(0, sizeof own_cores, &own_cores) != 0) return;
  binding_variable = find_binding_variable();
  if (!binding_variable || !dl_iterate_phdr(find_runtime, path)) return;
  void *runtime = dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
  if (!runtime) return;
  /* LLVM's and Intel's runtimes bind whichever thread asks them for their places. GNU's does not hold the
   * cores of GOMP_CPU_AFFINITY to a launcher's binding. */
  unread_runtime = dlsym(runtime, "__kmpc_fork_call") || getenv("GOMP_CPU_AFFINITY");
  if (!unread_runtime) widen_to_places(runtime);
  dlclose(runtime);
}

typedef struct {
  void *(*routine)(void *);
  void *argument;
} thread_start;

static void *start_on_own_cores(void *allocated) {
  const thread_start start = *(thread_start *)allocated;
  free(allocated);
  sched_setaffinity(0, sizeof own_cores, &own_cores); /* if it fails, the thread keeps what it inherited */
  return start.routine(start.argument);
}

int __real_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*routine)(void *),
                          void *argument);

/* The linker sends Go's calls of pthread_create here, and no others in the process. Go may make them on
 * the host's thread, whose binding a new thread would inherit. */
int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*routine)(void *),
                          void *argument) {
  if (!binding_variable) return __real_pthread_create(thread, attributes, routine, argument);
  thread_start *start = malloc(sizeof *start);
  if (!start) return EAGAIN;
  *start = (thread_start){routine, argument};
  const int error = __real_pthread_create(thread, attributes, start_on_own_cores, start);
  if (error) free(start);
  return error;
}
