// Copies the fields of the engine's records into lanes, and back. This is the only file that knows
// in which order the fields lie.
#pragma once

#include "clump_table.hpp"
#include "grid.hpp"
#include "transpose.hpp"

namespace tinydem {

template <class T>
Vec lane(const Vector<T>& a, int k) {
  return {Real(a.x[k]), Real(a.y[k]), Real(a.z[k])};
}

template <class T>
void setLane(Vector<T>& a, int k, const Vec& value) {
  a.x.set(k, typename T::Number(value.x));
  a.y.set(k, typename T::Number(value.y));
  a.z.set(k, typename T::Number(value.z));
}

template <class T>
struct Four {  // a vector, and the number that follows it
  Vector<T> vector;
  T number;
};

template <class T, class At>
Four<T> gatherFour(const At& at) {
  T c[4];
  gather(c, at);
  return {{c[0], c[1], c[2]}, c[3]};
}

// N bodies as one. A field is fetched when it is asked for, so few registers are in use at a time.
template <int N>
struct Bodies {
  typedef Lanes<Real, N> T;
  const Body* at[N];

  Four<T> place() const {
    return gatherFour<T>([&](int k) { return &at[k]->x.x; });
  }
  Four<T> motion() const {
    return gatherFour<T>([&](int k) { return &at[k]->v.x; });
  }
  Four<T> spin() const {
    return gatherFour<T>([&](int k) { return &at[k]->w.x; });
  }
  Vector<T> x() const { return place().vector; }
  T R() const { return place().number; }
  Vector<T> v() const { return motion().vector; }
  T perM() const { return motion().number; }
  Vector<T> w() const { return spin().vector; }
  T perI() const { return spin().number; }
};

// Sets the lanes from k on.
template <class T, class Part>
void setLanes(Meeting<T>& to, int k, const Meeting<Part>& from) {
  const auto set = [k](Vector<T>& a, const Vector<Part>& b) {
    a.x.set(k, b.x);
    a.y.set(k, b.y);
    a.z.set(k, b.z);
  };
  static_assert(sizeof to == 17 * sizeof(T), "each field must be copied here");
  set(to.gap, from.gap);
  to.excess.set(k, from.excess);
  to.Ri.set(k, from.Ri);
  to.Rj.set(k, from.Rj);
  to.perM.set(k, from.perM);
  set(to.dv, from.dv);
  to.perI.set(k, from.perI);
  set(to.wi, from.wi);
  set(to.wj, from.wj);
}

template <class T>
void gatherParticles(ParticleOf<T>& p, Particle* const* at) {
  T c[16];
  gather(c, [&](int k) { return &at[k]->x.x; });
  p.x = {c[0], c[1], c[2]};
  p.R = c[3];
  p.v = {c[4], c[5], c[6]};
  p.perM = c[7];
  p.w = {c[8], c[9], c[10]};
  p.perI = c[11];
  p.q = {c[12], {c[13], c[14], c[15]}};
}

template <class T>
void scatterParticles(const ParticleOf<T>& p, Particle* const* at) {
  const T c[16] = {p.x.x, p.x.y, p.x.z, p.R,    p.v.x, p.v.y,   p.v.z,   p.perM,
                   p.w.x, p.w.y, p.w.z, p.perI, p.q.s, p.q.v.x, p.q.v.y, p.q.v.z};
  scatter(c, [&](int k) { return &at[k]->x.x; });
}

inline bool usesExtendedLaws(const Rules& rules) {
  return rules.kinetic || rules.adhesive || rules.wet;
}

// What lies beyond the paper is fetched only if it is `extended`.
template <class T, class At>
void gatherLaws(LawOf<T>& law, bool extended, const At& at) {
  T c[8];
  gather(c, [&](int k) { return &at(k)->kn; });
  law.kn = c[0];
  law.ks = c[1];
  law.kt = c[2];
  law.cn = c[3];
  law.cs = c[4];
  law.mus = c[5];
  law.mur = c[6];
  law.mut = c[7];
  if (!extended) return;
  gather(c, [&](int k) { return &at(k)->muk; });
  law.muk = c[0];
  law.w = c[1];
  law.capillary = c[2];
  law.perVolume = c[3];
  law.rupture = c[4];
}

template <class T, class From>
LawOf<T> as(const LawOf<From>& a) {
  return {T(a.kn),  T(a.ks),  T(a.kt), T(a.cn),        T(a.cs),        T(a.mus),     T(a.mur),
          T(a.mut), T(a.muk), T(a.w),  T(a.capillary), T(a.perVolume), T(a.rupture), {}};
}

// The sum of the loads on a particle: force, torque, and padding to whole pieces.
template <class S>
struct alignas(16) Sum {
  S part[sizeof(S) == 8 ? 6 : 8];
  void operator+=(const Sum& more) {
    for (int n = 0; n < 6; n++) part[n] += more.part[n];
  }
};

template <class S>
void clear(Sum<S>& sum) {
  const int E = pieceFor<S>();
  TINYDEM_UNROLL for (unsigned n = 0; n < sizeof sum / sizeof(S); n += E) {
    Write::put(sum.part + n, typename Piece<S, E>::V{});
  }
}

template <class T, class At>
LoadOf<T> gatherLoads(const At& at) {
  T c[6];
  gather(c, [&](int k) { return at(k)->part; });
  return {{c[0], c[1], c[2]}, {c[3], c[4], c[5]}};
}

template <class T>
LoadOf<T> gatherSums(const Sum<typename T::Number>* sums) {
  return gatherLoads<T>([&](int k) { return sums + k; });
}

template <class T, class At>
Symmetric<T> gatherSymmetric(const At& at) {
  T c[6];
  gather(c, [&](int k) { return &at(k)->xx; });
  return {c[0], c[1], c[2], c[3], c[4], c[5]};
}

template <class T, class At>
void scatterFour(const Vector<T>& vector, const T& number, const At& at) {
  const T c[4] = {vector.x, vector.y, vector.z, number};
  scatter(c, at);
}

// It may write two numbers of padding.
template <class T, class At>
void scatterSymmetric(const Symmetric<T>& S, const At& at) {
  const T c[6] = {S.xx, S.yy, S.zz, S.xy, S.yz, S.zx};
  scatter(c, [&](int k) { return &at(k)->xx; });
}

// Adds the loads of the contacts that hold to the sums at toI(k) and toJ(k), lane after lane.
template <bool BOTH, class T, class ToI, class ToJ>
void addLoads(const Contact<T>& c, const ToI& toI, const ToJ& toJ) {
  const auto held = [&](const T& a) { return where(c.holds, a); };
  const LoadOf<T>&i = c.onI, &j = c.onJ;
  const T onI[6] = {held(i.force.x),  held(i.force.y),  held(i.force.z),
                    held(i.torque.x), held(i.torque.y), held(i.torque.z)};
  const T onJ[6] = {held(j.force.x),  held(j.force.y),  held(j.force.z),
                    held(j.torque.x), held(j.torque.y), held(j.torque.z)};
  scatter<Add, BOTH>(
      onI, onJ, [&](int k) { return toI(k)->part; }, [&](int k) { return toJ(k)->part; });
}

}  // namespace tinydem
