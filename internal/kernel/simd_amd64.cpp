// One set of templates on the compiler's vector types, instantiated for each instruction set.
#include "simd.h"

#include <algorithm>
#include <cstring>
#include <type_traits>

// Vectors never cross a real call, as every template is inlined into a function with a target.
#pragma GCC diagnostic ignored "-Wpsabi"
#define INLINE inline __attribute__((always_inline))
#define AVX2 __attribute__((target("avx2,fma")))
#define AVX512 __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#define UNROLLED _Pragma("GCC unroll 8")
#define TWICE _Pragma("GCC unroll 2")

namespace {

template <class T, int Lanes> struct VectorOf {
  typedef T type __attribute__((vector_size(Lanes * sizeof(T))));
};
template <class T, int Lanes> using Vector = typename VectorOf<T, Lanes>::type;

template <class V, class T> INLINE V load(const T *from) {
  V v;
  std::memcpy(&v, from, sizeof v);
  return v;
}

template <class V, class T> INLINE void store(T *to, const V &v) { std::memcpy(to, &v, sizeof v); }

// swish sets x[0..Count-1] to x / (1 + exp(-x)), with exp(t) = 2^n exp(r) and |r| <= log(2) / 2.
// One vector is a long chain of dependent steps, so four take each step together.
template <int Lanes, int Count> INLINE void swish(Vector<float, Lanes> *x) {
  using V = Vector<float, Lanes>;
  using Bits = Vector<uint32_t, Lanes>;
  constexpr int N = std::min(Count, 4);
  const float round = 12583039.0f;  // 1.5 * 2^23 + 127: adding it leaves an exponent in the low bits
  uint32_t eighty = 0x42a00000;
  asm("" : "+r"(eighty));  // GCC takes three instructions for the minimum with a constant
  const Bits limit = Bits{} + eighty;
  V t[N], shifted[N], series[N];
#define EACH UNROLLED for (int i = 0; i < N; i++)
  EACH {
    const Bits bits = reinterpret_cast<Bits>(x[i]), size = bits & 0x7fffffff;
    t[i] = reinterpret_cast<V>((size < limit ? size : limit) | (~bits & 0x80000000));
  }
  EACH shifted[i] = t[i] * 1.44269504f + round;
  EACH t[i] = (t[i] - (shifted[i] - round) * 0.693359375f) + (shifted[i] - round) * 2.12194440e-4f;
  EACH series[i] = t[i] * (1.0f / 720) + 1.0f / 120;
  EACH series[i] = series[i] * t[i] + 1.0f / 24;
  EACH series[i] = series[i] * t[i] + 1.0f / 6;
  EACH series[i] = series[i] * t[i] + 0.5f;
  EACH series[i] = series[i] * t[i] + 1.0f;
  EACH series[i] = series[i] * t[i] + 1.0f;
  EACH x[i] /= series[i] * reinterpret_cast<V>(reinterpret_cast<Bits>(shifted[i]) << 23) + 1.0f;
#undef EACH
  if constexpr (Count > N) swish<Lanes, Count - N>(x + N);
}

// Tile is Width vectors from column `first`. The last overlaps its neighbour instead of being masked.
template <int Lanes, int Width> struct Tile {
  int64_t first, last;
  INLINE int64_t operator[](int w) const { return w == Width - 1 ? last : first + w * Lanes; }
};

// Plain and Field are the two things that a product can do with a finished vector.
template <class T> struct Plain {
  T *c;
  int64_t ldc;
  bool activate;

  template <int Lanes> INLINE void put(int64_t i, int64_t j, const Vector<T, Lanes> &v) const { store(c + i * ldc + j, v); }
};

struct Field {
  const double *origin, *scale, *profile, *sizes;
  double *mean, *std;
  int64_t ld;

