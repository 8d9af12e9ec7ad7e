// The contacts of one block, and their springs.
//
// Springs are stored as lanes, so the law works on them in place. A friction that is switched off
// has none. The order of the contacts is that of their sums, and so is part of the state of a run.
#pragma once

#include "blocks.hpp"
#include "records.hpp"
#include "sweeps.hpp"

namespace tinydem {

struct Seat {  // of a particle on a wall
  int i, wall, element;
  Vec gap;
};

struct Kept {  // which of its memories a contact needs
  bool us, ur, ut, slipping, bond;
  bool operator==(const Kept& b) const {
    return us == b.us && ur == b.ur && ut == b.ut && slipping == b.slipping && bond == b.bond;
  }
};

inline Kept keptUnder(const Rules& rules) {
  const bool bond = rules.wet || (rules.adhesive && rules.cohesion == JKR);
  return {rules.sliding, rules.rolling, rules.twisting, rules.kinetic, bond};
}

template <class Key, class T>
class Ledger {
 public:
  static const int N = T::COUNT;
  std::vector<Key> keys;

  int size() const { return int(keys.size()); }

  // Starts or ends the keeping of memories. New ones are zero.
  void keep(const Kept& wanted) {
    if (wanted == kept) return;
    reserve(size(), wanted);
    kept = wanted;
    if (!kept.us) release(us);
    if (!kept.ur) release(ur);
    if (!kept.ut) release(ut);
    if (!kept.slipping) release(slipping);
    if (!kept.bond) release(bond);
    fitSprings();
  }

  // After this, appending up to `count` contacts in all cannot fail.
  void reserve(int count) { reserve(count, kept); }

  void append(const Key& key, const Memory& memory) {
    reserve(size() + 1);
    keys.push_back(key);
    if (size() % N == 1) fitSprings();
    write(size() - 1, memory);
  }

  // The last contact takes the place of contact n.
  void remove(int n) {
    keys[n] = keys.back();
    write(n, read(size() - 1));
    keys.pop_back();
    if (size() % N == 0) fitSprings();
  }

  // New contacts must then be given their keys and memories.
  void resize(int count) {
    reserve(count);
    keys.resize(count);
    fitSprings();
  }

  Memory read(int n) const {
    Memory memory{};
    if (kept.us) memory.us = lane(us[n / N], n % N);
    if (kept.ur) memory.ur = lane(ur[n / N], n % N);
    if (kept.ut) memory.ut = ut[n / N][n % N];
    if (kept.slipping) memory.slipping = slipping[n / N][n % N];
    if (kept.bond) memory.bond = bond[n / N][n % N];
    return memory;
  }

  void write(int n, const Memory& memory) {
    if (kept.us) setLane(us[n / N], n % N, memory.us);
    if (kept.ur) setLane(ur[n / N], n % N, memory.ur);
    if (kept.ut) ut[n / N].set(n % N, typename T::Number(memory.ut));
    if (kept.slipping) slipping[n / N].set(n % N, typename T::Number(memory.slipping));
    if (kept.bond) bond[n / N].set(n % N, typename T::Number(memory.bond));
  }

  // Shows the law the springs of the contacts from `first` on, which is a multiple of N.
  void lend(int first, const Batch<T>& batch) {
    lend(us, first / N, batch, &Contact<T>::us);
    lend(ur, first / N, batch, &Contact<T>::ur);
    lend(ut, first / N, batch, &Contact<T>::ut);
    lend(slipping, first / N, batch, &Contact<T>::slipping);
    lend(bond, first / N, batch, &Contact<T>::bond);
  }

  // The same contacts, in the order of `before`. Equal ones keep theirs.
  template <class Before>
  Ledger sorted(const Before& before) const {
    std::vector<int> order(size());
    for (int n = 0; n < size(); n++) order[n] = n;
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return before(keys[a], keys[b]); });
    Ledger result;
    result.keep(kept);
    result.reserve(size());
    for (int n : order) result.append(keys[n], read(n));
    return result;
  }

 private:
  Kept kept{};
  Array<Vector<T>> us, ur;
  Array<T> ut, slipping, bond;

  void reserve(int count, const Kept& which) {
    const int groups = (count + N - 1) / N;
    makeRoom(keys, count);
    if (which.us) makeRoom(us, groups);
    if (which.ur) makeRoom(ur, groups);
    if (which.ut) makeRoom(ut, groups);
    if (which.slipping) makeRoom(slipping, groups);
    if (which.bond) makeRoom(bond, groups);
  }

  template <class U>
  static void lend(Array<U>& springs, int group, const Batch<T>& batch, U* Contact<T>::* to) {
    if (springs.empty()) return;
    U* spring = &springs[group];
    for (Contact<T>& c : batch) c.*to = spring++;
  }

  void fitSprings() {
    const int groups = (size() + N - 1) / N;
    if (kept.us) us.resize(groups, {0, 0, 0});
    if (kept.ur) ur.resize(groups, {0, 0, 0});
    if (kept.ut) ut.resize(groups, 0);
    if (kept.slipping) slipping.resize(groups, 0);
    if (kept.bond) bond.resize(groups, 0);
  }
};

}  // namespace tinydem
