// What becomes of the contacts' loads: in a step they are summed, and otherwise reported.
//
// A taker is told prepare(count) before a batch of so many contacts. Then it gets take(c, keys) for
// each set of lanes, with Seats or Pairs as keys. It must ignore the lanes that do not hold.
#pragma once

#include "tallies.hpp"

namespace tinydem {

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
  Pusher<T> pusher;
  VirialTally<T> virial;

  void start(const Engine& e, Total* all, int firstSlot) {
    tracker.start(e);
    pusher.start(e);
    virial.start(e);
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
    pusher.take(c, seats);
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
    virial.take(c, pairs);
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

}  // namespace tinydem
