// Takes the contacts of a block through the law, a batch at a time, and hands on the outcome.
#pragma once

#include "foresight.hpp"
#include "law_table.hpp"
#include "neighbors.hpp"
#include "records.hpp"
#include "store.hpp"
#include "touch_finder.hpp"

namespace tinydem {

// The sweep of one thread. takers.hpp has what it hands on to.
template <class T>
class ContactSweep {
 public:
  typedef typename T::Number S;
  static const int N = T::COUNT;

  Foresight foresight;

  ContactSweep(const Engine& e, const LawTable<S>& table) : e(e), table(table), batch(BATCH) {}

  // Must be called after the laws may have changed.
  void start() {
    pairLaws.reset(usesExtendedLaws(e.rules));
    wallLaws.reset(usesExtendedLaws(e.rules));
  }

  template <class Taker>
  void sweepWalls(Ledger<Seat, T>& ledger, std::vector<Candidate>& candidates, Taker& taker) {
    if (candidates.empty() && ledger.size() == 0) return;
    finder.find(e, candidates, ledger);
    sweep(ledger, true, taker);
    for (int n : parted) ledger.write(n, Memory{});
  }

  // A listed pair becomes a contact when it touches, and returns to the list when it parts.
  template <class Taker>
  void sweepPairs(Ledger<Pair, T>& ledger, std::vector<Pair>& nearby, Taker& taker) {
    join(ledger, nearby);
    sweep(ledger, false, taker);
    makeRoom(nearby, nearby.size() + parted.size());
    for (auto n = parted.rbegin(); n != parted.rend(); ++n) {
      nearby.push_back(ledger.keys[*n]);
      ledger.remove(*n);
    }
  }

 private:
  // Pairs meet so many at a time. More would take more pointers than there are registers.
  static const int PART = N < 4 ? N : Widest<Real>::COUNT == 8 ? 8 : 4;
  struct Located {
    const Particle* i;
    const Body* j;
  };
  Located located[BATCH * N];
  const Engine& e;
  const LawTable<S>& table;
  Array<Contact<T>> batch;
  BatchLaws<T> pairLaws, wallLaws;
  TouchFinder<T> finder;
  std::vector<int> parted, touching;  // places in a ledger, and in a list
  std::vector<Pair> joining;

  // The N keys from n on. Past the end of the list, the last is repeated.
  template <class Key, int COUNT>
  static const Key* padded(const std::vector<Key>& keys, int n, Key (&spare)[COUNT]) {
    const int size = int(keys.size());
    return __builtin_expect(n + COUNT <= size, 1) ? &keys[n] : pad(keys, n, spare);
  }

  template <class Key, int COUNT>
  static const Key* pad(const std::vector<Key>& keys, int n, Key (&spare)[COUNT]) {
    TINYDEM_ROLLED for (int k = 0; k < COUNT; k++) {
      spare[k] = keys[std::min(std::size_t(n + k), keys.size() - 1)];
    }
    return spare;
  }

  static unsigned lowBits(int count) { return count < 32 ? (1u << count) - 1 : ~0u; }

  TINYDEM_HOT void findTouching(const std::vector<Pair>& nearby) {
    const int M = Widest<Real>::COUNT;
    const Particle* particles = e.rows->particles.data();
    const int* order = e.rows->order.data();
    const Cell cell = *e.cell;
    Pair spare[M];
    touching.clear();
    for (int n = 0, size = int(nearby.size()); n < size; n += M) {
      const Pair* pairs = padded(nearby, n, spare);
      Bodies<M> i, j;
      TINYDEM_UNROLL for (int k = 0; k < M; k++) {
        i.at[k] = particles + order[pairs[k].i];
        j.at[k] = particles + order[pairs[k].j];
      }
      const unsigned hits = bits(square(cell.shortest(i.x() - j.x())) < square(i.R() + j.R()));
      if (__builtin_expect(hits, 0)) note(hits & lowBits(size - n), n, touching);
    }
  }

  TINYDEM_COLD static void note(unsigned lanes, int first, std::vector<int>& places) {
    for (; lanes; lanes &= lanes - 1) places.push_back(first + __builtin_ctz(lanes));
  }

  // New contacts are appended in the order of their slots, whatever that of the list.
  void join(Ledger<Pair, T>& ledger, std::vector<Pair>& nearby) {
    findTouching(nearby);
    if (touching.empty()) return;
    joining.clear();
    for (int n : touching) joining.push_back(nearby[n]);
    sortUnique(joining);
    ledger.reserve(ledger.size() + int(joining.size()));
    for (const Pair& pair : joining) ledger.append(pair, Memory{});
    for (auto n = touching.rbegin(); n != touching.rend(); ++n) {
      nearby[*n] = nearby.back();
      nearby.pop_back();
    }
    if (nearby.capacity() > nearby.size() + BLOCK) refill(nearby, nearby);
  }

  // Finds the particles of a batch while the last one is in the law, so none is waited for.
  TINYDEM_HOT void locate(const Ledger<Pair, T>& ledger, int first) {
    const Particle* particles = e.rows->particles.data();
    const int* order = e.rows->order.data();
    const int count = std::min(ledger.size() - first, BATCH * N);
    const bool large = isLarge(*e.rows);
    Pair spare[N];
    for (int n = 0; n < count; n += N) {
      const Pair* pairs = padded(ledger.keys, first + n, spare);
      TINYDEM_UNROLL for (int k = 0; k < N; k++) {
        const Particle* j = particles + order[pairs[k].j];
        located[n + k] = {particles + order[pairs[k].i], j};
        if (large) prefetch(*j);
      }
    }
  }
  void locate(const Ledger<Seat, T>&, int) {}

