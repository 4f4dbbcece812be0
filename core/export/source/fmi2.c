/* The functions of FMI 2.0 for co-simulation, around a surrogate. What comes before this gives
 *
 *   GUID, the type `real`, and FORWARD with its sizes PARAMETERS and WORK;
 *   SENSORS, the values at each of the LEVELS `times`; a steady model has one level;
 *   `starts` for the parameters, and `bends`: the error of a line halfway between two levels.
 *
 * The value references of the reals are the parameters, then the means, then the standard deviations.
 * The one integer is the status.
 *
 * It needs none of FMI's headers: their types are written out, as the standard defines them for the
 * platform "default". To link several FMUs statically, define FMI2_FUNCTION_PREFIX. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef FMI2_FUNCTION_PREFIX
#define PASTED(a, b) a##b
#define JOINED(a, b) PASTED(a, b)
#define FMI2(type, name) type JOINED(FMI2_FUNCTION_PREFIX, fmi2##name)
#elif defined _WIN32 || defined __CYGWIN__
#define FMI2(type, name) __declspec(dllexport) type fmi2##name
#elif defined __GNUC__
#define FMI2(type, name) __attribute__((visibility("default"))) type fmi2##name
#else
#define FMI2(type, name) type fmi2##name
#endif

typedef enum { FMI_OK, FMI_WARNING, FMI_DISCARD, FMI_ERROR } fmi_status;
enum { CO_SIMULATION = 1, LAST_SUCCESSFUL_TIME = 2, TERMINATED = 3 };
enum { CASE_INVALID = 1, CASE_OUTSIDE = 2 };

typedef struct {
  void (*logger)(void *environment, const char *name, fmi_status status, const char *category, const char *format, ...);
  void *(*allocate)(size_t count, size_t size);
  void (*release)(void *memory);
  void (*step_finished)(void *environment, fmi_status status);
  void *environment;
} fmi_callbacks;

typedef struct {
  double time, p[PARAMETERS];
} fmu_state;

typedef struct {
  fmu_state state;
  fmi_callbacks callbacks;
  int answered, status; /* whether the answer below is that of the state's p */
  real p[PARAMETERS], mean[LEVELS * SENSORS], std[LEVELS * SENSORS], work[WORK];
  char name[];
} instance;

static fmi_status refuse(const fmi_callbacks *callbacks, const char *name, const char *message) {
  if (callbacks->logger) callbacks->logger(callbacks->environment, name, FMI_ERROR, "logStatusError", "%s", message);
  return FMI_ERROR;
}

static fmi_status fail(const instance *c, const char *message) {
  return c ? refuse(&c->callbacks, c->name, message) : FMI_ERROR;
}

static fmi_status accept(const instance *c) { return c ? FMI_OK : FMI_ERROR; }

static fmi_status no_such_variable(const instance *c, size_t count) {
  return count ? fail(c, "No such variable can be read or set. See modelDescription.xml.") : accept(c);
}

static void start(instance *c) {
  c->state.time = times[0];
  memcpy(c->state.p, starts, sizeof starts);
  c->answered = 0;
}

static void answer(instance *c) {
  if (c->answered) return;
  for (long i = 0; i < PARAMETERS; i++) c->p[i] = (real)c->state.p[i];
  c->status = FORWARD(c->p, c->mean, c->std, c->work);
  c->answered = 1;
}

/* Returns the last level that is not after a time, and sets the share of the way from there to the next. */
static long level_at(double time, double *share) {
  long low = 0, high = LEVELS;
  while (high - low > 1) {
    const long middle = (low + high) / 2;
    if (times[middle] <= time) low = middle;
    else high = middle;
  }
  *share = high < LEVELS && time > times[low] ? (time - times[low]) / (times[high] - times[low]) : 0;
  return low;
}

static int status_of(const instance *c) {
  const double slack = 1e-6 * (times[LEVELS - 1] - times[0]) / LEVELS; /* for a sum of rounded steps */
  const int beyond = LEVELS > 1 && (c->state.time < times[0] - slack || c->state.time > times[LEVELS - 1] + slack);
  return beyond && c->status != CASE_INVALID ? CASE_OUTSIDE : c->status;
}

