// The contacts' part in the stress that a deforming cell holds.
#pragma once

#include "../tinydem.hpp"

namespace tinydem {

// What the contacts of a step add to the stress along each axis, times the volume, and how that
// changes with the strain rate within a step.
template <class T>
struct VirialOf {
  Vector<T> stress;      // [M L²/T²]
  Vector<T> resistance;  // [M L²/T]
};

template <class T>
Vector<T> alongAxes(const Vector<T>& a, const Vector<T>& b) {
  return {a.x * b.x, a.y * b.y, a.z * b.z};
}

template <class T>
VirialOf<T> virialOf(const Contact<T>& c, const Rules& rules) {
  const T normal = T((rules.linear ? 1 : 1.5) * rules.dt) * c.kn + c.cn;
  const T sliding = choose(c.law->mus > 0, T(rules.dt) * c.ks + c.cs, T(0));
  const Vector<T> share =
      (normal - sliding) * alongAxes(c.n, c.n) + Vector<T>{sliding, sliding, sliding};
  const Vector<T> resistance = alongAxes(share, alongAxes(c.gap, c.gap));
  return {choose(c.holds, alongAxes(c.onI.force, c.gap), Vector<T>{}),
          choose(c.holds & (c.a > 0), resistance, Vector<T>{})};
}

}  // namespace tinydem
