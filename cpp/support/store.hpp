// All contacts, by block, and how they follow their particles to new slots.
#pragma once

#include <tuple>

#include "ledger.hpp"
#include "space.hpp"

namespace tinydem {

template <class T>
struct Block {
  Ledger<Seat, T> touches;  // ascending by slot
  Ledger<Pair, T> pairs;
};

template <class T>
class Store {
 public:
  std::vector<Block<T>> blocks;

  // Provides a block for each slot, with the right springs, and with its contacts at home.
  void fit(int slots, const Kept& wanted) {
    const bool same = wanted == kept && int(blocks.size()) == blocksOf(slots) && !unfit;
    if (same) return;
    unfit = true;
    kept = wanted;
    blocks.resize(blocksOf(slots));
    for (Block<T>& block : blocks) {
      block.touches.keep(kept);
      block.pairs.keep(kept);
    }
    if (!away.empty()) bringHome();
    unfit = false;
  }

  // Closes up the slots, and sorts them by space. `fit` must come before and after. If memory runs
  // out on the way, no contact is lost, and the next `fit` goes on from there.
  void sort(Rows& rows) {
    std::vector<int> order = spatialOrder(rows);
    std::vector<int> slotOfRow(rows.size());
    for (int slot = 0; slot < rows.size(); slot++) slotOfRow[order[slot]] = slot;
    const auto follow = [&](int slot) {
      return rows.order[slot] == GONE ? GONE : slotOfRow[rows.order[slot]];
    };
    std::vector<int> counts(blocksOf(rows.size()));
    for (Block<T>& block : blocks) {
      for (Seat& seat : block.touches.keys) seat.i = follow(seat.i);
      for (Pair& pair : block.pairs.keys) {
        pair = {follow(pair.i), follow(pair.j)};
        if (std::min(pair.i, pair.j) != GONE) counts[std::max(pair.i, pair.j) / BLOCK]++;
      }
    }
    rows.order.swap(order);
    rows.layout++;
    expected.swap(counts);
    away.swap(blocks);
    unfit = true;
  }

  template <class Wanted>
  std::vector<SavedPair> savePairs(const Wanted& wanted) const {
    std::vector<SavedPair> saved;
    for (const Block<T>& block : blocks) {
      for (int n = 0; n < block.pairs.size(); n++) {
        const Pair& pair = block.pairs.keys[n];
        if (wanted(pair)) saved.push_back({pair.i, pair.j, block.pairs.read(n)});
      }
    }
    return saved;
  }

  template <class Wanted>
  std::vector<SavedTouch> saveTouches(const Wanted& wanted) const {
    std::vector<SavedTouch> saved;
    for (const Block<T>& block : blocks) {
      for (int n = 0; n < block.touches.size(); n++) {
        const Seat& s = block.touches.keys[n];
        if (wanted(s)) saved.push_back({s.i, s.wall, s.element, s.gap, block.touches.read(n)});
      }
    }
    return saved;
  }

  // The touches must ascend, and come after those that their blocks have.
  void add(const std::vector<SavedPair>& pairs, const std::vector<SavedTouch>& touches) {
    for (const SavedPair& p : pairs) blocks.at(p.i / BLOCK).pairs.append({p.i, p.j}, p.memory);
    for (const SavedTouch& t : touches)
      blocks.at(t.i / BLOCK).touches.append({t.i, t.wall, t.element, t.gap}, t.memory);
  }

 private:
  Kept kept{};
  bool unfit = false;
  std::vector<Block<T>> away;  // contacts with new slots, still in their old blocks
  std::vector<int> expected;   // pairs in each new block

  // Pairs that follow each other should share no particle, or each sum would wait for the last.
  static bool isSummedEarlier(const Pair& a, const Pair& b) {
    return std::make_tuple(a.i / 32, a.i - a.j, a.i) < std::make_tuple(b.i / 32, b.i - b.j, b.i);
  }

  static std::vector<int> spatialOrder(const Rows& rows) {
    std::vector<Place> places;
    places.reserve(rows.size());
    for (int row : rows.order)
      if (row != GONE) places.push_back({rows.particles[row].x, row});
    sortSpatially(places.data(), places.data() + places.size());
    std::vector<int> order(places.size());
    for (std::size_t slot = 0; slot < order.size(); slot++) order[slot] = places[slot].index;
    return order;
  }

  // Each old block is freed as soon as it is empty, so few contacts are ever held twice.
  void bringHome() {
    for (Block<T>& old : away) {
      for (int n = 0; n < old.touches.size(); n++) {
        Seat& seat = old.touches.keys[n];
        if (seat.i != GONE) blocks[seat.i / BLOCK].touches.append(seat, old.touches.read(n));
        seat.i = GONE;
      }
      for (int n = 0; n < old.pairs.size(); n++) {
        Pair& pair = old.pairs.keys[n];
        if (std::min(pair.i, pair.j) != GONE) bringHome(pair, old.pairs.read(n));
        pair.i = GONE;
      }
      old = Block<T>();
    }
    for (Block<T>& block : blocks) {
      block.touches = block.touches.sorted([](const Seat& a, const Seat& b) { return a.i < b.i; });
      block.pairs = block.pairs.sorted(isSummedEarlier);
    }
    release(away);
  }

  void bringHome(Pair pair, Memory memory) {
    if (pair.i < pair.j) {  // Seen from the other side, only the sliding spring is reversed.
      std::swap(pair.i, pair.j);
      memory.us = -memory.us;
    }
    Ledger<Pair, T>& home = blocks[pair.i / BLOCK].pairs;
    home.reserve(expected[pair.i / BLOCK]);
    home.append(pair, memory);
  }
};

}  // namespace tinydem
