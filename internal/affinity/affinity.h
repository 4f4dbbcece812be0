#ifndef PDDLVM_AFFINITY_H
#define PDDLVM_AFFINITY_H

/* The variable that told OpenMP to bind its threads when the library was loaded, or null. */
const char *affinity_binding_variable(void);

/* Whether an OpenMP runtime was loaded by then whose places could not be read. */
int affinity_unread_runtime(void);

#endif
