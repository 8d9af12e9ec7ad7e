// The loads on each element of a tracked wall, summed over time.
#pragma once

#include "../tinydem.hpp"

namespace tinydem {

struct FaceLoad {           // Each is a sum over steps, times dt.
  Vector<double> force;     // on the wall [M L/T]
  Vector<double> friction;  // its part along the surface
  double normal;            // its part against the surface
  double wear;              // normal force × slip [M L²/T²]
};

struct WallLoads {
  std::vector<FaceLoad> elements;
  double duration;  // [T]
};

template <class T>
struct Rubbing {  // of a contact on a wall, in one step
  Vector<T> force, friction;
  T normal, wear;
};

// While a contact sticks, its sliding velocity only stretches the spring, and wears nothing. It
// slips if its advanced spring and its dashpot reach Coulomb's limit.
template <class T>
Rubbing<T> rubbingOf(const Contact<T>& c, const Rules& rules) {
  const T normal = c.share * c.fn;
  const T wear = max(normal, 0) * norm(c.vs);
  if (!rules.sliding) return {-c.onI.force, {}, normal, wear};
  const T mu = rules.kinetic ? choose(*c.slipping > 0, c.law->muk, c.law->mus) : c.law->mus;
  const auto slips = square(c.ks * *c.us + c.cs * c.vs) >= square(0.999 * mu * c.load);
  return {-c.onI.force, -c.share * c.fs, normal, choose(slips, wear, T(0))};
}

inline void addRubbing(FaceLoad& sum, const Rubbing<double>& more, double dt) {
  sum.force += dt * more.force;
  sum.friction += dt * more.friction;
  sum.normal += dt * more.normal;
  sum.wear += dt * more.wear;
}

}  // namespace tinydem
