// Surfaces that attract each other, with the work of adhesion w: the theories of Johnson, Kendall
// and Roberts (JKR), and of Derjaguin, Muller and Toporov (DMT).
#pragma once

#include "../tinydem.hpp"

namespace tinydem {

// JKR's contact radius solves δ = a²/R − √(2π w a / E). With κ = 2π w / (E R) and t = 4δ/R, this
// quartic has the resolvent z³ + t z = κ. The textbook root cancels to NaN near break-off and at a
// small w, so z is found by Newton's method. A neck forms at touch, and lasts while (−t)³ < 27κ²/4.
template <class T>
void jkrContactArea(const Batch<T>& contacts) {
  T kappa[BATCH], t[BATCH], z[BATCH];
  const int count = int(contacts.last - contacts.first);
  for (int k = 0; k < count; k++) {
    Contact<T>& c = contacts.first[k];
    const T perER = 1 / (c.law->kn * c.R);  // 3/4 of 1 / (E R)
    const T exact = 8 * PI / 3 * c.law->w * perER;
    t[k] = 4 * c.delta * (c.law->kn * perER);
    c.holds = c.holds | ((*c.bond >= NECK) & (-t[k] * square(t[k]) < 6.75 * square(exact)));
    *c.bond = choose(c.holds, T(NECK), *c.bond);
    kappa[k] = max(exact, isSingle(exact) ? 1e-18 : 1e-60);  // Its square must not vanish.
    const T scale = square(square(roughCubeRoot(kappa[k]))) + square(max(t[k], 0));
    z[k] = sqrt(square(kappa[k]) / scale + max(-t[k], 0));
  }
  for (int round = isSingle(z[0]) ? 4 : 5; round > 0; round--)
    for (int k = 0; k < count; k++)
      z[k] = (2 * z[k] * square(z[k]) + kappa[k]) / (3 * square(z[k]) + t[k]);
  for (int k = 0; k < count; k++) {
    Contact<T>& c = contacts.first[k];
    const T rest = max(2 * sqrt(max(square(z[k]) + t[k], 0)) - z[k], 0);
    c.a = c.R / 4 * (z[k] + rest + 2 * sqrt(z[k] * rest));  // R/4 (√z + √rest)²
  }
}

// JKR's force is 2 E a (δ − a²/(3R)), and its strongest pull is Fc = 3/2 π w R. DMT's is Hertz's
// less 2π w R. Friction acts as if the attraction were a load.
template <class T>
void addAdhesion(Contact<T>& c, const Rules& rules) {
  if (rules.cohesion == JKR) {
    c.fn += c.kn / 2 * (c.delta - square(c.a) / c.R);
    c.load = norm(c.fn + 3 * PI * c.law->w * c.R);
  } else {
    c.fn -= 2 * PI * c.law->w * c.R;
  }
}

// A little more than the gap δc = 3/4 (π² w² R / E²)^(1/3) at which a neck breaks.
inline Real longestNeck(const Law& law, Real R) {
  return law.w > 0 ? Real(0.82) * roughCubeRoot(R * square(Real(4 * PI / 3) * law.w / law.kn)) : 0;
}

}  // namespace tinydem
