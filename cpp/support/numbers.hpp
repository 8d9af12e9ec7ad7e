// Functions of plain numbers. Formulas that use only these work on lanes too (lanes.hpp).
//
// Maths libraries round their sines differently, even one library on two processors. So the
// circular functions are built here from operations whose result IEEE 754 fixes.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <type_traits>

namespace tinydem {

const double PI = 3.141592653589793;

using std::sqrt;
inline double square(double a) { return a * a; }
inline float square(float a) { return a * a; }
inline double norm(double a) { return std::abs(a); }
inline float norm(float a) { return std::abs(a); }
inline bool any(bool condition) { return condition; }

template <class T>
T choose(bool condition, T a, T b) {
  return condition ? a : b;
}

template <class S>
using BitsOf = typename std::conditional<sizeof(S) == 8, std::uint64_t, std::uint32_t>::type;

// A third of a positive number's bits, with the exponent's bias restored, is its cube root to 6%.
template <class S, class Bits>
Bits bitsOfCubeRoot(const Bits& bits) {
  Bits third = (bits >> 2) + (bits >> 4);
  third += third >> 4;
  third += third >> 8;
  return third + BitsOf<S>(sizeof(S) == 8 ? 0x2a9f7893782da1ce : 0x2a5119f2);
}

template <class S>
S roughCubeRoot(S a) {
  BitsOf<S> bits;
  std::memcpy(&bits, &a, sizeof a);
  bits = bitsOfCubeRoot<S>(bits);
  std::memcpy(&a, &bits, sizeof a);
  return a;
}

template <class T>
struct Phase {
  T cos, sin;
};

// The cosine and sine of an angle that is given in whole turns.
inline Phase<double> phaseOfTurns(double turns) {
  const double fraction = turns - std::floor(turns);
  const double quarters = std::floor(4 * fraction + 0.5);
  const double x = 2 * PI * (fraction - quarters / 4);
  double cos = 1;
  double sinc = 1;
  for (int k = 18; k > 0; k -= 2) {
    cos = 1 - x * x / (k * (k - 1)) * cos;
    sinc = 1 - x * x / (k * (k + 1)) * sinc;
  }
  if (quarters == 1) return {-x * sinc, cos};
  if (quarters == 2) return {-cos, -x * sinc};
  if (quarters == 3) return {x * sinc, -cos};
  return {cos, x * sinc};
}

template <class T>
struct Arc {
  T cos, sinc;  // cos x, and sin x / x
};

// Up to these x², the series below are exact to rounding. Nearly all turns of a step are tiny.
const double TINY_ARC = 1e-5;
const double SHORT_ARC = 0.01;

template <class T>
Arc<T> tinyArc(const T& xx) {
  return {1 - xx * (T(1. / 2) - xx * T(1. / 24)), 1 - xx * (T(1. / 6) - xx * T(1. / 120))};
}

template <class T>
Arc<T> shortArc(const T& xx) {
  const T cos = 1 - xx * (T(1. / 2) - xx * (T(1. / 24) - xx * (T(1. / 720) - xx * T(1. / 40320))));
  const T tail = T(1. / 120) - xx * (T(1. / 5040) - xx * T(1. / 362880));
  return {cos, 1 - xx * (T(1. / 6) - xx * tail)};
}

// The arc of the angle x, from x².
template <class T>
__attribute__((noinline)) Arc<T> arcOfSquare(T xx) {
  if (!(xx > T(TINY_ARC))) return tinyArc(xx);
  if (!(xx > T(SHORT_ARC))) return shortArc(xx);
  const double x = std::sqrt(double(xx));
  const Phase<double> phase = phaseOfTurns(x / (2 * PI));
  return {T(phase.cos), T(phase.sin / x)};
}

}  // namespace tinydem
