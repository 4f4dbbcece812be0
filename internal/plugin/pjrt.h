/* The little of PJRT's C API that keeping a compiled program needs. That ABI only ever appends. */
#ifndef PDDLVM_PLUGIN_PJRT_H
#define PDDLVM_PLUGIN_PJRT_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
  size_t size; /* of the whole struct that this begins */
  void *extension;
} pjrt_header;

typedef struct {
  pjrt_header header;
  const char *code;
  size_t code_size;
} pjrt_program;

typedef struct {
  pjrt_header header;
  void *client;
  const pjrt_program *program;
  const char *options;
  size_t options_size;
  void *loaded; /* the result */
} pjrt_compilation;

/* Opens a plugin, and returns a copy of its table of functions in which compileOrLoad compiles, or 0. Call it once. */
uintptr_t pjrt_interpose(const char *path);

/* Has the plugin itself compile, and returns its error or null. */
void *pjrt_compile(pjrt_compilation *job);

/* Sets the job's result from what pjrt_serialize gave, and returns whether that worked. */
int pjrt_load(pjrt_compilation *job, const void *bytes, size_t size);

/* Returns the job's result as bytes that the caller frees, or null. */
void *pjrt_serialize(const pjrt_compilation *job, size_t *size);

#endif
