// Sliding friction that is weaker in motion than at rest.
//
// A contact sticks until its force passes mus |fn|, and then slips at muk |fn|. Whether it sticks
// again is judged by the spring of the step's end, in every model. With the late spring of PAPER,
// any slowing would make it stick, and the force would saw between the two limits.
#pragma once

#include "../tinydem.hpp"

namespace tinydem {

template <class T>
void staticAndKineticFriction(Contact<T>& c, const Rules& rules) {
  const auto slipped = (*c.slipping > 0) & (c.law->muk < c.law->mus);
  const T lead = rules.model == CORRECTED ? T(rules.dt) : choose(slipped, T(rules.dt), T(0));
  const Vector<T> trial = -c.ks * *c.us - (c.cs + c.ks * lead) * c.vs;
  const T size = norm(trial);
  const T kinetic = c.law->muk * c.load;
  const auto slips = size > choose(slipped, kinetic, c.law->mus * c.load);
  c.fs = choose(slips, kinetic / size, T(1)) * trial;
  *c.us = choose(slips, -1 / c.ks * (c.fs + c.cs * c.vs), *c.us + T(rules.dt) * c.vs);
  *c.slipping = choose(slips, T(1), T(0));
}

}  // namespace tinydem
