// The taker (takers.hpp) that finds the limits on the step. It borrows the sums, which are zero
// between steps.
#pragma once

#include "ledger.hpp"

namespace tinydem {

template <class T>
class Gauge {
 public:
  typedef typename T::Number S;

  Gauge(const Engine& e, Sum<S>* sums) : e(e), sums(sums), walls(e.walls.size()) {}

  void prepare(int) {}
  void take(const Contact<T>& c, const Seat* seats) {
    for (int k = 0; k < T::COUNT; k++) add(c, k, seats[k].i, GONE, seats[k].wall);
  }
  void take(const Contact<T>& c, const Pair* pairs) {
    for (int k = 0; k < T::COUNT; k++) add(c, k, pairs[k].i, pairs[k].j, -1);
  }

  StepLimits finish() {
    for (int slot = 0; slot < e.rows->slots(); slot++) {
      const S* part = sums[slot].part;
      limits.note(GrainModes{{part[0], part[1]}, {part[2], part[3]}});
      sums[slot] = {};
    }
    for (const WallModes& modes : walls) limits.note(modes);
    return limits;
  }

 private:
  const Engine& e;
  Sum<S>* sums;
  std::vector<WallModes> walls;
  StepLimits limits;

  void add(const Contact<T>& c, int k, int i, int j, int wall) {
    if (!(bits(c.holds) >> k & 1) || !(c.delta[k] > 0)) return;
    const Springs springs = springsOf(c, k, e.rules, j == GONE);
    limits.note(springs, e.rules);
    addToGrain(springs, i);
    if (j != GONE) addToGrain(springs, j);
    if (j == GONE && e.walls[wall].body) {
      const Vec n = lane(c.n, k);
      addModes(walls[wall], *e.walls[wall].body, springs, e.rows->at(i).x - Real(c.ri[k]) * n, n);
    }
  }

  // The contacts of a clump are all counted for its first member.
  void addToGrain(const Springs& springs, int slot) {
    if (e.rows->isCopy(slot)) return;
    Body body = e.rows->at(slot);
    if (isMember(*e.rows, e.rows->order[slot])) {
      const Member* m = membersOf(*e.rows) + e.rows->order[slot];
      body.perM += (m->yield.xx + m->yield.yy + m->yield.zz) / 3;
      while (m[-1].clump == m->clump) m--;
      slot = m->slot;
    }
    const GrainModes m = modesOf(springs, body);
    sums[slot] += {{S(m.shifting.k), S(m.shifting.c), S(m.turning.k), S(m.turning.c)}};
  }
};

}  // namespace tinydem
