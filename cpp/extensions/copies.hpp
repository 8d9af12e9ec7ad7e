// The copies that a rank has of its neighbours' nearest grains, and the messages that renew them.
//
// Each rank has a zone: a box that holds all of its own spheres. It has a copy of every other
// sphere that reaches into that box. Both ranks work out a contact between their grains, with the
// same bits, so no force is ever sent, and each has all the springs of its own grains.
#pragma once

#include <unordered_map>

#include "../support/neighbors.hpp"
#include "../support/sweeps.hpp"

namespace tinydem {

typedef std::vector<unsigned char> Message;

inline void put(Message& message, const void* from, std::size_t bytes) {
  const unsigned char* first = static_cast<const unsigned char*>(from);
  message.insert(message.end(), first, first + bytes);
}

struct Reader {
  const unsigned char *next, *end;
  void get(void* to, std::size_t bytes) {
    std::memcpy(to, next, bytes);
    next += bytes;
  }
};

// A little more than the widest gap that cohesion spans, for a sphere of radius R.
class Reach {
 public:
  explicit Reach(const Engine& e) {
    for (const Law& law : e.laws) {
      rupture = std::max(rupture, law.rupture);
      if (law.w > 0 && !(law.w / law.kn <= stickiest.w / stickiest.kn)) stickiest = law;
    }
  }
  Real operator()(Real R) const { return std::max(rupture, longestNeck(stickiest, R)) + R / 1000; }

 private:
  Real rupture = 0;
  Law stickiest{};
};

class Copies {
 public:
  Box zone{};                   // of this rank
  Box core{};                   // No other zone reaches into this.
  std::vector<Box> zones;       // of its neighbours
  Real slack = 0;               // No other zone is as near to this rank's [L].
  std::vector<Message> outbox;  // for each neighbour

  // Writes the messages. Returns whether the zones still hold: if not, they must be drawn anew.
  bool pack(Engine& e) {
    if (e.clumps->nextId) e.clumps->reserve(0, 0);
    const Rows& rows = *e.rows;
    const Reach reach(e);
    const Cell cell = *e.cell;
    outbox.resize(zones.size());
    for (Message& message : outbox) message.clear();
    for (int row = -1; (row = nextOutsideCore(rows, row + 1)) < rows.owned();) {
      const Particle& p = rows.particles[row];
      const Real gap = reach(p.R);
      if (!(beyond(zone, p.x, cell) <= -p.R && gap <= slack)) return false;
      for (std::size_t k = 0; k < zones.size(); k++) {
        if (beyond(zones[k], p.x, cell) > p.R + gap) continue;
        put(outbox[k], &rows.labels[row], sizeof(Label));
        put(outbox[k], &p, sizeof(Body));
        if (rows.members) put(outbox[k], membersOf(rows) + row, sizeof(Member));
      }
    }
    return true;
  }

  // Renews the copies from all neighbours' messages. One that none of them has is dropped.
  void unpack(Engine& e, std::vector<Reader> messages) {
    Rows& rows = *e.rows;
    Neighbors& neighbors = *e.neighbors;
    if (int(places.size()) != rows.copies) remember(rows);
    std::vector<bool> renewed(rows.copies);
    const int known = rows.copies;
    for (Reader& message : messages) {
      while (message.next != message.end) {
        Label label;
        message.get(&label, sizeof label);
        auto found = places.find(label.id);
        if (found == places.end()) {
          rows.append(1);
          found = places.emplace(label.id, rows.copies++).first;
        } else {
          renewed[found->second] = true;
        }
        const int row = rows.owned() + found->second;
        rows.labels[row] = label;
        message.get(static_cast<Body*>(&rows.particles[row]), sizeof(Body));
        rows.particles[row].q = {1, {}};
        if (rows.members) message.get(membersOf(rows) + row, sizeof(Member));
      }
    }
    const int added = rows.copies - known;
    findSlots(rows);
    for (int k = 0; k < known && !neighbors.stale; k++)
      if (renewed[k] && neighbors.hasStrayed(slots[k])) neighbors.strays.push_back(slots[k]);
    sortUnique(neighbors.strays);
    for (int k = known - 1; k >= 0; k--)
      if (!renewed[k]) drop(rows, k);
    if (added) e.sweeps->enlist(added);
  }

 private:
  std::unordered_map<std::int64_t, int> places;  // of the copies among themselves, by id
  std::vector<int> slots;                        // of the copies, in that order
  std::int64_t layout = -1;                      // of the rows, when those were found
  int searched = 0;                              // slots

  // This passes over all spheres in every step, so it must keep up with the memory.
  int nextOutsideCore(const Rows& rows, int row) const {
    const Particle* particles = rows.particles.data();
    const Vec lo = core.lo, hi = core.hi;
    for (const int end = rows.owned(); row < end; row++) {
      __builtin_prefetch(particles + std::min(row + 48, end));
      const Particle& p = particles[row];
      const Real x = std::min(p.x.x - lo.x, hi.x - p.x.x);
      const Real y = std::min(p.x.y - lo.y, hi.y - p.x.y);
      const Real z = std::min(p.x.z - lo.z, hi.z - p.x.z);
      if (!(x >= p.R && y >= p.R && z >= p.R)) break;
    }
    return row;
  }

  // How far a point is outside a box, along the axis where that is most. Negative inside.
  static Real overhang(const Box& box, const Vec& x) {
    const Vec below = box.lo - x;
    const Vec above = x - box.hi;
    return std::max({below.x, below.y, below.z, above.x, above.y, above.z});
  }

  // The same for the point's nearest image. A sheared cell is never cut along x.
  static Real beyond(const Box& box, Vec x, const Cell& cell) {
    for (int k = 0; cell.axes && k < 3; k++) {
      const Real away = x[k] - (box.lo[k] / 2 + box.hi[k] / 2);
      if (cell.length(k) > 0 && 2 * norm(away) > cell.length(k))
        x[k] -= std::copysign(cell.length(k), away);
    }
    return overhang(box, x);
  }

  void remember(const Rows& rows) {
    places.clear();
    for (int k = 0; k < rows.copies; k++) places[rows.labels[rows.owned() + k].id] = k;
  }

  void findSlots(const Rows& rows) {
    if (layout != rows.layout) searched = 0;
    slots.resize(rows.copies);
    for (; searched < rows.slots(); searched++)
      if (rows.isCopy(searched)) slots[rows.order[searched] - rows.owned()] = searched;
    layout = rows.layout;
  }

  // The last copy takes its place.
  void drop(Rows& rows, int k) {
    const int last = rows.copies - 1;
    places[rows.labels[rows.size() - 1].id] = k;
    places.erase(rows.labels[rows.owned() + k].id);
    rows.dropCopy(slots[k], slots[last]);
    slots[k] = slots[last];
    layout = rows.layout;
  }
};

}  // namespace tinydem
