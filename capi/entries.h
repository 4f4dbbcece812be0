/* Each function of pddlvm.h passes its arguments through the guard to its twin in Go.
 * Handles and user pointers cross as integers, which Go's collector does not inspect. */
#ifndef PDDLVM_ENTRIES_H
#define PDDLVM_ENTRIES_H

#include "_cgo_export.h"
#include "guard.h"

#define GUARDED(call)                                       \
  float_state outer;                                        \
  if (!guard_enter(&outer)) return PDDLVM_ERROR_PROCESS;    \
  const int code = call;                                    \
  guard_leave(&outer);                                      \
  return code

/* For calls that are long, or that come before queries, which cannot afford the system calls. */
#define GUARDED_WITH_SIGNALS(call) \
  guard_signal_handlers();         \
  GUARDED(call)

#define ID(handle) ((uintptr_t)(handle))
#define OUT(handle) ((uintptr_t *)(handle))
#define TEXT(text) ((char *)(text))
#define REALS(array) ((double *)(array))
#define INDICES(array) ((int64_t *)(array))

#endif
