// Finds the spheres that overlap a given one.
//
// There is a grid for about each doubling of size, and cells are hashed. So neither a large sphere
// nor a distant one costs the others anything.
#pragma once

#include "memory.hpp"
#include "space.hpp"

namespace tinydem {

struct Sphere {
  Vec x;
  Real R;
};

class Grid {
 public:
  static const int SPARE = 16;  // spheres past the last, for the last lanes to read
  Array<Sphere> spheres;

  // Empties the grid, and lays it out for this many spheres of this mean radius.
  void reset(int count, Real mean) {
    levels.clear();
    unit = Real(0.75) * mean;
    heads.assign(std::size_t(1) << std::ilogb(count + 512), int(END));
    resize(count);
  }

  void resize(int count) {
    makeRoom(spheres, count + SPARE);
    makeRoom(next, count);
    spheres.resize(count + SPARE);
    next.resize(count);
  }

  bool isCrowded() const { return next.size() > 4 * heads.size(); }

  // Enters sphere i. That is fastest in descending order.
  void insert(int i) { link(i, true); }

  void replace(int i, const Sphere& sphere) {
    const int former = scaleOf(spheres[i].R);
    int* link = &heads[bucketOf(levelOf(former), spheres[i].x)];
    while (*link != i) link = &next[*link];
    *link = next[i];
    spheres[i] = sphere;
    this->link(i, scaleOf(sphere.R) != former);
  }

  // Appends the spheres below `limit` that overlap (p, R), some perhaps twice.
  void search(const Vec& p, Real R, int limit, std::vector<int>& found) const {
    const auto test = [&](int j) {
      if (square(p - spheres[j].x) < square(R + spheres[j].R)) found.push_back(j);
    };
    for (const Level& level : levels) {
      const Real reach = R + level.R;
      if (!reaches(level.bounds, p, reach)) continue;
      const Vec lo = level.density * (p - Vec{reach, reach, reach});
      const Vec hi = level.density * (p + Vec{reach, reach, reach});
      const Real cells = (hi.x - lo.x + 1) * (hi.y - lo.y + 1) * (hi.z - lo.z + 1);
      const int count = int(level.scale ? level.members.size() : next.size());
      if (!(cells < Real(count))) {
        for (int n = 0; n < count; n++) {
          const int j = level.scale ? level.members[n] : n;
          if (j < limit) test(j);
        }
        continue;
      }
      const Index x0 = index(lo.x), x1 = index(hi.x), y0 = index(lo.y), y1 = index(hi.y);
      for (Index z = index(lo.z), z1 = index(hi.z); z <= z1; z++)
        for (Index y = y0; y <= y1; y++)
          for (Index x = x0; x <= x1; x++)
            for (int j = heads[bucket(level, x, y, z)]; j < limit; j = next[j]) test(j);
    }
  }

 private:
  typedef std::int64_t Index;  // of a cell along an axis
  static const int END = INT32_MAX;
  struct Level {
    int scale;
    Real density;              // cells per length [1/L]
    Real R;                    // no member is larger [L]
    Box bounds;                // of the centres
    std::vector<int> members;  // and former ones; scale 0 has most, and saves itself the list
  };
  std::vector<Level> levels;
  std::vector<int> heads, next;  // the spheres in each bucket, as ascending linked lists
  Real unit = 1;                 // [L]

  // The binary logarithm of R / unit, rounded towards 0.
  int scaleOf(Real R) const {
    if (R < 2 * unit && 2 * R >= unit) return 0;
    const int scale = std::max(-500, std::min(std::ilogb(R / unit), 500));
    return scale + (scale < 0);
  }

  Level& levelOf(int scale) {
    for (Level& level : levels)
      if (level.scale == scale) return level;
    levels.push_back({scale, std::ldexp(1 / (Real(4.4) * unit), -scale), 0, emptyBox(), {}});
    return levels.back();
  }

  // Cells end far out, so that their numbers fit an integer.
  static Index index(Real x) {
    const Real far = Real(1e15);
    const Real inside = std::max(-far, std::min(x, far));
    return Index(inside) - (inside < Real(Index(inside)));
  }

  std::size_t bucket(const Level& level, std::size_t x, std::size_t y, std::size_t z) const {
    return (x + 19349663 * y + 83492791 * z + std::size_t(level.scale) * 7919) & (heads.size() - 1);
  }

  std::size_t bucketOf(const Level& level, const Vec& p) const {
    const Vec cell = level.density * p;
    return bucket(level, index(cell.x), index(cell.y), index(cell.z));
  }

  void link(int i, bool isNew) {
    const Sphere& s = spheres[i];
    Level& level = levelOf(scaleOf(s.R));
    if (isNew && level.scale) {
      makeRoom(level.members, level.members.size() + 1);
      level.members.push_back(i);
    }
    level.bounds = enclose(level.bounds, {s.x, s.x});
    level.R = std::max(level.R, s.R);
    int* link = &heads[bucketOf(level, s.x)];
    while (*link < i) link = &next[*link];
    next[i] = *link;
    *link = i;
  }
};

}  // namespace tinydem
