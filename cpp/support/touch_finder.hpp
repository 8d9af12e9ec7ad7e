// Finds a block's contacts with walls, and gives them the springs that they had in the last step.
#pragma once

#include "../extensions/seams.hpp"
#include "ledger.hpp"
#include "near_walls.hpp"

namespace tinydem {

template <class T>
class TouchFinder {
 public:
  std::vector<Touch> touches;  // one for each contact in the ledger

  TINYDEM_HOT void find(const Engine& e, std::vector<Candidate>& list, Ledger<Seat, T>& ledger) {
    const Particle* particles = e.rows->particles.data();
    const int* order = e.rows->order.data();
    touches.clear();
    makeRoom(touches, list.size());  // So they stay where they are.
    owners.resize(std::max(owners.size(), list.size()));
    const Candidate** owner = owners.data();
    for (Candidate *first = list.data(), *end = first + list.size(), *last; first != end;
         first = last) {
      if (end - first > AHEAD) __builtin_prefetch(particles + order[first[AHEAD].slot]);
      last = first + 1;
      while (last != end && last->slot == first->slot && last->wall == first->wall) ++last;
      if (order[first->slot] == GONE) continue;
      const Particle& p = particles[order[first->slot]];
      const Wall& wall = e.walls[first->wall];
      auto touch = touches.end();
      touchWall(p, reachOf(e, first->slot, p.R, wall), wall, Range{first, last}, touches);
      for (; touch != touches.end(); ++touch) {
        TINYDEM_SCALAR;
        *owner++ = first;
      }
    }
    const int count = int(touches.size());
    bool same = count == ledger.size();
    for (int n = 0; same && n < count; n++) {
      const Seat& old = ledger.keys[n];
      same = old.i == owners[n]->slot && old.wall == owners[n]->wall &&
             old.element == touches[n].element;
    }
    if (!same) return reseat(e, ledger);
    for (int n = 0; n < count; n++) ledger.keys[n].gap = touches[n].gap;
  }

 private:
  static const int AHEAD = 8;  // candidates
  struct Range {
    Candidate *first, *last;
    Candidate* begin() const { return first; }
    Candidate* end() const { return last; }
  };
  std::vector<const Candidate*> owners;  // tell the slot and the wall of each touch
  std::vector<Memory> memories;

  Seat seatOf(int n) const {
    return {owners[n]->slot, owners[n]->wall, touches[n].element, touches[n].gap};
  }

  // A touch goes on from one on the same element or, across a seam, from the most nearly parallel.
  TINYDEM_COLD void reseat(const Engine& e, Ledger<Seat, T>& ledger) {
    memories.clear();
    int first = 0;
    for (int t = 0; t < int(touches.size()); t++) {
      const Seat seat = seatOf(t);
      while (first < ledger.size() && ledger.keys[first].i < seat.i) first++;
      Real best = 0;
      int source = -1;
      for (int n = first; n < ledger.size() && ledger.keys[n].i == seat.i && best < 2; n++) {
        const Seat& old = ledger.keys[n];
        const bool same = old.element == seat.element;
        if (old.wall != seat.wall || !(same || e.walls[seat.wall].mergeSeams)) continue;
        const Real fit = same ? 2 : fitAcrossSeam(seat.gap, old.gap);
        if (fit > best) source = n;
        best = std::max(best, fit);
      }
      memories.push_back(source < 0 ? Memory{} : ledger.read(source));
    }
    ledger.resize(int(touches.size()));
    for (int n = 0; n < ledger.size(); n++) {
      ledger.keys[n] = seatOf(n);
      ledger.write(n, memories[n]);
    }
  }
};

}  // namespace tinydem
