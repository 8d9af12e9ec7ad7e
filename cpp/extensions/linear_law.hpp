// A linear spring and dashpot, in place of Hertz and Mindlin's. The stiffnesses are the pair's own
// constants, and its damping coefficients are given for m* = 1.
#pragma once

#include "../tinydem.hpp"

namespace tinydem {

template <class T>
void linearSprings(Contact<T>& c) {
  const T damping = sqrt(1 / c.perM);  // √m*
  c.kn = c.law->kn;
  c.ks = c.law->ks;
  c.kt = c.law->kt;
  c.cn = c.law->cn * damping;
  c.cs = c.law->cs * damping;
}

}  // namespace tinydem