static double output(const instance *c, long sensor, int is_std) {
  double share;
  const long at = level_at(c->state.time, &share) * SENSORS + sensor;
  const real *values = is_std ? c->std : c->mean;
  if (LEVELS == 1 || !(share > 0)) return values[at];
  const double line = (1 - share) * values[at] + share * values[at + SENSORS];
  return is_std ? hypot(line, 4 * share * (1 - share) * bends[at]) : line;
}

FMI2(const char *, GetTypesPlatform)(void) { return "default"; }
FMI2(const char *, GetVersion)(void) { return "2.0"; }

FMI2(void *, Instantiate)(const char *name, int type, const char *guid, const char *resources,
                          const fmi_callbacks *callbacks, int visible, int logging) {
  (void)resources, (void)visible, (void)logging;
  if (!callbacks || !name) return NULL;
  if (type != CO_SIMULATION || !guid || strcmp(guid, GUID) != 0) {
    refuse(callbacks, name, "This FMU is for co-simulation, with the GUID in its own modelDescription.xml.");
    return NULL;
  }
  instance *c = calloc(1, sizeof *c + strlen(name) + 1);
  if (!c) {
    refuse(callbacks, name, "There is not enough memory.");
    return NULL;
  }
  memcpy(c->name, name, strlen(name));
  c->callbacks = *callbacks;
  start(c);
  return c;
}

FMI2(void, FreeInstance)(void *c) { free(c); }

FMI2(fmi_status, SetDebugLogging)(void *c, int logging, size_t count, const char *const categories[]) {
  (void)logging, (void)count, (void)categories;
  return accept(c);
}

FMI2(fmi_status, SetupExperiment)(void *c, int has_tolerance, double tolerance, double begin, int has_end, double end) {
  (void)has_tolerance, (void)tolerance, (void)has_end, (void)end;
  if (c) ((instance *)c)->state.time = begin;
  return accept(c);
}

FMI2(fmi_status, EnterInitializationMode)(void *c) { return accept(c); }
FMI2(fmi_status, ExitInitializationMode)(void *c) { return accept(c); }
FMI2(fmi_status, Terminate)(void *c) { return accept(c); }

FMI2(fmi_status, Reset)(void *c) {
  if (c) start(c);
  return accept(c);
}

FMI2(fmi_status, DoStep)(void *c, double time, double step, int never_back) {
  (void)never_back;
  if (!(step >= 0) || !isfinite(time + step)) return fail(c, "A step must be finite, and must not be negative.");
  if (c) ((instance *)c)->state.time = time + step;
  return accept(c);
}

FMI2(fmi_status, SetReal)(void *component, const unsigned references[], size_t count, const double values[]) {
  instance *c = component;
  for (size_t i = 0; c && i < count; i++) {
    if (references[i] >= PARAMETERS) return no_such_variable(c, 1);
    if (c->state.p[references[i]] != values[i]) c->answered = 0;
    c->state.p[references[i]] = values[i];
  }
  return accept(c);
}

FMI2(fmi_status, GetReal)(void *component, const unsigned references[], size_t count, double values[]) {
  instance *c = component;
  for (size_t i = 0; c && i < count; i++) {
    if (references[i] >= PARAMETERS + 2 * SENSORS) return no_such_variable(c, 1);
    const long at = (long)references[i] - PARAMETERS;
    if (at >= 0) answer(c);
    values[i] = at < 0 ? c->state.p[references[i]] : output(c, at % SENSORS, at >= SENSORS);
  }
  return accept(c);
}

FMI2(fmi_status, GetInteger)(void *c, const unsigned references[], size_t count, int values[]) {
  for (size_t i = 0; c && i < count; i++) {
    if (references[i] != 0) return no_such_variable(c, 1);
    answer(c);
    values[i] = status_of(c);
  }
  return accept(c);
}

