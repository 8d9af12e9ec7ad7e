// Takes in what was written to the particles from outside. It runs before each call of a user's, so
// it must cost much less than a step.
#pragma once

#include "../extensions/clump_edits.hpp"
#include "motion_sweep.hpp"
#include "sweeps.hpp"

namespace tinydem {

// Checks and wraps the particles one by one.
TINYDEM_COLD inline void settleIn(Engine& e) {
  const Rows& rows = *e.rows;
  for (int row = 0; row < rows.size(); row++) {
    Particle& p = rows.particles[row];
    const Load load = rows.applied ? (*rows.applied)[row] : Load{};
    if (!(p.R > 0) || !isFinite(p) || !std::isfinite(dot(load.force + load.torque, {1, 1, 1})))
      throw Fault{Fault::INVALID, row, -1};
    e.cell->wrap(p);
  }
}

// Notes the particles that have left their anchors. Returns whether all are valid and wrapped.
TINYDEM_HOT inline bool findStrays(Engine& e) {
  const int N = MotionSweep<Real>::N;
  typedef Lanes<Real, N> T;
  const Rows& rows = *e.rows;
  const Cell cell = *e.cell;
  const Reference reference = e.neighbors->reference;
  const Sphere* anchors = e.neighbors->anchors();
  const int end = rows.slots();
  unsigned odd = 0;
  e.neighbors->strays.clear();
  for (int slot = 0; slot < end; slot += N) {
    Particle* at[N];
    unsigned present = 0;
    TINYDEM_UNROLL for (int k = 0; k < N; k++) {
      const int row = slot + k < end ? rows.order[slot + k] : GONE;
      at[k] = &rows.particles[row];
      present |= unsigned(row != GONE) << k;
    }
    ParticleOf<T> p;
    gatherParticles(p, at);
    const Four<T> anchor = gatherFour<T>([&](int k) { return &anchors[slot + k].x.x; });
    const Vector<T> all = p.x + p.v + p.w + p.q.v;
    const auto sound = (p.R > 0) & (norm(all.x + all.y + all.z + p.q.s + p.R) < T(INF));
    odd |= present & bits((!sound) | cell.isOutside(p.x));
    unsigned strays = present & ~bits(reference.isInside(p.x, p.R, anchor.vector, anchor.number));
    for (; strays; strays &= strays - 1)
      e.neighbors->strays.push_back(slot + __builtin_ctz(strays));
  }
  return !odd;
}

// Sets `sole` to the material of all particles, or to -1 if they have several.
inline Census takeCensus(Engine& e, int& sole) {
  const Rows& rows = *e.rows;
  Neighbors& neighbors = *e.neighbors;
  updateClumps(e, false);
  const std::size_t known = neighbors.strays.size();
  if (neighbors.stale || rows.applied || !findStrays(e)) {
    settleIn(e);
    if (!neighbors.stale) findStrays(e);
  }
  const std::size_t materials = e.substances.size();
  Census census = {std::vector<Real>(materials, INF), std::vector<Real>(materials, 0),
                   neighbors.stale || neighbors.strays.size() > known};
  bool alike = true;
  for (int row = 0; row < rows.size(); row++) {
    Particle& p = rows.particles[row];
    const Label& label = rows.labels[row];
    if (!isMember(rows, row)) e.weigh(p, label);
    if (p.R < census.smallest[label.material]) census.smallest[label.material] = p.R;
    if (p.R > census.largest[label.material]) census.largest[label.material] = p.R;
    alike &= label.material == rows.labels[0].material;
  }
  sole = alike && rows.size() ? rows.labels[0].material : -1;
  return census;
}

}  // namespace tinydem
