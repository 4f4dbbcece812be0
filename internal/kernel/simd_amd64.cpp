// One set of templates on the compiler's vector types, instantiated for each instruction set.
#include "simd.h"

#include <algorithm>
#include <cstring>

// Vectors never cross a real call, as every template is inlined into a function with a target.
#pragma GCC diagnostic ignored "-Wpsabi"
#define INLINE inline __attribute__((always_inline))
#define AVX2 __attribute__((target("avx2,fma")))
#define AVX512 __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#define UNROLLED _Pragma("GCC unroll 8")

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

// swish returns x / (1 + exp(-x)), with exp(t) = 2^n exp(r) and |r| <= log(2) / 2.
template <int Lanes> INLINE Vector<float, Lanes> swish(const Vector<float, Lanes> &x) {
  using V = Vector<float, Lanes>;
  using Bits = Vector<uint32_t, Lanes>;
  const float round = 12582912.0f;  // 1.5 * 2^23: adding it leaves an integer in the low bits
  const V limit = V{} + 80.0f;
  V t = -x;
  t = t > limit ? limit : t;
  t = t < -limit ? -limit : t;
  const V shifted = t * 1.44269504f + round;
  const V n = shifted - round;
  const V r = (t - n * 0.693359375f) + n * 2.12194440e-4f;
  V series = r * (1.0f / 720) + 1.0f / 120;
  series = series * r + 1.0f / 24;
  series = series * r + 1.0f / 6;
  series = series * r + 0.5f;
  series = series * r + 1.0f;
  series = series * r + 1.0f;
  const V power = reinterpret_cast<V>((reinterpret_cast<Bits>(shifted) + 127) << 23);
  return x / (series * power + 1.0f);
}

// Each operation below computes a tile of Rows rows by Width vectors, in registers.
template <class T> struct Product {
  int64_t k;
  const T *a;
  int64_t lda;
  const T *b;
  int64_t ldb;
  const T *bias;
  bool activate;
  T *c;
  int64_t ldc;

  template <int Lanes, int Rows, int Width> INLINE void tile(int64_t i, int64_t j) const {
    using V = Vector<T, Lanes>;
    V sum[Rows][Width];
    UNROLLED for (int w = 0; w < Width; w++) {
      const V first = bias ? load<V>(bias + j + w * Lanes) : V{};
      UNROLLED for (int r = 0; r < Rows; r++) sum[r][w] = first;
    }
    for (int64_t p = 0; p < k; p++) {
      V row[Width];
      UNROLLED for (int w = 0; w < Width; w++) row[w] = load<V>(b + p * ldb + j + w * Lanes);
      UNROLLED for (int r = 0; r < Rows; r++) {
        const T factor = a[(i + r) * lda + p];
        UNROLLED for (int w = 0; w < Width; w++) sum[r][w] += row[w] * factor;
      }
    }
    UNROLLED for (int r = 0; r < Rows; r++) {
      UNROLLED for (int w = 0; w < Width; w++) {
        if constexpr (sizeof(T) == sizeof(float)) {
          if (activate) sum[r][w] = swish<Lanes>(sum[r][w]);
        }
        store(c + (i + r) * ldc + j + w * Lanes, sum[r][w]);
      }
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

  template <int Lanes, int Rows, int Width> INLINE void tile(int64_t i, int64_t j) const {
    using V = Vector<double, Lanes>;
    for (int64_t row = i; row < i + Rows; row++) {
      V sum[Width] = {};
      for (int64_t e = start[row]; e < start[row + 1]; e++) {
        const double *from = b + column[e] * ldb + j;
        UNROLLED for (int w = 0; w < Width; w++) sum[w] += load<V>(from + w * Lanes) * value[e];
      }
      UNROLLED for (int w = 0; w < Width; w++) store(c + row * ldc + j + w * Lanes, sum[w]);
    }
  }
};

template <int Lanes, int Width, class Op> INLINE void strip(const Op &op, int64_t m, int64_t j) {
  int64_t i = 0;
  for (; i + 4 <= m; i += 4) op.template tile<Lanes, 4, Width>(i, j);
  for (; i < m; i++) op.template tile<Lanes, 1, Width>(i, j);
}

// cover tiles an m x n result. The last vector overlaps its neighbour instead of being masked.
template <int Lanes, int Width, class Op> INLINE void cover(const Op &op, int64_t m, int64_t n) {
  if constexpr (Lanes > 1) {
    if (n < Lanes) return cover<Lanes / 2, 1>(op, m, n);
  }
  int64_t j = 0;
  for (; j + Width * Lanes <= n; j += Width * Lanes) strip<Lanes, Width>(op, m, j);
  if constexpr (Width > 2) {
    for (; j + 2 * Lanes <= n; j += 2 * Lanes) strip<Lanes, 2>(op, m, j);
  }
  for (; j < n; j += Lanes) strip<Lanes, 1>(op, m, std::min<int64_t>(j, n - Lanes));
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

  template <int Lanes, int Rows, int Cols> INLINE void band(int64_t i, int64_t from, int64_t to) const {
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
      for (; i + 4 <= m; i += 4) band<Lanes, 4, Cols>(i, from, to);
      for (; i < m; i++) band<Lanes, 1, Cols>(i, from, to);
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
  cover_at<double>(level, Product<double>{k, a, lda, b, ldb, nullptr, false, c, ldc}, m, n);
}

void simd_dense32(int level, int64_t m, int64_t n, int64_t k, const float *a, int64_t lda,
                  const float *b, int64_t ldb, const float *bias, int swish, float *c, int64_t ldc) {
  cover_at<float>(level, Product<float>{k, a, lda, b, ldb, bias, swish != 0, c, ldc}, m, n);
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
