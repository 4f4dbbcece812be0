/* Stands in for NVIDIA's driver and for XLA's CUDA plugin, so that the product takes its path for a card.
 * It runs each program on the CPU plugin at $RECORDER_PLUGIN, and keeps a copy in $RECORDER_FOLDER. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pjrt_c_api.h"

int cuInit(unsigned flags) {
  (void)flags;
  return 0;
}

int cuDeviceGetCount(int *count) {
  *count = 1;
  return 0;
}

static const PJRT_Api *cpu;
static atomic_int clients, programs;

static void fail(const char *what) {
  fprintf(stderr, "recorder: %s\n", what);
  exit(EXIT_FAILURE);
}

static void keep(const char *name, const char *ending, const char *bytes, size_t size) {
  char path[4096];
  snprintf(path, sizeof path, "%s/%s%s", getenv("RECORDER_FOLDER"), name, ending);
  FILE *file = fopen(path, "wb");
  if (!file || fwrite(bytes, 1, size, file) != size || fclose(file)) fail("cannot write to $RECORDER_FOLDER");
}

/* XLA reads its flags once, so those of the first client are the ones that count. */
static PJRT_Error *create_client(PJRT_Client_Create_Args *args) {
  if (clients++ == 0) {
    const char *flags = getenv("XLA_FLAGS");
    keep("flags", "", flags, strlen(flags));
    setenv("XLA_FLAGS", "--xla_backend_optimization_level=0 --xla_cpu_use_fusion_emitters=false", 1);
  }
  args->num_options = 0; /* they are for a card */
  return cpu->PJRT_Client_Create(args);
}

static PJRT_Error *compile(PJRT_Client_Compile_Args *args) {
  char name[256];
  snprintf(name, sizeof name, "%03d-%s", programs++, getenv("RECORDER_LABEL"));
  keep(name, ".mlir", args->program->code, args->program->code_size);
  keep(name, ".options", args->compile_options, args->compile_options_size);
  return cpu->PJRT_Client_Compile(args);
}

const PJRT_Api *GetPjrtApi(void) {
  static PJRT_Api api;
  void *plugin = dlopen(getenv("RECORDER_PLUGIN"), RTLD_NOW);
  if (!plugin) fail(dlerror());
  cpu = ((const PJRT_Api *(*)(void))dlsym(plugin, "GetPjrtApi"))();
  memcpy(&api, cpu, cpu->struct_size < sizeof api ? cpu->struct_size : sizeof api);
  api.PJRT_Client_Create = create_client;
  api.PJRT_Client_Compile = compile;
  return &api;
}
