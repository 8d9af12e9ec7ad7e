// Takes a run of clumps through their motion, with a clump in each lane. The lanes go through their
// members in step, so each clump sums its loads in the order of its rows.
#pragma once

#include "../extensions/virial.hpp"
#include "motion_sweep.hpp"

namespace tinydem {

template <class S>  // the precision of the sums
class ClumpSweep {
 public:
  std::vector<int> strays;  // slots

  explicit ClumpSweep(const Engine& e) : e(e) {}

  // Moves the clumps from `first` to below `end`, and clears their members' sums.
  TINYDEM_HOT void sweep(Sum<S>* sums, int first, int end) {
    const Rules rules = e.rules;
    const Cell cell = *e.cell;
    for (; first < end; first += N) {
      int most = 0;
      TINYDEM_UNROLL for (int k = 0; k < N; k++) {
        at[k] = &e.clumps->table[std::min(first + k, end - 1)];
        most = std::max(most, at[k]->count);
      }
      lanes = std::min(end - first, int(N));
      const LoadOf<T> load = sumLoads(sums, most);
      ClumpOf<T> c = gatherClumps();
      moveClump(c, load, rules, cell);
      scatterClumps(c);
      if (any(cell.isOutside(c.x))) c = wrapped();
      placeMembers(c, most);
    }
  }

 private:
  static const int N = MotionSweep<S>::N;
  typedef Lanes<Real, N> T;
  const Engine& e;
  Clump* at[N];
  int lanes;  // Those beyond repeat the last clump.

  ClumpOf<T> gatherClumps() const {
    Particle* own[N];
    TINYDEM_UNROLL for (int k = 0; k < N; k++) own[k] = at[k];
    ClumpOf<T> c;
    gatherParticles(c, own);
    const Four<T> momentum = gatherFour<T>([&](int k) { return &at[k]->L.x; });
    c.L = momentum.vector;
    c.mass = momentum.number;
    c.perInertia = gatherSymmetric<T>([&](int k) { return &at[k]->perInertia; });
    return c;
  }

  void scatterClumps(const ClumpOf<T>& c) const {
    Particle* own[N];
    TINYDEM_UNROLL for (int k = 0; k < N; k++) own[k] = at[k];
    scatterParticles(c, own);
    scatterFour(c.L, c.mass, [&](int k) { return &at[k]->L.x; });
    TINYDEM_UNROLL for (int k = 0; k < N; k++) own[k] = &at[k]->placed;
    scatterParticles(c, own);
  }

  TINYDEM_COLD ClumpOf<T> wrapped() const {
    for (int k = 0; k < lanes; k++) {
      e.cell->wrap(*at[k]);
      at[k]->placed = *at[k];
    }
    return gatherClumps();
  }

  // A lane whose clump has no more members takes the empty row, and the empty sum after the last.
  LoadOf<T> sumLoads(Sum<S>* sums, int most) const {
    const Member* members = membersOf(*e.rows);
    const bool held = e.cell->deforms;
    LoadOf<T> total{};
    Vector<T> inner{};
    for (int n = 0; n < most; n++) {
      int row[N];
      Sum<S>* sum[N];
      TINYDEM_UNROLL for (int k = 0; k < N; k++) {
        row[k] = n < at[k]->count ? at[k]->first + n : GONE;
        sum[k] = sums + (n < at[k]->count ? members[row[k]].slot : e.rows->slots());
      }
      const auto narrow = gatherLoads<Lanes<S, N>>([&](int k) { return sum[k]; });
      TINYDEM_UNROLL for (int k = 0; k < N; k++) if (row[k] != GONE) clear(*sum[k]);
      const Vector<T> arm = gatherFour<T>([&](int k) { return &members[row[k]].arm.x; }).vector;
      LoadOf<T> load = {as<T>(narrow.force), as<T>(narrow.torque)};
      if (held) inner += alongAxes(load.force, arm);
      if (e.rows->applied) addApplied(load, *e.rows, row);
      total.force += load.force;
      total.torque += load.torque + cross(arm, load.force);
    }
    for (int k = 0; held && k < lanes; k++) at[k]->inner = lane(inner, k);
    return total;
  }

  // A lane whose clump has no more members repeats its last.
  void placeMembers(const ClumpOf<T>& c, int most) {
    Member* members = membersOf(*e.rows);
    Particle* particles = e.rows->particles.data();
    const Sphere* anchors = e.neighbors->anchors();
    const Reference& reference = e.neighbors->reference;
    const Posture<T> posture(c);
    for (int n = 0; n < most; n++) {
      Member* own[N];
      Particle* to[N];
      TINYDEM_UNROLL for (int k = 0; k < N; k++) {
        const int row = at[k]->first + std::min(n, at[k]->count - 1);
        own[k] = members + row;
        to[k] = particles + row;
      }
      const Four<T> given = gatherFour<T>([&](int k) { return &own[k]->offset.x; });
      MemberOf<T> m;
      m.offset = given.vector;
      m.R = given.number;
      m.mass = gatherFour<T>([&](int k) { return &own[k]->arm.x; }).number;
      const ParticleOf<T> p = placeMember<T>(m, c, posture);
      scatterParticles(p, to);
      scatterFour(m.arm, m.mass, [&](int k) { return &own[k]->arm.x; });
      scatterSymmetric(m.yield, [&](int k) { return &own[k]->yield; });

      const Four<T> anchor = gatherFour<T>([&](int k) { return &anchors[own[k]->slot].x.x; });
      auto special = !reference.isInside(p.x, p.R, anchor.vector, anchor.number);
      if (e.cell->axes) special = special | e.cell->isOutside(p.x);
      if (any(special)) attend(n, bits(special));
    }
  }

  TINYDEM_COLD void attend(int n, unsigned special) {
    for (; special; special &= special - 1) {
      const int k = __builtin_ctz(special);
      const int row = at[k]->first + std::min(n, at[k]->count - 1);
      const int slot = membersOf(*e.rows)[row].slot;
      e.cell->wrap(e.rows->particles[row]);
      if (k < lanes && n < at[k]->count && e.neighbors->hasStrayed(slot)) strays.push_back(slot);
    }
  }
};

}  // namespace tinydem
