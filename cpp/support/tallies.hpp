// What a step adds up beside the loads on particles. Each thread notes its own contacts, and the
// notes are added in one order whatever the threads and the lanes.
#pragma once

#include "../extensions/deformation.hpp"
#include "../extensions/wall_loads.hpp"
#include "ledger.hpp"

namespace tinydem {

// The loads on the faces of tracked walls.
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

// The loads on walls that grains move.
template <class T>
class Pusher {
 public:
  void start(const Engine& engine) {
    const auto isFree = [](const Wall& wall) { return bool(wall.body); };
    e = std::any_of(engine.walls.begin(), engine.walls.end(), isFree) ? &engine : nullptr;
    notes.clear();
  }

  void take(const Contact<T>& c, const Seat* seats) {
    for (unsigned lanes = e ? bits(c.holds) : 0; lanes; lanes &= lanes - 1) {
      const int k = __builtin_ctz(lanes);
      WallBody* body = e->walls[seats[k].wall].body.get();
      if (body) notes.push_back({body, {lane(c.onI.force, k), lane(c.onI.torque, k)}, seats[k].i});
    }
  }

  void addUp() const {
    for (const Note& note : notes) note.body->push(note.load, e->rows->at(note.slot).x);
  }

 private:
  struct Note {
    WallBody* body;
    Load load;
    int slot;
  };
  const Engine* e;  // null if no wall is free
  std::vector<Note> notes;
};

// The virial of each block. Contact n adds to sum n % 16, since no lanes are wider.
template <class T>
class VirialTally {
 public:
  std::vector<VirialOf<Real>> blocks;

  void start(const Engine& engine) {
    e = engine.deformation->held ? &engine : nullptr;
    blocks.clear();
    clear();
  }

  void take(const Contact<T>& c, const Pair* pairs) {
    if (!e) return;
    VirialOf<T> more = virialOf(c, e->rules);
    if (e->rows->copies) {  // Another rank has the other half of a contact with a copy.
      T share = 1;
      for (int k = 0; k < T::COUNT; k++)
        if (e->rows->isCopy(pairs[k].i) || e->rows->isCopy(pairs[k].j)) share.set(k, 0.5);
      more = {share * more.stress, share * more.resistance};
    }
    VirialOf<T>& sum = sums[groups++ % GROUPS];
    sum.stress += more.stress;
    sum.resistance += more.resistance;
  }

  void endBlock() {
    if (!e) return;
    VirialOf<Real> total{};
    for (int n = 0; n < 16; n++) {
      total.stress += lane(sums[n / T::COUNT].stress, n % T::COUNT);
      total.resistance += lane(sums[n / T::COUNT].resistance, n % T::COUNT);
    }
    blocks.push_back(total);
    clear();
  }

 private:
  static const unsigned GROUPS = 16 / T::COUNT;
  const Engine* e;  // null unless a stress is held
  Array<VirialOf<T>> sums;
  unsigned groups;

  void clear() {
    sums.assign(e ? unsigned(GROUPS) : 0, {});
    groups = 0;
  }
};

}  // namespace tinydem
