/* compile PLUGIN CARD PROGRAM OPTIONS has XLA's CUDA plugin compile a program for the card that a file describes. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pjrt_c_api.h"

static const PJRT_Api *api;

static void fail(const char *what, const char *cause) {
  fprintf(stderr, "%s: %s\n", what, cause);
  exit(EXIT_FAILURE);
}

static void check(PJRT_Error *error) {
  if (!error) return;
  PJRT_Error_Message_Args args = {.struct_size = PJRT_Error_Message_Args_STRUCT_SIZE, .error = error};
  api->PJRT_Error_Message(&args);
  fail("XLA", strndup(args.message, args.message_size));
}

static char *read_file(const char *path, size_t *size) {
  FILE *file = fopen(path, "rb");
  if (!file || fseek(file, 0, SEEK_END)) fail(path, "cannot open it");
  *size = (size_t)ftell(file);
  rewind(file);
  char *bytes = malloc(*size);
  if (!bytes || fread(bytes, 1, *size, file) != *size) fail(path, "cannot read it");
  fclose(file);
  return bytes;
}

static PJRT_NamedValue text_option(const char *name, const char *text, size_t size) {
  return (PJRT_NamedValue){.struct_size = PJRT_NamedValue_STRUCT_SIZE, .name = name, .name_size = strlen(name),
                           .type = PJRT_NamedValue_kString, .string_value = text, .value_size = size};
}

static PJRT_TopologyDescription *one_card(const char *path) {
  static const char one[] = "1x1x1";
  size_t size;
  const char *card = read_file(path, &size);
  const PJRT_NamedValue options[] = {text_option("target_config", card, size),
                                     text_option("topology", one, strlen(one))};
  PJRT_TopologyDescription_Create_Args args = {.struct_size = PJRT_TopologyDescription_Create_Args_STRUCT_SIZE,
                                               .topology_name = "", .create_options = options, .num_options = 2};
  check(api->PJRT_TopologyDescription_Create(&args));
  return args.topology;
}

int main(int count, char **words) {
  if (count != 5) fail("usage", "compile PLUGIN CARD PROGRAM OPTIONS");
  void *plugin = dlopen(words[1], RTLD_LAZY);
  if (!plugin) fail(words[1], dlerror());
  api = ((const PJRT_Api *(*)(void))dlsym(plugin, "GetPjrtApi"))();
  PJRT_Plugin_Initialize_Args start = {.struct_size = PJRT_Plugin_Initialize_Args_STRUCT_SIZE};
  check(api->PJRT_Plugin_Initialize(&start));

  PJRT_Program program = {.struct_size = PJRT_Program_STRUCT_SIZE, .format = "mlir", .format_size = strlen("mlir")};
  program.code = read_file(words[3], &program.code_size);
  PJRT_Compile_Args args = {.struct_size = PJRT_Compile_Args_STRUCT_SIZE, .program = &program};
  args.topology = one_card(words[2]);
  args.compile_options = read_file(words[4], &args.compile_options_size);
  check(api->PJRT_Compile(&args));
  return EXIT_SUCCESS;
}
