// The processor's SIMD registers, as vector types of GCC and Clang. This is the only file that
// knows instruction sets. Each intrinsic has a plain twin that gives the same bits anywhere.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#ifdef __SSE2__
#include <immintrin.h>
#endif

// The bytes in a register. Tests set a larger number, which the compiler then emulates.
#ifndef TINYDEM_REGISTER
#if defined(__AVX512F__)
#define TINYDEM_REGISTER 64
#elif defined(__AVX2__)
#define TINYDEM_REGISTER 32
#else
#define TINYDEM_REGISTER 16
#endif
#endif

// TINYDEM_HOT inlines a function's calls, so that lanes stay in registers. Builds for checks define
// TINYDEM_UNTUNED, or they would take minutes to compile.
#ifdef TINYDEM_UNTUNED
#define TINYDEM_HOT
#define TINYDEM_UNROLL
#else
#define TINYDEM_HOT __attribute__((flatten, noinline))
#define TINYDEM_UNROLL _Pragma("GCC unroll 16")
#endif
#define TINYDEM_COLD __attribute__((noinline))  // stays out of a hot function
#define TINYDEM_ROLLED _Pragma("GCC unroll 1")
#define TINYDEM_SCALAR __asm__("")  // in a loop of look-ups, which is slower if it is vectorised

namespace tinydem {

template <class S, int N>
struct Register {  // of N numbers of type S
  typedef S Type __attribute__((vector_size(N * sizeof(S))));
};

template <int... K>
struct Indices {};
template <int N, int... K>
struct Upto : Upto<N - 1, N - 1, K...> {};
template <int... K>
struct Upto<0, K...> : Indices<K...> {};

// Picks from the lanes of a, followed by those of b.
template <int... K, class V>
V shuffle(const V& a, const V& b) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, K...);
#else
  return __builtin_shuffle(a, b, decltype(a < b){K...});
#endif
}

template <class V>
void takeRoots(V& a) {
  for (unsigned k = 0; k < sizeof a / sizeof a[0]; k++) a[k] = std::sqrt(a[k]);
}

template <class To, class From>
void convert(To& to, const From& from) {
  to = __builtin_convertvector(from, To);
}

template <class V, class Half>
void join(V& whole, const Half& lo, const Half& hi) {
  const Half halves[2] = {lo, hi};
  std::memcpy(&whole, halves, sizeof whole);
}

template <class V, class Half>
void split(const V& whole, Half& lo, Half& hi) {
  Half halves[2];
  std::memcpy(halves, &whole, sizeof whole);
  lo = halves[0];
  hi = halves[1];
}

// Bit k tells whether lane k of a comparison is true.
template <class V>
unsigned signs(const V& mask) {
  unsigned bits = 0;
  for (unsigned k = 0; k < sizeof mask / sizeof mask[0]; k++) bits |= unsigned(mask[k] & 1) << k;
  return bits;
}

#ifdef __SSE2__
typedef Register<double, 2>::Type Double2;
typedef Register<float, 4>::Type Float4;
inline void takeRoots(Double2& a) { a = _mm_sqrt_pd(a); }
inline void takeRoots(Float4& a) { a = _mm_sqrt_ps(a); }
inline unsigned signs(const Register<std::int64_t, 2>::Type& m) {
  return _mm_movemask_pd(Double2(m));
}
inline unsigned signs(const Register<std::int32_t, 4>::Type& m) {
  return _mm_movemask_ps(Float4(m));
}
#endif

#ifdef __AVX2__
typedef Register<double, 4>::Type Double4;
typedef Register<float, 8>::Type Float8;
inline void takeRoots(Double4& a) { a = _mm256_sqrt_pd(a); }
inline void takeRoots(Float8& a) { a = _mm256_sqrt_ps(a); }
inline void convert(Double4& to, const Float4& from) { to = _mm256_cvtps_pd(from); }
inline unsigned signs(const Register<std::int64_t, 4>::Type& m) {
  return _mm256_movemask_pd(Double4(m));
}
inline unsigned signs(const Register<std::int32_t, 8>::Type& m) {
  return _mm256_movemask_ps(Float8(m));
}
inline void join(Double4& whole, const Double2& lo, const Double2& hi) {
  whole = _mm256_insertf128_pd(_mm256_castpd128_pd256(lo), hi, 1);
}
inline void join(Float8& whole, const Float4& lo, const Float4& hi) {
  whole = _mm256_insertf128_ps(_mm256_castps128_ps256(lo), hi, 1);
}
inline void split(const Double4& whole, Double2& lo, Double2& hi) {
  lo = _mm256_castpd256_pd128(whole);
  hi = _mm256_extractf128_pd(whole, 1);
}
inline void split(const Float8& whole, Float4& lo, Float4& hi) {
  lo = _mm256_castps256_ps128(whole);
  hi = _mm256_extractf128_ps(whole, 1);
}
#endif

// The masked forms, with all lanes on, are free of the false warnings that the plain ones raise.
#ifdef __AVX512F__
typedef Register<double, 8>::Type Double8;
typedef Register<float, 16>::Type Float16;
inline void takeRoots(Double8& a) { a = _mm512_maskz_sqrt_pd(0xff, a); }
inline void takeRoots(Float16& a) { a = _mm512_maskz_sqrt_ps(0xffff, a); }
inline void convert(Double8& to, const Float8& from) { to = _mm512_maskz_cvtps_pd(0xff, from); }
inline unsigned signs(const Register<std::int64_t, 8>::Type& m) {
  return _mm512_test_epi64_mask(__m512i(m), __m512i(m));
}
inline unsigned signs(const Register<std::int32_t, 16>::Type& m) {
  return _mm512_test_epi32_mask(__m512i(m), __m512i(m));
}
inline void join(Double8& whole, const Double4& lo, const Double4& hi) {
  whole = _mm512_maskz_insertf64x4(0xff, _mm512_castpd256_pd512(lo), hi, 1);
}
inline void join(Float16& whole, const Float8& lo, const Float8& hi) {
  Double8 both;
  join(both, Double4(lo), Double4(hi));
  whole = Float16(both);
}
inline void split(const Double8& whole, Double4& lo, Double4& hi) {
  lo = _mm512_maskz_extractf64x4_pd(0xff, whole, 0);
  hi = _mm512_maskz_extractf64x4_pd(0xff, whole, 1);
}
inline void split(const Float16& whole, Float8& lo, Float8& hi) {
  Double4 first, second;
  split(Double8(whole), first, second);
  lo = Float8(first);
  hi = Float8(second);
}
#endif

}  // namespace tinydem
