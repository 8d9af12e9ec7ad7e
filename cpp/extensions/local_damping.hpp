// Cundall's local damping. Along each axis it takes a share from a force that speeds a grain up,
// and adds that share to one that slows it down. It leaves a state of rest as it is.
#pragma once

#include "../tinydem.hpp"

namespace tinydem {

template <class T>
void dampLocally(Vector<T>& a, const Vector<T>& v, const Rules& rules) {
  const auto damp = [&](T& a, const T& v) {
    const T now = v + T(rules.dt / 2) * a;  // v is half a step old.
    a -= choose(now < 0, T(-rules.damping), T(rules.damping)) * norm(a);
  };
  damp(a.x, v.x);
  damp(a.y, v.y);
  damp(a.z, v.z);
}

}  // namespace tinydem
