// Lists of the wall elements that each particle may come to touch.
//
// A list holds what touches the particle's anchor (neighbors.hpp), with each wall in the pose that
// it had when all were last listed. For a wall that moves the anchor is widened by some slack, and
// all are listed anew when the wall has used that up.
#pragma once

#include "../extensions/adhesion.hpp"
#include "../extensions/cell.hpp"
#include "../extensions/free_walls.hpp"
#include "blocks.hpp"
#include "reference.hpp"
#include "rows.hpp"
#include "tree.hpp"

namespace tinydem {

struct Candidate {
  int slot, wall, element;
  Vector<float> normal;  // The element lies behind the plane normal · p = offset of the wall's
  Real offset;           // frame, so one product rules out most candidates.

  Real along(const Vec& p) const { return dot(as<Real>(normal), p); }
  bool isClearOf(const Vec& x, Real R) const { return along(x) - offset > Real(1.001) * R; }
  void noteMiss(const Vec& gap, const Element& element) {
    normal = as<float>(1 / norm(gap) * gap);
    offset = along(element.corner[0]);
    for (int k = 1; k < element.corners; k++) offset = std::max(offset, along(element.corner[k]));
    offset += Real(1.001) * element.R;
  }
};

// The margin for something that moves by `stride` in a step, among grains of radius R. It balances
// the cost of listing anew against that of long lists.
inline Real marginFor(Real stride, Real R, Real most) {
  return std::min(std::max(sqrt(45 * stride * R), Real(0.03) * R), most * R);
}

// How far from its centre the particle in a slot, of radius R, may be in contact with a wall.
inline Real reachOf(const Engine& e, int slot, Real R, const Wall& wall) {
  if (!e.rules.adhesive && !e.rules.wet) return R;
  const Law& law = e.law(e.rows->labelAt(slot).material, wall.material);
  return R + std::max(e.rules.cohesion == JKR ? longestNeck(law, R) : 0, law.rupture);
}

class NearWalls {
 public:
  std::vector<std::vector<Candidate>> lists;  // by block; each ascends by slot, wall and element

  // Takes the present poses as those to list for. R is the grains' mean radius.
  void pose(const Engine& e, Real R) {
    const Cell& cell = *e.cell;
    strain = cell.deforms ? Real(2 * Reference::STRAIN) * norm(cell.hi - cell.lo) : 0;
    poses.clear();
    for (const Wall& wall : e.walls) {
      const Frame& frame = *wall.frame;
      const Box& box = wall.tree->bounds();
      const Vec middle = Real(0.5) * (box.lo + box.hi);
      const Real extent = norm(box.hi - middle);
      const Real speed = frame.speedAround(middle, extent);
      const Real slack = speed > 0 || wall.body ? marginFor(2 * speed * e.rules.dt, R, 1) : 0;
      poses.push_back({frame, middle, extent, slack});
    }
  }

  bool haveExpired(const Engine& e) const {
    for (std::size_t w = 0; w < poses.size(); w++) {
      const Pose& then = poses[w];
      const Frame& now = *e.walls[w].frame;
      const Real shift = norm(now.toSpace(then.middle) - then.frame.toSpace(then.middle));
      const Real turn = 2 * norm(now.q.v - then.frame.q.v) + 2 * norm(now.q.s - then.frame.q.s);
      if (shift + turn * then.extent > then.slack) return true;
    }
    return false;
  }

  // Appends the candidates of a slot.
  void find(const Engine& e, int slot, const Sphere& anchor, std::vector<Candidate>& to,
            std::vector<int>& found) const {
    for (int w = 0; w < int(poses.size()); w++) {
      const Wall& wall = e.walls[w];
      const Real reach = reachOf(e, slot, anchor.R, wall) + poses[w].slack + strain;
      found.clear();
      // Walls are not repeated, but the particle may wrap around to one.
      e.cell->forImages(anchor.x, [&](const Vec& image) {
        wall.tree->search(wall.elements, poses[w].frame.toWall(image), reach,
                          [&](int element) { found.push_back(element); });
      });
      if (found.size() > 1) sortUnique(found);
      for (int element : found) to.push_back({slot, w, element, {}, 0});
    }
  }

  // Puts these candidates in the place of those that a slot had.
  void replace(int slot, const std::vector<Candidate>& fresh) {
    std::vector<Candidate>& list = lists[slot / BLOCK];
    const auto before = [](const Candidate& c, int slot) { return c.slot < slot; };
    const auto first = std::lower_bound(list.begin(), list.end(), slot, before) - list.begin();
    const auto last = std::lower_bound(list.begin(), list.end(), slot + 1, before) - list.begin();
    const auto more = std::ptrdiff_t(fresh.size()) - (last - first);
    makeRoom(list, list.size() + more);
    if (more > 0) list.insert(list.begin() + last, more, Candidate());
    if (more < 0) list.erase(list.begin() + last + more, list.begin() + last);
    std::copy(fresh.begin(), fresh.end(), list.begin() + first);
  }

 private:
  struct Pose {
    Frame frame;
    Vec middle;   // of the wall's bounds, in its own frame
    Real extent;  // no point of it is further from there [L]
    Real slack;   // [L]
  };
  std::vector<Pose> poses;
  Real strain = 0;  // how far a deforming cell may carry a particle from its anchor [L]
};

}  // namespace tinydem
