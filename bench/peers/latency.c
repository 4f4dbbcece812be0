/* Times one query from C: pddlvm's, and ONNX Runtime's with the same weights and its arrays bound
 * beforehand. Usage: latency MODEL ONNX_FILE PARAMETERS DOFS. It prints microseconds: ours, the
 * peer's, and ours for loading the model and answering the first query. */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include <onnxruntime_c_api.h>
#include <pddlvm.h>

enum { MOST = 1024, QUERIES = 20000, ROUNDS = 21 };

static const OrtApi *ort;

static void require(int ok, const char *message) {
  if (!ok) fprintf(stderr, "%s\n", message), exit(EXIT_FAILURE);
}

static void peer(OrtStatus *status) { require(!status, status ? ort->GetErrorMessage(status) : ""); }
static void ours(int code) { require(code == PDDLVM_OK, code ? pddlvm_last_error() : ""); }

static double microseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return 1e6 * (double)now.tv_sec + 1e-3 * (double)now.tv_nsec;
}

static OrtValue *tensor(float *values, int64_t count) {
  OrtMemoryInfo *cpu;
  OrtValue *value;
  const int64_t shape[] = {1, count};
  peer(ort->CreateCpuMemoryInfo(OrtArenaAllocator, OrtMemTypeDefault, &cpu));
  peer(ort->CreateTensorWithDataAsOrtValue(cpu, values, 4 * (size_t)count, shape, 2, ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT, &value));
  return value;
}

static int ascending(const void *a, const void *b) { return *(const double *)a < *(const double *)b ? -1 : 1; }

static double median(double *times) {
  qsort(times, ROUNDS, sizeof *times, ascending);
  return times[ROUNDS / 2] / QUERIES;
}

int main(int argc, char **argv) {
  require(argc == 5, "usage: latency MODEL ONNX_FILE PARAMETERS DOFS");
  const int parameters = atoi(argv[3]), dofs = atoi(argv[4]);
  require(parameters <= MOST && dofs <= MOST, "the model is too large");
  static double p[MOST], mean[MOST], std[MOST];
  static float x[MOST], peer_mean[MOST], peer_std[MOST];
  for (int i = 0; i < parameters; i++) require(scanf("%lf", &p[i]) == 1, "give p on standard input"), x[i] = (float)p[i];

  pddlvm_model *model;
  double first = microseconds();
  ours(pddlvm_model_load(argv[1], &model));
  ours(pddlvm_forward(model, 1, parameters, p, dofs, mean, std, NULL));
  first = microseconds() - first;

  OrtEnv *environment;
  OrtSessionOptions *options;
  OrtSession *session;
  OrtIoBinding *arrays;
  ort = OrtGetApiBase()->GetApi(ORT_API_VERSION);
  peer(ort->CreateEnv(ORT_LOGGING_LEVEL_ERROR, "latency", &environment));
  peer(ort->CreateSessionOptions(&options));
  peer(ort->SetIntraOpNumThreads(options, 1));
  peer(ort->SetSessionGraphOptimizationLevel(options, ORT_ENABLE_ALL));
  peer(ort->CreateSession(environment, argv[2], options, &session));
  peer(ort->CreateIoBinding(session, &arrays));
  peer(ort->BindInput(arrays, "p", tensor(x, parameters)));
  peer(ort->BindOutput(arrays, "mean", tensor(peer_mean, dofs)));
  peer(ort->BindOutput(arrays, "std", tensor(peer_std, dofs)));

  double own[ROUNDS], other[ROUNDS];
  for (int round = 0; round < ROUNDS; round++) {
    const double began = microseconds();
    for (int i = 0; i < QUERIES; i++) ours(pddlvm_forward(model, 1, parameters, p, dofs, mean, std, NULL));
    own[round] = microseconds() - began;
    for (int i = 0; i < QUERIES; i++) peer(ort->RunWithBinding(session, NULL, arrays));
    other[round] = microseconds() - began - own[round];
  }
  for (int i = 0; i < dofs; i++) require(fabs(mean[i] - peer_mean[i]) < 1e-4 && fabs(std[i] - peer_std[i]) <= 1e-2 * std[i], "the answers differ");
  printf("%g %g %g\n", median(own), median(other), first);
  return EXIT_SUCCESS;
}
