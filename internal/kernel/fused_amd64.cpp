// A whole forward query, from the vectorised kernels. The steps between them round as those in Go do.
#include <algorithm>
#include <cmath>
#include <cstring>

#include "simd.h"

namespace {

constexpr int64_t together = 12;  // cases, whose activations stay in the first cache
using Activations = float[together][SIMD_WIDEST + 16];  // a stride of a power of two would share few of its sets

// kernel.Exp
inline double exponential(double x) {
  const double round = 0x3p51 + 1023;
  x = std::clamp(x, -700.0, 700.0);
  const double shifted = x * M_LOG2E + round, r = x - (shifted - round) * M_LN2, r2 = r * r;
  const double high = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040) + r2 * (1.0 / 40320));
  uint64_t bits;
  std::memcpy(&bits, &shifted, sizeof bits);
  bits <<= 52;
  double power;
  std::memcpy(&power, &bits, sizeof power);
  return ((1 + r) + r2 * (1.0 / 2 + r * (1.0 / 6)) + r2 * r2 * high) * power;
}

// encode sets the inputs of one case, and returns whether all of its values are within their bounds.
inline bool encode(float *x, const double *p, const simd_input *inputs, int64_t values) {
  for (int64_t j = 0; j < values; j++) {
    const simd_input &in = inputs[j];
    if (!(p[j] >= in.low && p[j] <= in.high)) return false;
    if (in.scale != 0) *x++ = static_cast<float>(((in.log ? std::log(p[j]) : p[j]) - in.centre) / in.scale);
  }
  return true;
}

// stretch moves k means away from an anchor, by the output a.
inline void stretch(float *means, const float *anchor, int64_t k, float a) {
  const float largest = 16;  // model.LargestStretch
  const float more = static_cast<float>(exponential(std::clamp(a, -largest, largest)) - 1);
  typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));
  int64_t j = 0;
  for (; j + 4 <= k; j += 4) {
    Four &mean = *reinterpret_cast<Four *>(means + j);
    mean += more * (mean - *reinterpret_cast<const Four *>(anchor + j));
  }
  for (; j < k; j++) means[j] += more * (means[j] - anchor[j]);
}

}  // namespace

int64_t simd_answer(const simd_shape *shape, const simd_input *inputs, const int64_t *sizes, const float *weights,
                    const float *vectors, const double *origin, const double *scale, const double *profile,
                    const double *p, int64_t from, int64_t to, double *mean, double *std) {
  const simd_shape s = *shape;
  const int64_t d = sizes[0] - 1, ld = sizeof(Activations) / sizeof(float) / together;
  alignas(64) Activations x, hidden[2];
  while (from < to) {
    int64_t m = 0;
    while (m < together && from + m < to && encode(x[m], p + (from + m) * s.ldp, inputs, s.values)) m++;
    if (m == 0) break;

    Activations *last = &x;
    const float *layer = weights;
    int64_t width = d;
    for (int64_t depth = 0; depth < s.layers; depth++) {
      const int64_t reads = sizes[2 * depth] - 1, before = width;
      for (int64_t i = 0; i < m && reads > before; i++) std::copy_n(x[i], d, (*last)[i] + before);
      width = sizes[2 * depth + 1];
      simd_dense32(s.level, m, width, reads, (*last)[0], ld, layer, width, layer + reads * width, depth < s.layers - 1,
                   hidden[depth % 2][0], ld);
      last = &hidden[depth % 2];
      layer += (reads + 1) * width;
    }

    double errors[together];
    for (int64_t i = 0; i < m; i++) {
      const float *outputs = (*last)[i];
      errors[i] = exponential((s.lowest + (s.highest - s.lowest) / (1 + exponential(-outputs[s.k]))) / 2);
      if (width > s.k + 1) stretch((*last)[i], layer, s.k, outputs[s.k + 1]);
    }
    simd_expand(s.level, m, s.n, s.k, (*last)[0], ld, vectors, s.ldv, origin, scale, profile, errors,
                mean + from * s.ld, std ? std + from * s.ld : nullptr, s.ld);
    from += m;
  }
  return from;
}
