// Takes a run of slots through their motion, and notes those that need more: a wrap, a sink or a
// new anchor.
#pragma once

#include "foresight.hpp"
#include "neighbors.hpp"
#include "records.hpp"

namespace tinydem {

template <class T>
void addApplied(LoadOf<T>& load, const Rows& rows, const int* row) {
  Sum<Real> applied[T::COUNT];
  for (int k = 0; k < T::COUNT; k++) {
    const Load& own = (*rows.applied)[row[k]];
    applied[k] = {
        {own.force.x, own.force.y, own.force.z, own.torque.x, own.torque.y, own.torque.z}};
  }
  const LoadOf<T> more = gatherSums<T>(applied);
  load.force += more.force;
  load.torque += more.torque;
}

template <class S>  // the precision of the sums
class MotionSweep {
 public:
  static const int N = Widest<Real>::COUNT > 4 ? Widest<Real>::COUNT : 4;
  std::vector<int> strays;   // slots
  std::vector<int> leaving;  // rows

  explicit MotionSweep(const Engine& e) : e(e) {}

  // Noting a slot must not run out of memory halfway through a step.
  void prepare(int count) {
    strays.clear();
    leaving.clear();
    makeRoom(strays, count);
    if (!e.sinks.empty()) makeRoom(leaving, count);
  }

  // Moves the slots from `first` to below `end`, and clears their sums.
  TINYDEM_HOT void sweep(Sum<S>* sums, int first, int end) {
    typedef Lanes<Real, N> T;
    const Rows& rows = *e.rows;
    const Rules rules = e.rules;
    const Cell cell = *e.cell;
    const Reference reference = e.neighbors->reference;
    const Sphere* anchors = e.neighbors->anchors();
    Particle* const particles = rows.particles.data();
    const bool clumps = e.clumps->size();
    const int* order = (clumps ? e.clumps->looseOrder : rows.order).data();
    const int lastAhead = isLarge(rows) ? end - AHEAD - N : -1;
    Particle spare = particles[GONE];
    for (int slot = first; slot < end; slot += N) {
      Particle* at[N];
      int rowsOfLast[N];
      const int* row = order + slot;
      if (slot <= lastAhead) {
        TINYDEM_UNROLL for (int k = 0; k < N; k++) prefetch(particles[row[AHEAD + k]]);
      } else if (slot + N > end) {
        for (int k = 0; k < N; k++) rowsOfLast[k] = slot + k < end ? row[k] : GONE;
        row = rowsOfLast;
      }
      if (clumps && std::count(row, row + N, GONE) == N) continue;
      TINYDEM_UNROLL for (int k = 0; k < N; k++) {
        at[k] = row[k] == GONE ? &spare : particles + row[k];
      }
      const LoadOf<Lanes<S, N>> sum = gatherSums<Lanes<S, N>>(sums + slot);
      TINYDEM_UNROLL for (int k = 0; k < N; k++) clear(sums[slot + k]);
      LoadOf<T> load = {as<T>(sum.force), as<T>(sum.torque)};
      if (rows.applied) addApplied(load, rows, row);
      ParticleOf<T> p;
      gatherParticles(p, at);
      move(p, load, rules, cell);
      scatterParticles(p, at);

      // A spin that is not finite shows in the orientation.
      const Four<T> anchor = gatherFour<T>([&](int k) { return &anchors[slot + k].x.x; });
      auto special =
          !(reference.isInside(p.x, p.R, anchor.vector, anchor.number) & (p.q.s <= p.q.s));
      if (cell.axes) special = special | cell.isOutside(p.x);
      for (const Sink& sink : e.sinks) special = special | sink.box.contains(p.x);
      const unsigned lanes = bits(special & (p.R > 0));
      if (lanes) attend(slot, lanes);
    }
  }

 private:
  static const int AHEAD = 24;  // slots
  const Engine& e;

  TINYDEM_COLD void attend(int first, unsigned lanes) {
    for (; lanes; lanes &= lanes - 1) {
      const int slot = first + __builtin_ctz(lanes);
      const int row = e.rows->order[slot];
      Particle& p = e.rows->particles[row];
      e.cell->wrap(p);
      if (e.neighbors->hasStrayed(slot)) strays.push_back(slot);
      const auto holds = [&](const Sink& sink) { return sink.box.contains(p.x); };
      if (row >= e.rows->owned()) continue;
      if (std::any_of(e.sinks.begin(), e.sinks.end(), holds)) leaving.push_back(row);
    }
  }
};

}  // namespace tinydem
