#include "pjrt.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#include "_cgo_export.h"

/* Each function takes a struct that begins with a pjrt_header, and returns an error or null. */
typedef void *function(void *arguments);

typedef struct {
  pjrt_header header;
  struct { pjrt_header header; int major, minor; } version;
  function *functions[];
} table;

/* Places in the table. */
enum { DESTROY_ERROR = 0, COMPILE = 20, DESTROY_EXECUTABLE = 40, SERIALIZE = 49, GET_EXECUTABLE = 51, DESERIALIZE = 56 };

typedef struct { pjrt_header header; void *object; } destruction;

static const table *plugin;

static int succeeds(int place, void *arguments, size_t size) {
  ((pjrt_header *)arguments)->size = size;
  destruction error = {{sizeof error, NULL}, plugin->functions[place](arguments)};
  if (!error.object) return 1;
  plugin->functions[DESTROY_ERROR](&error);
  return 0;
}

static void *compile_or_load(void *job) { return compileOrLoad(job); }

uintptr_t pjrt_interpose(const char *path) {
  void *library = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
  const table *(*get_table)(void) = library ? dlsym(library, "GetPjrtApi") : NULL;
  plugin = get_table ? get_table() : NULL;
  if (!plugin || plugin->version.major != 0) return 0;
  if (plugin->header.size <= offsetof(table, functions[DESERIALIZE])) return 0;
  table *copy = malloc(plugin->header.size);
  if (!copy) return 0;
  memcpy(copy, plugin, plugin->header.size);
  copy->functions[COMPILE] = compile_or_load;
  return (uintptr_t)copy;
}

void *pjrt_compile(pjrt_compilation *job) { return plugin->functions[COMPILE](job); }

int pjrt_load(pjrt_compilation *job, const void *bytes, size_t size) {
  struct {
    pjrt_header header;
    void *client;
    const void *bytes;
    size_t size;
    void *loaded;
    const char *options;
    size_t options_size;
  } load = {.client = job->client, .bytes = bytes, .size = size};
  if (!succeeds(DESERIALIZE, &load, sizeof load)) return 0;
  job->loaded = load.loaded;
  return 1;
}

void *pjrt_serialize(const pjrt_compilation *job, size_t *size) {
  struct { pjrt_header header; void *loaded, *executable; } get = {.loaded = job->loaded};
  if (!succeeds(GET_EXECUTABLE, &get, sizeof get)) return NULL;
  struct {
    pjrt_header header;
    void *executable;
    const char *bytes;
    size_t size;
    void *owner;
    void (*release)(void *owner);
  } serialize = {.executable = get.executable};
  void *bytes = NULL;
  if (succeeds(SERIALIZE, &serialize, sizeof serialize)) {
    *size = serialize.size;
    bytes = malloc(*size);
    if (bytes) memcpy(bytes, serialize.bytes, *size);
    serialize.release(serialize.owner);
  }
  destruction executable = {.object = get.executable};
  succeeds(DESTROY_EXECUTABLE, &executable, sizeof executable);
  return bytes;
}
