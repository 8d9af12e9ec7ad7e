// Clumps come from sources, and leave through sinks, as wholes.
#pragma once

#include "../support/neighbors.hpp"
#include "../support/sweeps.hpp"
#include "feeding.hpp"
#include "sink_records.hpp"

namespace tinydem {

// A uniform one. In a run that lies in a plane, it is a turn in that plane.
inline Quat drawOrientation(Engine& e, const Source& s) {
  int flat = 0;
  for (int k = 0; k < 3; k++)
    flat |= (s.box.lo[k] == s.box.hi[k] && s.v[k] == 0 && e.rules.g[k] == 0) << k;
  for (;;) {
    Quat q = {Real(2 * e.uniform() - 1), {}};
    for (int k = 0; k < 3; k++) {
      const bool turns = flat == 0 || flat == 7 || flat == 1 << k;
      q.v[k] = turns ? Real(2 * e.uniform() - 1) : 0;
    }
    const Real size = square(q.s) + square(q.v);
    if (size < 1 && size > Real(0.01)) return normalized(q);
  }
}

// Whether all members of a source's clump would have room, with the clump in the state p.
inline bool hasRoomForClump(Engine& e, const Feed& feed, const Particle& p) {
  const Real scale = p.R / feed.shape->R;
  for (const Member& m : feed.shape->members)
    if (!feed.hasRoom(e, p.x + rotate(p.q, scale * m.offset), scale * m.R)) return false;
  return true;
}

inline void addClump(Engine& e, const Shape& shape, const Particle& p, int material) {
  e.clumps->add(shape, p, p.R / shape.R, material);
  e.sweeps->enlist(int(shape.members.size()));
}

// Removes the clumps whose centroid is in a sink.
inline void drainClumps(Engine& e) {
  e.clumps->index();
  std::vector<int> rows;
  for (int k = 0; !e.sinks.empty() && k < e.clumps->size(); k++) {
    const Clump& c = e.clumps->table[k];
    const auto holds = [&](const Sink& sink) { return sink.box.contains(c.x); };
    const auto sink = std::find_if(e.sinks.begin(), e.sinks.end(), holds);
    if (sink == e.sinks.end()) continue;
    for (int n = 0; n < c.count; n++) rows.push_back(c.first + n);
    e.sinkRecords->reserve(*e.rows, 1);
    if (sink->records) e.sinkRecords->note(e, c.first, int(sink - e.sinks.begin()), &c);
    sink->count++;
    sink->mass += c.mass;
  }
  e.rows->remove(rows);
  e.clumps->index();
}

}  // namespace tinydem