  template <int Lanes> INLINE void put(int64_t i, int64_t j, const Vector<float, Lanes> &v) const {
    constexpr int Half = (Lanes + 1) / 2;  // doubles that fill a register
    using V = Vector<double, Half>;
    const auto wide = __builtin_convertvector(v, Vector<double, Lanes>);
    UNROLLED for (int h = 0; h < Lanes; h += Half) {
      const V part = load<V>(reinterpret_cast<const double *>(&wide) + h);
      store(mean + i * ld + j + h, load<V>(origin + j + h) + load<V>(scale + j + h) * part);
      if (std) store(std + i * ld + j + h, load<V>(profile + j + h) * sizes[i]);
    }
  }
};

// Each operation below computes a tile of Rows rows, in registers. An entry is summed in the same
// order in any tile, so a case's bits do not depend on its batch.
template <class T, class Out> struct Product {
  int64_t k;
  const T *a;
  int64_t lda;
  const T *b;
  int64_t ldb;
  const T *bias;
  Out out;

  // add takes the term p into a tile's sums.
  template <int Rows, int Lanes, int Width>
  INLINE void add(Vector<T, Lanes> *sum, int64_t i, Tile<Lanes, Width> at, int64_t p) const {
    Vector<T, Lanes> row[Width];
    UNROLLED for (int w = 0; w < Width; w++) row[w] = load<Vector<T, Lanes>>(b + p * ldb + at[w]);
    UNROLLED for (int r = 0; r < Rows; r++) {
      const T factor = a[(i + r) * lda + p];
      UNROLLED for (int w = 0; w < Width; w++) sum[r * Width + w] += row[w] * factor;
    }
  }

  template <int Rows, int Lanes, int Width> INLINE void compute(int64_t i, Tile<Lanes, Width> at) const {
    using V = Vector<T, Lanes>;
    // One case through a narrow layer has too few sums to hide the latency of each. So a layer sums its terms in two
    // halves: side by side in a small tile, and one after the other in a large one.
    constexpr bool layer = std::is_same_v<Out, Plain<float>>, beside = Rows * Width <= 4;
    constexpr int64_t fewestHalved = 32;
    const int64_t half = layer && k >= fewestHalved ? k / 2 : 0;
    V early[Rows * Width] = {}, sum[Rows * Width];
    if constexpr (!beside) {
      TWICE for (int64_t p = 0; p < half; p++) add<Rows>(early, i, at, p);
    }
    UNROLLED for (int w = 0; w < Width; w++) {
      const V first = bias ? load<V>(bias + at[w]) : V{};
      UNROLLED for (int r = 0; r < Rows; r++) sum[r * Width + w] = first;
    }
    if constexpr (beside) {
      for (int64_t p = 0; p < half; p++) add<Rows>(early, i, at, p), add<Rows>(sum, i, at, half + p);
    }
    TWICE for (int64_t p = beside ? 2 * half : half; p < k; p++) add<Rows>(sum, i, at, p);
    if (half > 0) {
      UNROLLED for (int r = 0; r < Rows; r++) {
        UNROLLED for (int w = 0; w < Width; w++) sum[r * Width + w] += early[r * Width + w];
      }
    }
    if constexpr (std::is_same_v<Out, Plain<float>>) {
      if (out.activate) swish<Lanes, Rows * Width>(sum);
    }
    UNROLLED for (int r = 0; r < Rows; r++) {
      UNROLLED for (int w = 0; w < Width; w++) out.template put<Lanes>(i + r, at[w], sum[r * Width + w]);
    }
  }
};

struct SparseProduct {
  const int64_t *start;
  const int32_t *column;
  const double *value;
  const double *b;
  int64_t ldb;
  double *c;
  int64_t ldc;

