// Bridges of liquid, after Willett et al. (2000) and Lian et al. (1993). One forms at touch, and
// pulls until the gap passes `rupture`. Across a gap there is no other force, and no spring.
#pragma once

#include "../tinydem.hpp"

namespace tinydem {

// This comes after the frictions, whose limits leave the pull out.
template <class T>
void addBridge(Contact<T>& c, const Rules& rules) {
  const auto solid = c.holds;
  const auto bridged = (solid | (*c.bond >= BRIDGE)) & (-c.delta < c.law->rupture);
  const T Rh = 2 * c.R;
  const T s = max(-c.delta, 0) * sqrt(Rh * c.law->perVolume);
  const T pull = c.law->capillary * Rh / (1 + s * (1.05 + 2.5 * s));
  c.holds = solid | bridged;
  *c.bond = choose(solid, T(NECK), T(BRIDGE));

  const auto ifSolid = [&](Vector<T>& a) { a = choose(solid, a, Vector<T>{}); };
  c.fn = choose(solid, c.fn, T(0)) - choose(bridged, pull, T(0));
  c.a = choose(solid, c.a, T(0));
  if (rules.sliding) {
    ifSolid(c.fs);
    ifSolid(*c.us);
  }
  if (rules.rolling) {
    ifSolid(c.fr);
    ifSolid(*c.ur);
  }
  if (rules.twisting) {
    c.ft = choose(solid, c.ft, T(0));
    *c.ut = choose(solid, *c.ut, T(0));
  }
  if (rules.kinetic) *c.slipping = choose(solid, *c.slipping, T(0));
}

}  // namespace tinydem
