// What becomes of the contacts' loads: in a step they are summed, and otherwise reported or gauged.
//
// A taker is told prepare(count) before a batch of so many contacts. Then it gets take(c, keys) for
// each set of lanes, with Seats or Pairs as keys. It must ignore the lanes that do not hold.
#pragma once

#include "../extensions/wall_loads.hpp"
#include "ledger.hpp"
#include "records.hpp"

namespace tinydem {

// Notes one thread's contacts on tracked walls, to be added up in order once all threads are done.
template <class T>
class Tracker {
 public:
  void start(const Engine& engine) {
    const auto isTracked = [](const Wall& wall) { return bool(wall.loads); };
    e = std::any_of(engine.walls.begin(), engine.walls.end(), isTracked) ? &engine : nullptr;
    notes.clear();
  }

  void take(const Contact<T>& c, const Seat* seats) {
    if (!e) return;
    Note note;
    note.lanes = 0;
    for (int k = 0; k < T::COUNT; k++) {
      WallLoads* loads = e->walls[seats[k].wall].loads.get();
      note.to[k] = loads ? &loads->elements[seats[k].element] : nullptr;
      note.lanes |= unsigned(loads != nullptr) << k;
    }
    note.lanes &= bits(c.holds);
    if (!note.lanes) return;
    note.rubbing = rubbingOf(c, e->rules);
    notes.push_back(note);
  }

  void addUp() const {
    for (const Note& note : notes) {
      const Rubbing<T>& r = note.rubbing;
      for (unsigned lanes = note.lanes; lanes; lanes &= lanes - 1) {
        const int k = __builtin_ctz(lanes);
        const Vector<double> force = as<double>(lane(r.force, k));
        const Vector<double> friction = as<double>(lane(r.friction, k));
        addRubbing(*note.to[k], {force, friction, r.normal[k], r.wear[k]}, e->rules.dt);
      }
    }
  }

 private:
  struct Note {
    Rubbing<T> rubbing;
    FaceLoad* to[T::COUNT];
    unsigned lanes;
  };
  const Engine* e;  // null if no wall is tracked
  Array<Note> notes;
};

// Sums the loads for one thread. It writes the sums from slot `first` on, and keeps what it owes to
// lower slots until their thread is done. So each sum has the order that one thread would give it.
template <class T>
struct Summer {
  typedef Sum<typename T::Number> Total;
  struct Debt {
    Total load;
    int slot;
  };
  Total* sums;
  int first;
  Array<Debt> outbox;  // of which `debts` are in use
  std::size_t debts;
  int deep;  // the slot of the smaller side of the first deep overlap, or -1
  Tracker<T> tracker;

  void start(Total* all, int firstSlot) {
    sums = all;
    first = firstSlot;
    debts = 0;
    deep = -1;
  }

  void prepare(int count) {
    if (first > 0 && outbox.size() < debts + count) outbox.resize(debts + debts / 4 + count);
  }

  void take(const Contact<T>& c, const Seat* seats) {
    const auto toI = [&](int k) { return sums + seats[k].i; };
    addLoads<false>(c, toI, toI);
    tracker.take(c, seats);
    const unsigned lanes = bits(c.holds & (2 * c.delta > c.Ri));
    if (lanes && deep < 0) deep = seats[__builtin_ctz(lanes)].i;
  }

  void take(const Contact<T>& c, const Pair* pairs) {
    Total* const all = sums;
    const auto toI = [&](int k) { return all + pairs[k].i; };
    int lowest = INT32_MAX;
    for (int k = 0; first > 0 && k < T::COUNT; k++) lowest = std::min(lowest, pairs[k].j);
    if (lowest >= first) {
      addLoads<true>(c, toI, [&](int k) { return all + pairs[k].j; });
    } else {
      Total* toJ[T::COUNT];
      for (int k = 0; k < T::COUNT; k++)
        toJ[k] = pairs[k].j < first ? owe(pairs[k].j) : all + pairs[k].j;
      addLoads<true>(c, toI, [&](int k) { return toJ[k]; });
    }
    const unsigned lanes = bits(c.holds & (2 * c.delta > min(c.Ri, c.Rj)));
    if (lanes && deep < 0) {
      const int k = __builtin_ctz(lanes);
      deep = c.Ri[k] < c.Rj[k] ? pairs[k].i : pairs[k].j;
    }
  }

  // Pays what is owed to the slots from `lo` to below `hi`.
  void pay(int lo, int hi) const {
    for (std::size_t n = 0; n < debts; n++)
      if (outbox[n].slot >= lo && outbox[n].slot < hi) sums[outbox[n].slot] += outbox[n].load;
  }

 private:
  Total* owe(int slot) {
    outbox[debts] = {{}, slot};
    return &outbox[debts++].load;
  }
};

template <class T>
struct Reporter {
  const Rows& rows;
  std::vector<Report> reports;

  void prepare(int) {}
  void take(const Contact<T>& c, const Seat* seats) {
    for (int k = 0; k < T::COUNT; k++) add(c, k, seats[k].i, GONE, seats[k].wall, seats[k].element);
  }
  void take(const Contact<T>& c, const Pair* pairs) {
    for (int k = 0; k < T::COUNT; k++) add(c, k, pairs[k].i, rows.order[pairs[k].j], -1, -1);
  }

 private:
  TINYDEM_COLD void add(const Contact<T>& c, int k, int slot, int j, int wall, int element) {
    if (!(bits(c.holds) >> k & 1)) return;
    const Load load = {lane(c.onI.force, k), lane(c.onI.torque, k)};
    reports.push_back({rows.order[slot], j, wall, element, Real(c.delta[k]), lane(c.n, k), load});
  }
};

// Finds the limits on the step. It borrows the sums, which are zero between steps.
template <class T>
struct Gauge {
  typedef typename T::Number S;
  const Engine& e;
  Sum<S>* sums;
  StepLimits limits;

  void prepare(int) {}
  void take(const Contact<T>& c, const Seat* seats) {
    for (int k = 0; k < T::COUNT; k++) add(c, k, seats[k].i, GONE);
  }
  void take(const Contact<T>& c, const Pair* pairs) {
    for (int k = 0; k < T::COUNT; k++) add(c, k, pairs[k].i, pairs[k].j);
  }

  StepLimits finish() {
    for (int slot = 0; slot < e.rows->slots(); slot++) {
      const S* part = sums[slot].part;
      limits.note(GrainModes{{part[0], part[1]}, {part[2], part[3]}});
      sums[slot] = {};
    }
    return limits;
  }

 private:
  void add(const Contact<T>& c, int k, int i, int j) {
    if (!(bits(c.holds) >> k & 1) || !(c.delta[k] > 0)) return;
    const Springs springs = springsOf(c, k, e.rules, j == GONE);
    limits.note(springs, e.rules);
    for (int slot : {i, j}) {
      if (slot == GONE) continue;
      const GrainModes m = modesOf(springs, e.rows->at(slot));
      sums[slot] += {{S(m.shifting.k), S(m.shifting.c), S(m.turning.k), S(m.turning.c)}};
    }
  }
};

}  // namespace tinydem