  template <int Rows, int Lanes, int Width> INLINE void compute(int64_t i, Tile<Lanes, Width> at) const {
    using V = Vector<double, Lanes>;
    V sum[Width] = {};
    for (int64_t e = start[i]; e < start[i + 1]; e++) {
      const double *from = b + column[e] * ldb;
      UNROLLED for (int w = 0; w < Width; w++) sum[w] += load<V>(from + at[w]) * value[e];
    }
    UNROLLED for (int w = 0; w < Width; w++) store(c + i * ldc + at[w], sum[w]);
  }
};

// band covers the columns j..n-1 of the rows from..to-1, with the widest tiles that fit.
template <int Lanes, int Rows, int Width, class Op>
INLINE void band(const Op &op, int64_t from, int64_t to, int64_t j, int64_t n) {
  for (; n - j > (Width - 1) * Lanes; j += Width * Lanes) {
    const Tile<Lanes, Width> at{j, std::min<int64_t>(j + (Width - 1) * Lanes, n - Lanes)};
    for (int64_t i = from; i < to; i += Rows) op.template compute<Rows>(i, at);
  }
  if constexpr (Width > 1) band<Lanes, Rows, Width - 1>(op, from, to, j, n);
}

// cover tiles an m x n result. A row on its own needs eight sums to hide the latency of each.
template <int Lanes, int Width, class Op> INLINE void cover(const Op &op, int64_t m, int64_t n) {
  if constexpr (Lanes > 1) {
    if (n < Lanes) return cover<Lanes / 2, 1>(op, m, n);
  }
  int64_t done = 0;
  if constexpr (!std::is_same_v<Op, SparseProduct>) {
    if (m >= 6) band<Lanes, 6, Width>(op, 0, done = m - m % 6, 0, n);
    if (m - done >= 4) band<Lanes, 4, Width>(op, done, done + 4, 0, n), done += 4;
  }
  if (done < m) band<Lanes, 1, Width == 1 ? 2 : 8>(op, done, m, 0, n);
}

template <class T> struct Dots {
  int64_t m, n, k;
  const T *a;
  int64_t lda;
  const T *b;
  int64_t ldb;
  T *c;
  int64_t ldc;

  template <int Lanes, int Rows, int Cols>
  INLINE void tile(int64_t i, int64_t j, int64_t from, int64_t to) const {
    using V = Vector<T, Lanes>;
    V sum[Rows][Cols] = {};
    int64_t p = from;
    for (; p + Lanes <= to; p += Lanes) {
      V right[Cols];
      UNROLLED for (int s = 0; s < Cols; s++) right[s] = load<V>(b + (j + s) * ldb + p);
      UNROLLED for (int r = 0; r < Rows; r++) {
        const V left = load<V>(a + (i + r) * lda + p);
        UNROLLED for (int s = 0; s < Cols; s++) sum[r][s] += left * right[s];
      }
    }
    UNROLLED for (int r = 0; r < Rows; r++) {
      UNROLLED for (int s = 0; s < Cols; s++) {
        T total = fold<Lanes>(sum[r][s]);
        for (int64_t q = p; q < to; q++) total += a[(i + r) * lda + q] * b[(j + s) * ldb + q];
        T &out = c[(i + r) * ldc + j + s];
        out = from == 0 ? total : out + total;
      }
    }
  }

  template <int Lanes> static INLINE T fold(const Vector<T, Lanes> &v) {
    if constexpr (Lanes == 2) {
      return v[0] + v[1];
    } else {
      using Half = Vector<T, Lanes / 2>;
      Half halves[2];
      std::memcpy(halves, &v, sizeof v);
      return fold<Lanes / 2>(halves[0] + halves[1]);
    }
  }

  template <int Lanes, int Rows, int Cols> INLINE void strip(int64_t i, int64_t from, int64_t to) const {
    int64_t j = 0;
    for (; j + Cols <= n; j += Cols) tile<Lanes, Rows, Cols>(i, j, from, to);
    for (; j < n; j++) tile<Lanes, Rows, 1>(i, j, from, to);
  }

  // run walks the long dimension in pieces, so that the rows in use stay in the cache.
  template <int Lanes, int Cols> INLINE void run() const {
    const int64_t piece = 8192 / sizeof(T);
    for (int64_t from = 0; from < k; from += piece) {
      const int64_t to = std::min(from + piece, k);
      int64_t i = 0;
      for (; i + 4 <= m; i += 4) strip<Lanes, 4, Cols>(i, from, to);
      for (; i < m; i++) strip<Lanes, 1, Cols>(i, from, to);
    }
  }
};

template <class T, class Op> AVX2 void cover_avx2(const Op op, int64_t m, int64_t n) {
  cover<32 / sizeof(T), 2>(op, m, n);
}
template <class T, class Op> AVX512 void cover_avx512(const Op op, int64_t m, int64_t n) {
  cover<64 / sizeof(T), 4>(op, m, n);
}
template <class T, class Op> void cover_at(int level, const Op &op, int64_t m, int64_t n) {
  level == 2 ? cover_avx512<T>(op, m, n) : cover_avx2<T>(op, m, n);
}

template <class T> AVX2 void dots_avx2(const Dots<T> op) { op.template run<32 / sizeof(T), 2>(); }
template <class T> AVX512 void dots_avx512(const Dots<T> op) { op.template run<64 / sizeof(T), 4>(); }
template <class T> void dots_at(int level, const Dots<T> &op) {
  level == 2 ? dots_avx512(op) : dots_avx2(op);
}

}  // namespace

