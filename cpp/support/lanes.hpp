// Lanes<S, N> is N numbers of type S that behave as one: the physics is written for one contact or
// one grain, and works out N at a time.
//
// Lanes never mix, and the compiler may not fuse operations (-ffp-contract=off). So every width
// gives the same bits. Lanes that are wider than a register are two halves, whose instructions
// alternate. That hides the long waits for divisions and roots.
#pragma once

#include <type_traits>

#include "numbers.hpp"
#include "registers.hpp"

namespace tinydem {

template <class S, int N, bool FITS = N * sizeof(S) <= TINYDEM_REGISTER>
struct Lanes;

template <class S, int N, bool FITS = N * sizeof(S) <= TINYDEM_REGISTER>
struct Mask;  // the result of comparing lanes

template <class S, int N>
struct Mask<S, N, true> {
  typedef typename std::conditional<sizeof(S) == 8, std::int64_t, std::int32_t>::type Integer;
  typedef typename Register<Integer, N>::Type Bits;
  Bits v;
  friend Mask operator&(const Mask& a, const Mask& b) { return {a.v & b.v}; }
  friend Mask operator|(const Mask& a, const Mask& b) { return {a.v | b.v}; }
  friend Mask operator!(const Mask& a) { return {~a.v}; }
  friend unsigned bits(const Mask& a) { return signs(a.v); }
  friend bool any(const Mask& a) { return bits(a); }
};

template <class S, int N>
struct Mask<S, N, false> {
  Mask<S, N / 2> lo, hi;
  friend Mask operator&(const Mask& a, const Mask& b) { return {a.lo & b.lo, a.hi & b.hi}; }
  friend Mask operator|(const Mask& a, const Mask& b) { return {a.lo | b.lo, a.hi | b.hi}; }
  friend Mask operator!(const Mask& a) { return {!a.lo, !a.hi}; }
  friend unsigned bits(const Mask& a) { return bits(a.lo) | bits(a.hi) << N / 2; }
  friend bool any(const Mask& a) { return any(a.lo | a.hi); }
};

template <class S, int N>
struct Lanes<S, N, true> {
  typedef S Number;
  typedef Mask<S, N> Truth;
  typedef typename Truth::Bits Bits;
  typedef typename Register<S, N>::Type V;
  static const int COUNT = N;
  V v;

  Lanes() = default;
  Lanes(double all) : v(S(all) - V{}) {}
  explicit Lanes(const V& v) : v(v) {}
  // Left to itself, GCC copies records of lanes in pieces that are smaller than a register.
  Lanes(const Lanes& a) : v(a.v) {}
  Lanes& operator=(const Lanes& a) {
    v = a.v;
    return *this;
  }

  // From the other precision.
  template <class Other>
  explicit Lanes(const Lanes<Other, N, true>& a) {
    convert(v, a.v);
  }
  template <class Other>
  explicit Lanes(const Lanes<Other, N, false>& a) {
    join(v, Lanes<S, N / 2>(a.lo).v, Lanes<S, N / 2>(a.hi).v);
  }

  S operator[](int k) const { return v[k]; }
  void set(int k, S a) { v[k] = a; }
  template <int M>
  void set(int k, const Lanes<S, M, true>& part) {  // the lanes from k on
    typedef typename Lanes<S, M>::V Part __attribute__((may_alias));
    reinterpret_cast<Part*>(&v)[k / M] = part.v;
  }

  friend Lanes operator+(const Lanes& a, const Lanes& b) { return Lanes(a.v + b.v); }
  friend Lanes operator-(const Lanes& a, const Lanes& b) { return Lanes(a.v - b.v); }
  friend Lanes operator*(const Lanes& a, const Lanes& b) { return Lanes(a.v * b.v); }
  friend Lanes operator/(const Lanes& a, const Lanes& b) { return Lanes(a.v / b.v); }
  friend Lanes operator-(const Lanes& a) { return Lanes(-a.v); }
  friend Truth operator<(const Lanes& a, const Lanes& b) { return {Bits(a.v < b.v)}; }
  friend Truth operator<=(const Lanes& a, const Lanes& b) { return {Bits(a.v <= b.v)}; }
  friend Lanes choose(const Truth& m, const Lanes& a, const Lanes& b) {
    return Lanes(m.v ? a.v : b.v);
  }
  friend Lanes where(const Truth& m, const Lanes& a) { return Lanes(V(m.v & Bits(a.v))); }
  friend Lanes norm(const Lanes& a) { return Lanes(V(Bits(a.v) & ~Bits(-V{}))); }
  friend Lanes roughCubeRoot(const Lanes& a) {
    typedef typename Register<BitsOf<S>, N>::Type Unsigned;
    return Lanes(V(bitsOfCubeRoot<S>(Unsigned(a.v))));
  }
  friend Lanes sqrt(Lanes a) {
    takeRoots(a.v);
    return a;
  }
};

template <class S, int N>
struct Lanes<S, N, false> {
  typedef S Number;
  typedef Mask<S, N> Truth;
  typedef Lanes<S, N / 2> Half;
  static const int COUNT = N;
  Half lo, hi;

  Lanes() = default;
  Lanes(double all) : lo(all), hi(all) {}
  Lanes(const Half& lo, const Half& hi) : lo(lo), hi(hi) {}

