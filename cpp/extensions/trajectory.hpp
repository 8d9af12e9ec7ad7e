// A wall's motion from a table. Shifts and rotation vectors are interpolated linearly, so one row
// may hold many turns. Before the first row and after the last, the wall rests.
#pragma once

#include "../tinydem.hpp"

namespace tinydem {

struct Waypoint {
  double time;  // since the motion began [T]
  Vec shift;    // [L]
  Vec turn;     // the axis times the angle
};

inline Waypoint waypointAt(const std::vector<Waypoint>& table, double t) {
  if (t <= table.front().time) return table.front();
  if (t >= table.back().time) return table.back();
  const auto before = [](double t, const Waypoint& row) { return t < row.time; };
  const Waypoint& b = *std::upper_bound(table.begin(), table.end(), t, before);
  const Waypoint& a = (&b)[-1];
  const Real part = Real((t - a.time) / (b.time - a.time));
  return {t, a.shift + part * (b.shift - a.shift), a.turn + part * (b.turn - a.turn)};
}

}  // namespace tinydem