#define NO_VARIABLES(name, type)                                                              \
  FMI2(fmi_status, name)(void *c, const unsigned references[], size_t count, type values[]) { \
    (void)references, (void)values;                                                           \
    return no_such_variable(c, count);                                                        \
  }
NO_VARIABLES(SetInteger, const int)
NO_VARIABLES(GetBoolean, int)
NO_VARIABLES(SetBoolean, const int)
NO_VARIABLES(GetString, const char *)
NO_VARIABLES(SetString, const char *const)

/* Copies a state to *copy, which it allocates if that is null. */
static fmi_status copy_state(const instance *c, const void *state, void **copy) {
  if (!c || !state || !copy) return fail(c, "An argument is a null pointer.");
  if (!*copy) *copy = malloc(sizeof(fmu_state));
  if (!*copy) return fail(c, "There is not enough memory.");
  memcpy(*copy, state, sizeof(fmu_state));
  return FMI_OK;
}

FMI2(fmi_status, GetFMUstate)(void *c, void **state) {
  return c ? copy_state(c, &((instance *)c)->state, state) : FMI_ERROR;
}

FMI2(fmi_status, SetFMUstate)(void *component, void *state) {
  instance *c = component;
  if (!c || !state) return fail(c, "An argument is a null pointer.");
  c->state = *(const fmu_state *)state;
  c->answered = 0;
  return FMI_OK;
}

FMI2(fmi_status, FreeFMUstate)(void *c, void **state) {
  if (state) {
    free(*state);
    *state = NULL;
  }
  return accept(c);
}

FMI2(fmi_status, SerializedFMUstateSize)(void *c, void *state, size_t *size) {
  (void)state;
  *size = sizeof(fmu_state);
  return accept(c);
}

FMI2(fmi_status, SerializeFMUstate)(void *c, void *state, char bytes[], size_t size) {
  void *copy = bytes;
  if (!bytes || size < sizeof(fmu_state)) return fail(c, "There is no room for the state.");
  return copy_state(c, state, &copy);
}

FMI2(fmi_status, DeSerializeFMUstate)(void *c, const char bytes[], size_t size, void **state) {
  if (size != sizeof(fmu_state)) return fail(c, "These bytes are not a state of this FMU.");
  return copy_state(c, bytes, state);
}

FMI2(fmi_status, GetRealStatus)(void *c, int kind, double *value) {
  if (!c || kind != LAST_SUCCESSFUL_TIME) return FMI_DISCARD;
  *value = ((instance *)c)->state.time;
  return FMI_OK;
}

FMI2(fmi_status, GetBooleanStatus)(void *c, int kind, int *value) {
  if (!c || kind != TERMINATED) return FMI_DISCARD;
  *value = 0;
  return FMI_OK;
}

/* The standard asks for the rest, though modelDescription.xml offers none of it. */

#define NO_STATUS(name, type)                              \
  FMI2(fmi_status, name)(void *c, int kind, type *value) { \
    (void)c, (void)kind, (void)value;                      \
    return FMI_DISCARD;                                    \
  }
NO_STATUS(GetStatus, fmi_status)
NO_STATUS(GetIntegerStatus, int)
NO_STATUS(GetStringStatus, const char *)

FMI2(fmi_status, CancelStep)(void *c) { return fail(c, "No step is ever pending."); }

FMI2(fmi_status, GetDirectionalDerivative)(void *c, const unsigned outputs[], size_t output_count,
                                           const unsigned inputs[], size_t input_count, const double direction[],
                                           double change[]) {
  (void)outputs, (void)output_count, (void)inputs, (void)input_count, (void)direction, (void)change;
  return fail(c, "This FMU gives no derivatives.");
}

FMI2(fmi_status, SetRealInputDerivatives)(void *c, const unsigned references[], size_t count, const int orders[],
                                          const double values[]) {
  (void)references, (void)orders, (void)values;
  return no_such_variable(c, count);
}

FMI2(fmi_status, GetRealOutputDerivatives)(void *c, const unsigned references[], size_t count, const int orders[],
                                           double values[]) {
  (void)references, (void)orders, (void)values;
  return no_such_variable(c, count);
}