  // From the other precision.
  template <class Other>
  explicit Lanes(const Lanes<Other, N, false>& a) : lo(a.lo), hi(a.hi) {}
  template <class Other>
  explicit Lanes(const Lanes<Other, N, true>& a) {
    Lanes<Other, N / 2> first, second;
    split(a.v, first.v, second.v);
    lo = Half(first);
    hi = Half(second);
  }

  S operator[](int k) const { return k < N / 2 ? lo[k] : hi[k - N / 2]; }
  template <class Part>
  void set(int k, const Part& a) {
    (k < N / 2 ? lo : hi).set(k % (N / 2), a);
  }

  friend Lanes operator+(const Lanes& a, const Lanes& b) { return {a.lo + b.lo, a.hi + b.hi}; }
  friend Lanes operator-(const Lanes& a, const Lanes& b) { return {a.lo - b.lo, a.hi - b.hi}; }
  friend Lanes operator*(const Lanes& a, const Lanes& b) { return {a.lo * b.lo, a.hi * b.hi}; }
  friend Lanes operator/(const Lanes& a, const Lanes& b) { return {a.lo / b.lo, a.hi / b.hi}; }
  friend Lanes operator-(const Lanes& a) { return {-a.lo, -a.hi}; }
  friend Truth operator<(const Lanes& a, const Lanes& b) { return {a.lo < b.lo, a.hi < b.hi}; }
  friend Truth operator<=(const Lanes& a, const Lanes& b) { return {a.lo <= b.lo, a.hi <= b.hi}; }
  friend Lanes choose(const Truth& m, const Lanes& a, const Lanes& b) {
    return {choose(m.lo, a.lo, b.lo), choose(m.hi, a.hi, b.hi)};
  }
  friend Lanes where(const Truth& m, const Lanes& a) {
    return {where(m.lo, a.lo), where(m.hi, a.hi)};
  }
  friend Lanes norm(const Lanes& a) { return {norm(a.lo), norm(a.hi)}; }
  friend Lanes sqrt(const Lanes& a) { return {sqrt(a.lo), sqrt(a.hi)}; }
};

// What follows from the above. The second argument may be a plain number.
#define TINYDEM_DERIVED(Result, name, a_type, expression)                  \
  template <class S, int N>                                                \
  Result name(a_type a, const typename std::decay<Lanes<S, N>>::type& b) { \
    return expression;                                                     \
  }
#define TINYDEM_LANES Lanes<S, N>
#define TINYDEM_MASK Mask<S, N>
TINYDEM_DERIVED(TINYDEM_MASK, operator>, const TINYDEM_LANES&, b < a)
TINYDEM_DERIVED(TINYDEM_MASK, operator>=, const TINYDEM_LANES&, b <= a)
TINYDEM_DERIVED(TINYDEM_LANES, min, const TINYDEM_LANES&, choose(a < b, a, b))
TINYDEM_DERIVED(TINYDEM_LANES, max, const TINYDEM_LANES&, choose(b < a, a, b))
TINYDEM_DERIVED(TINYDEM_LANES&, operator+=, TINYDEM_LANES&, a = a + b)
TINYDEM_DERIVED(TINYDEM_LANES&, operator-=, TINYDEM_LANES&, a = a - b)
TINYDEM_DERIVED(TINYDEM_LANES&, operator*=, TINYDEM_LANES&, a = a * b)
#undef TINYDEM_DERIVED
#undef TINYDEM_LANES
#undef TINYDEM_MASK

template <class S, int N>
Lanes<S, N> square(const Lanes<S, N>& a) {
  return a * a;
}

template <class S>
using Widest = Lanes<S, TINYDEM_REGISTER / sizeof(S)>;  // one register

template <class T>
typename T::Truth firstLanes(int count) {
  T index = 0;
  TINYDEM_UNROLL for (int k = 0; k < T::COUNT; k++) index.set(k, typename T::Number(k));
  return index < T(count);
}

template <class S, int N>
constexpr bool isSingle(const Lanes<S, N>&) {
  return sizeof(S) == sizeof(float);
}

template <class T>
TINYDEM_COLD void widenArcs(const T& xx, Arc<T>& arc) {
  const Arc<T> wider = shortArc(xx);
  arc = {choose(xx > TINY_ARC, wider.cos, arc.cos), choose(xx > TINY_ARC, wider.sinc, arc.sinc)};
  for (unsigned lanes = bits(xx > SHORT_ARC); lanes; lanes &= lanes - 1) {
    const int k = __builtin_ctz(lanes);
    const Arc<typename T::Number> one = arcOfSquare(xx[k]);
    arc.cos.set(k, one.cos);
    arc.sinc.set(k, one.sinc);
  }
}

template <class S, int N>
Arc<Lanes<S, N>> arcOfSquare(const Lanes<S, N>& xx) {
  const Arc<Lanes<S, N>> arc = tinyArc(xx);
  if (__builtin_expect(!any(xx > TINY_ARC), 1)) return arc;
  Arc<Lanes<S, N>> wider = arc;  // Copies for the call let the others stay in registers.
  widenArcs(Lanes<S, N>(xx), wider);
  return wider;
}

}  // namespace tinydem
