// Takes a run of slots through their motion, and notes those that need more: a wrap, a sink or a
// new anchor.
#pragma once

#include "foresight.hpp"
#include "neighbors.hpp"
#include "records.hpp"

namespace tinydem {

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
    const Sphere* anchors = e.neighbors->anchors();
    Particle* const particles = rows.particles.data();
    const int* order = rows.order.data();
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
      TINYDEM_UNROLL for (int k = 0; k < N; k++) {
        at[k] = row[k] == GONE ? &spare : particles + row[k];
      }
      const LoadOf<Lanes<S, N>> sum = gatherSums<Lanes<S, N>>(sums + slot);
      TINYDEM_UNROLL for (int k = 0; k < N; k++) clear(sums[slot + k]);
      LoadOf<T> load = {as<T>(sum.force), as<T>(sum.torque)};
      if (rows.applied) addApplied(load, slot, end);
      ParticleOf<T> p;
      gatherParticles(p, at);
      move(p, load, rules);
      scatterParticles(p, at);

      // A spin that is not finite shows in the orientation.
      const Four<T> anchor = gatherFour<T>([&](int k) { return &anchors[slot + k].x.x; });
      auto special = !(isInside(p.x, p.R, anchor.vector, anchor.number, cell) & (p.q.s <= p.q.s));
      if (cell.axes) special = special | cell.isOutside(p.x);
      for (const Sink& sink : e.sinks) special = special | sink.box.contains(p.x);
      const unsigned lanes = bits(special & (p.R > 0));
      if (lanes) attend(slot, lanes);
    }
  }

 private:
  static const int AHEAD = 24;  // slots
  const Engine& e;

  static void clear(Sum<S>& sum) {
    TINYDEM_UNROLL for (unsigned n = 0; n < sizeof sum / sizeof(S); n += Piece<S>::COUNT) {
      Piece<S>::write(sum.part + n, typename Piece<S>::V{});
    }
  }

  template <class T>
  void addApplied(LoadOf<T>& load, int slot, int end) const {
    Sum<Real> applied[N] = {};
    for (int k = 0; k < N && slot + k < end; k++) {
      const Load& own = (*e.rows->applied)[e.rows->order[slot + k]];
      applied[k] = {
          {own.force.x, own.force.y, own.force.z, own.torque.x, own.torque.y, own.torque.z}};
    }
    const LoadOf<T> more = gatherSums<T>(applied);
    load.force += more.force;
    load.torque += more.torque;
  }

  TINYDEM_COLD void attend(int first, unsigned lanes) {
    for (; lanes; lanes &= lanes - 1) {
      const int slot = first + __builtin_ctz(lanes);
      const int row = e.rows->order[slot];
      Particle& p = e.rows->particles[row];
      const Sphere& anchor = e.neighbors->anchors()[slot];
      e.cell->wrap(p.x);
      if (!isFinite(p) || !isInside(p.x, p.R, anchor.x, anchor.R, *e.cell)) strays.push_back(slot);
      const auto holds = [&](const Sink& sink) { return sink.box.contains(p.x); };
      if (std::any_of(e.sinks.begin(), e.sinks.end(), holds)) leaving.push_back(row);
    }
  }
};

}  // namespace tinydem