  void meetAll(int g, const Cell& cell) {
    TINYDEM_ROLLED for (int part = 0; part < N; part += PART) {
      const Located* pairs = located + g * N + part;
      Bodies<PART> i, j;
      TINYDEM_UNROLL for (int k = 0; k < PART; k++) {
        i.at[k] = pairs[k].i;
        j.at[k] = pairs[k].j;
      }
      Meeting<Lanes<S, PART>> meeting;
      meet(meeting, i, j, cell);
      setLanes(batch[g], part, meeting);
    }
  }

  TINYDEM_HOT void fill(const Ledger<Pair, T>& ledger, int first, int groups) {
    const Cell& cell = *e.cell;
    const int sole = table.sole;
    const LawOf<T>* law = sole < 0 ? nullptr : pairLaws.forAll(table.between(sole, sole));
    for (int g = 0; g < groups; g++) {
      meetAll(g, cell);
      batch[g].law = law;
    }
    if (sole < 0) findLaws(ledger.keys, first, groups);
    if (e.clumps->areMet()) meetAsClumps(groups, false);
  }

  TINYDEM_HOT void meetAsClumps(int groups, bool atWall) {
    typedef Lanes<Real, N> Wide;
    const Particle* particles = e.rows->particles.data();
    const Member* members = membersOf(*e.rows);
    for (int g = 0; g < groups; g++) {
      const Located* pairs = located + g * N;
      const auto a =
          gatherSymmetric<Wide>([&](int k) { return &members[pairs[k].i - particles].yield; });
      const auto b = gatherSymmetric<Wide>([&](int k) {
        return &members[atWall ? GONE : static_cast<const Particle*>(pairs[k].j) - particles].yield;
      });
      meetClumps<T>(batch[g], {T(a.xx + b.xx), T(a.yy + b.yy), T(a.zz + b.zz), T(a.xy + b.xy),
                               T(a.yz + b.yz), T(a.zx + b.zx)});
    }
  }

  TINYDEM_HOT void findLaws(const std::vector<Pair>& keys, int first, int groups) {
    Pair spare[N];
    for (int g = 0; g < groups; g++) {
      const Pair* pairs = padded(keys, first + g * N, spare);
      int indices[N];
      TINYDEM_UNROLL for (int k = 0; k < N; k++) {
        indices[k] = table.index(table.bySlot[pairs[k].i], table.bySlot[pairs[k].j]);
      }
      batch[g].law = pairLaws.forGroup(g, table.laws.data(), indices);
    }
  }

  TINYDEM_HOT void fill(const Ledger<Seat, T>& ledger, int first, int groups) {
    const Rows& rows = *e.rows;
    const int count = std::min(ledger.size() - first, groups * N);
    const Seat* seats = ledger.keys.data() + first;
    const Touch* touches = finder.touches.data() + first;
    int indices[BATCH * N];
    S share[BATCH * N];
    const Wall* walls = e.walls.data();
    const Particle* particles = rows.particles.data();
    const int* order = rows.order.data();
    for (int k = 0; k < groups * N; k++) {
      TINYDEM_SCALAR;
      const int n = std::min(k, count - 1);
      located[k] = {particles + order[seats[n].i], &touches[n].body};
      indices[k] = table.index(table.materialAt(seats[n].i), walls[seats[n].wall].material);
      share[k] = S(touches[n].share);
    }
    for (int g = 0; g < groups; g++) {
      meetAll(g, Cell{});
      batch[g].share = T(Piece<S, N>::read(share + g * N));
      batch[g].law = wallLaws.forGroup(g, table.laws.data(), indices + g * N);
    }
    if (e.clumps->areMet()) meetAsClumps(groups, true);
  }

  TINYDEM_HOT void applyLaw(const Batch<T> contacts) {
    const Rules rules = e.rules;  // The compiler knows that no store changes a copy.
    contactLaw(contacts, rules);
  }

  template <class Key, class Taker>
  TINYDEM_HOT void handOn(const std::vector<Key>& keys, int first, int groups, Taker& taker) {
    Key spare[N];
    for (int g = 0; g < groups; g++) {
      Contact<T>& c = batch[g];
      const int n = first + g * N;
      const int count = std::min(int(keys.size()) - n, int(N));
      const unsigned gone = ~bits(c.holds) & lowBits(count);
      if (gone) note(gone, n, parted);
      if (count < N) c.holds = c.holds & firstLanes<T>(count);
      taker.take(c, padded(keys, n, spare));
      foresight.next(N);
    }
  }

  template <class Key, class Taker>
  void sweep(Ledger<Key, T>& ledger, bool atWall, Taker& taker) {
    parted.clear();
    locate(ledger, 0);
    for (int first = 0; first < ledger.size(); first += BATCH * N) {
      const int groups = std::min((ledger.size() - first + N - 1) / N, int(BATCH));
      taker.prepare(groups * N);
      fill(ledger, first, groups);
      locate(ledger, first + groups * N);
      const Batch<T> contacts = {batch.data(), batch.data() + groups, atWall};
      ledger.lend(first, contacts);
      applyLaw(contacts);
      handOn(ledger.keys, first, groups, taker);
    }
  }
};

}  // namespace tinydem
