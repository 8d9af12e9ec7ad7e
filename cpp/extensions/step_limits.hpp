// The largest time step that the present contacts allow.
//
// A mode with stiffness A and damping B, both per inertia, is stable while A dt² + 2 B dt < 4. Each
// contact has four modes of its own. In a packing, the fastest mode involves all contacts of some
// grain, so their sum counts too.
//
// In PAPER and REVISED a friction's spring acts one step late, which takes k dt from its damping c.
// A contact that sticks then feeds energy in whenever k dt > c.
#pragma once

#include <limits>

#include "free_walls.hpp"

namespace tinydem {

struct Mode {
  double k, c;  // a spring and its dashpot
  friend Mode operator*(double s, const Mode& a) { return {s * a.k, s * a.c}; }
  friend Mode operator+(const Mode& a, const Mode& b) { return {a.k + b.k, a.c + b.c}; }
  double rate() const { return (c + sqrt(c * c + 4 * k)) / 4; }  // 1 / dt, for an inertia of 1
};

struct Springs {  // of one contact. A friction whose coefficient is 0 has none.
  Mode normal, sliding, rolling, twisting;  // the last two per angle
  double perM, perI;
  double share;  // of a wall's patch
};

template <class T>
Springs springsOf(const Contact<T>& c, int k, const Rules& rules, bool atWall) {
  const bool paper = rules.model == PAPER;
  const double rollingLevers = double(c.r[k]) * (paper ? c.R : c.r)[k];
  const double twistingLevers = square(double((paper ? c.R : c.a)[k]));
  Springs s{};
  s.normal = {(rules.linear ? 1 : 1.5) * c.kn[k], c.cn[k]};  // Hertz's slope is 3/2 kn.
  if (c.law->mus[k] > 0) s.sliding = {c.ks[k], c.cs[k]};
  if (c.law->mur[k] > 0) s.rolling = rollingLevers * Mode{c.kn[k], c.cn[k]};
  if (c.law->mut[k] > 0) s.twisting = twistingLevers * Mode{c.kt[k], c.ct[k]};
  s.share = atWall ? c.share[k] : 1;
  s.perM = s.share * c.perM[k];
  s.perI = s.share * c.perI[k];
  return s;
}

struct GrainModes {  // per inertia, summed over a grain's contacts and averaged over directions
  Mode shifting, turning;
};

// A neighbour that swings the other way doubles a spring, unless it is much heavier.
inline GrainModes modesOf(const Springs& s, const Body& p) {
  const Mode shifting = s.normal + 2 * s.sliding;
  const Mode turning = 2 * square(double(p.R)) * s.sliding + 2 * s.rolling + s.twisting;
  return {std::min(2. * p.perM, s.perM) / 3 * shifting,
          std::min(2. * p.perI, s.perI) / 3 * turning};
}

typedef std::array<Mode, 6> WallModes;  // per inertia, in each direction of a wall that grains move

// Adds a contact at a point, with the normal n. All of them push the wall at once.
inline void addModes(WallModes& modes, const WallBody& body, const Springs& s, const Vec& point,
                     const Vec& n) {
  for (int k = 0; k < 6; k++) {
    Six unit{};
    unit[k] = 1;
    const Vec shift = unit.linear + cross(unit.angular, point - body.x);
    const double pressed = square(dot(shift, n));
    const double twisted = square(dot(unit.angular, n));
    const Mode sum = pressed * s.normal + (square(shift) - pressed) * s.sliding +
                     twisted * s.twisting + (square(unit.angular) - twisted) * s.rolling;
    modes[k] = modes[k] + s.share * body.yield.row[k][k] * sum;
  }
}

struct StepLimits {
  double late = std::numeric_limits<double>::infinity();  // the least c / k of a late spring [T]
  std::int64_t lateContacts = 0;                          // with k dt > c
  double wallRate = 0;  // the same as the next, for the walls that grains move
  double rate = 0;      // 1 / the largest safe step [1/T]
  std::int64_t contacts = 0;

  void note(const Springs& s, const Rules& rules) {
    contacts++;
    const Mode rocking = 3.5 * s.perM * s.sliding + s.perI * s.rolling;  // 7/2 = 1 + m R²/I
    for (const Mode& mode : {s.perM * s.normal, rocking, s.perI * s.twisting})
      noteMode(mode, ALONE);
    if (rules.model == CORRECTED) return;
    bool feeds = false;
    for (const Mode& mode : {s.sliding, s.rolling, s.twisting}) {
      if (mode.k > 0 && mode.c < late * mode.k) late = mode.c / mode.k;
      feeds |= mode.k * rules.dt > mode.c;
    }
    lateContacts += feeds;
  }

  void note(const GrainModes& modes) {
    noteMode(modes.shifting, PACKED);
    noteMode(modes.turning, PACKED);
  }

  void note(const WallModes& modes) {
    for (const Mode& mode : modes) wallRate = std::max(wallRate, mode.rate() / WALL);
  }

 private:
  // The shares of the step at which a mode grows that are safe. A contact's own bound is exact. In
  // pressed beds, forces are off by 1 to 5% at 1.2 times a grain's.
  static constexpr double ALONE = 0.8, PACKED = 1, WALL = 0.7;

  void noteMode(const Mode& mode, double share) {
    const double known = share * rate;
    if (mode.k + 2 * mode.c * known > 4 * known * known) rate = mode.rate() / share;
  }
};

}  // namespace tinydem