int simd_level(void) {
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
  const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                    __builtin_cpu_supports("avx512vl");
  return wide ? 2 : 1;
}

void simd_mul64(int level, int64_t m, int64_t n, int64_t k, const double *a, int64_t lda,
                const double *b, int64_t ldb, double *c, int64_t ldc) {
  cover_at<double>(level, Product<double, Plain<double>>{k, a, lda, b, ldb, nullptr, {c, ldc, false}}, m, n);
}

void simd_dense32(int level, int64_t m, int64_t n, int64_t k, const float *a, int64_t lda,
                  const float *b, int64_t ldb, const float *bias, int swish, float *c, int64_t ldc) {
  cover_at<float>(level, Product<float, Plain<float>>{k, a, lda, b, ldb, bias, {c, ldc, swish != 0}}, m, n);
}

void simd_expand(int level, int64_t m, int64_t n, int64_t k, const float *a, int64_t lda, const float *b,
                 int64_t ldb, const double *origin, const double *scale, const double *profile,
                 const double *sizes, double *mean, double *std, int64_t ld) {
  // A processor streams only a few rows of a large basis at once. So one case takes them a few at a
  // time, with its sums in the cache. Their order stays, and so do the bits.
  constexpr int64_t span = 1024, few = 6;
  if (m >= 4 || n < 2 * span) {
    return cover_at<float>(level, Product<float, Field>{k, a, lda, b, ldb, nullptr, {origin, scale, profile, sizes, mean, std, ld}}, m, n);
  }
  alignas(64) float sums[2][2 * span];
  for (int64_t j = 0, width; j < n; j += width) {
    width = n - j < 2 * span ? n - j : span;
    for (int64_t i = 0; i < m; i++) {
      const float *before = nullptr;
      int64_t p = 0;
      for (; p + few < k; p += few) {
        float *after = sums[p / few % 2];
        cover_at<float>(level, Product<float, Plain<float>>{few, a + i * lda + p, lda, b + p * ldb + j, ldb, before, {after, 0, false}}, 1, width);
        before = after;
      }
      const Field out{origin + j, scale + j, std ? profile + j : nullptr, std ? sizes + i : nullptr, mean + i * ld + j, std ? std + i * ld + j : nullptr, ld};
      cover_at<float>(level, Product<float, Field>{k - p, a + i * lda + p, lda, b + p * ldb + j, ldb, before, out}, 1, width);
    }
  }
}

void simd_sparse64(int level, int64_t m, int64_t n, const int64_t *start, const int32_t *column,
                   const double *value, const double *b, int64_t ldb, double *c, int64_t ldc) {
  cover_at<double>(level, SparseProduct{start, column, value, b, ldb, c, ldc}, m, n);
}

void simd_dots64(int level, int64_t m, int64_t n, int64_t k, const double *a, int64_t lda,
                 const double *b, int64_t ldb, double *c, int64_t ldc) {
  dots_at(level, Dots<double>{m, n, k, a, lda, b, ldb, c, ldc});
}

void simd_dots32(int level, int64_t m, int64_t n, int64_t k, const float *a, int64_t lda,
                 const float *b, int64_t ldb, float *c, int64_t ldc) {
  dots_at(level, Dots<float>{m, n, k, a, lda, b, ldb, c, ldc});
}
