// The neighbour search: Verlet lists of the pairs and wall elements that may come to touch.
//
// When it is listed, each particle gets an anchor: a sphere a little larger than itself, and larger
// still if it is fast. The lists hold whatever anchors overlap, and are good until some particle
// leaves its own. Anchors are found through hashed grids, one for each doubling of size, so neither
// a large grain nor a distant one costs the others anything. Elements are found through a tree in
// their wall's own frame, which therefore never needs rebuilding.
#pragma once

#include <map>
#include <numeric>

#include "tinydem.hpp"

namespace tinydem {

const Box EMPTY = {{INF, INF, INF}, {-INF, -INF, -INF}};

inline void enclose(Box& box, Vec lo, Vec hi) {
  for (int k = 0; k < 3; k++) {
    box.lo[k] = std::min(box.lo[k], lo[k]);
    box.hi[k] = std::max(box.hi[k], hi[k]);
  }
}

inline bool reaches(const Box& box, Vec p, Real R) {
  const auto out = [](Real x, Real lo, Real hi) { return x - std::min(std::max(x, lo), hi); };
  const Vec lo = box.lo, hi = box.hi;
  return square(Vec{out(p.x, lo.x, hi.x), out(p.y, lo.y, hi.y), out(p.z, lo.z, hi.z)}) <= R * R;
}

// Orders items so that each half, and each half of that, is compact in space.
template <class Position>
void sortSpatially(int* first, int* last, Position at) {
  if (last - first < 2) return;
  Box box = EMPTY;
  for (int* item = first; item < last; item++) enclose(box, at(*item), at(*item));
  const Vec size = box.hi - box.lo;
  const int k = size.x > size.y && size.x > size.z ? 0 : size.y > size.z ? 1 : 2;
  int* middle = first + (last - first) / 2;
  std::nth_element(first, middle, last, [&](int a, int b) {
    return std::make_pair(at(a)[k], a) < std::make_pair(at(b)[k], b);
  });
  sortSpatially(first, middle, at);
  sortSpatially(middle, last, at);
}

// Node n of a wall's tree covers a range of leaves, whose halves are nodes 2n and 2n + 1.
inline Box plant(Wall& wall, int node, int first, int last) {
  Box box = EMPTY;
  if (last - first > 1) {
    box = plant(wall, 2 * node, first, (first + last) / 2);
    const Box other = plant(wall, 2 * node + 1, (first + last) / 2, last);
    enclose(box, other.lo, other.hi);
  } else {
    const Element& e = wall.elements[wall.leaves[first]];
    const Vec R = {e.R, e.R, e.R};
    for (int k = 0; k < e.corners; k++) enclose(box, e.corner[k] - R, e.corner[k] + R);
  }
  return wall.tree[node] = box;
}

inline void plant(Wall& wall) {
  const int n = int(wall.elements.size());
  wall.leaves.resize(n);
  wall.tree.resize(4 * n);
  std::iota(wall.leaves.begin(), wall.leaves.end(), 0);
  sortSpatially(wall.leaves.data(), wall.leaves.data() + n,
                [&](int e) { return wall.elements[e].corner[0] + wall.elements[e].corner[2]; });
  plant(wall, 1, 0, n);
}

// Appends the elements that touch the sphere (p, R) of the wall's frame.
inline void search(const Wall& wall, Vec p, Real R, std::vector<int>& found, int node = 1,
                   int first = 0, int last = 0) {
  if (node == 1) last = int(wall.leaves.size());
  if (!reaches(wall.tree[node], p, R)) return;
  if (last - first > 1) {
    search(wall, p, R, found, 2 * node, first, (first + last) / 2);
    search(wall, p, R, found, 2 * node + 1, (first + last) / 2, last);
  } else {
    const Element& e = wall.elements[wall.leaves[first]];
    if (square(e.gapTo(p)) < square(R + e.R)) found.push_back(wall.leaves[first]);
  }
}

inline void sortUnique(std::vector<int>& items) {
  std::sort(items.begin(), items.end());
  items.erase(std::unique(items.begin(), items.end()), items.end());
}

struct Neighbors {
  struct Anchor {
    Vec x;
    Real R;
  };
  struct Pair {
    int i, j;  // ranks, i > j
  };
  struct Candidate {
    int i, wall, element;
    Vec normal;   // The element lies behind the plane normal · p = offset of the wall's frame,
    Real offset;  // so one product rules out most candidates.
  };
  struct List {  // of one block, in ascending order
    std::vector<Pair> pairs;
    std::vector<Candidate> candidates;
  };
  struct Grid {
    Vec density, cells;  // cells per length [1/L], and per period (0 if there is none)
    Real R = 0;          // of the largest anchor [L]
    Box bounds = EMPTY;
    std::vector<int> members;
  };

  std::vector<Anchor> anchors;  // by rank
  std::vector<List> lists;
  std::map<int, Grid> grids;     // by the binary logarithm of R / unit
  std::vector<int> heads, next;  // the ranks in each bucket, as linked lists
  Real unit = 1;                 // [L]

  // Room for 60 steps at this speed, but no more than R.
  static Real margin(Real speed, Real dt, Real R) { return std::min(60 * dt * speed, R); }
  static std::int64_t cell(Real x) {
    return std::int64_t(std::floor(std::max(Real(-1e15), std::min(x, Real(1e15)))));
  }
  std::size_t bucket(const Grid& grid, std::int64_t x, std::int64_t y, std::int64_t z) const {
    const auto wrap = [](std::int64_t c, std::int64_t n) { return n ? (c % n + n) % n : c; };
    const std::uint64_t a = wrap(x, grid.cells.x), b = wrap(y, grid.cells.y);
    return (a + 19349663 * b + 83492791 * std::uint64_t(wrap(z, grid.cells.z))) &
           (heads.size() - 1);
  }

  bool holds(const Engine& e, int rank, const Particle& p) const {
    const Real room = anchors[rank].R - p.R;
    return square(e.period.shortest(p.x - anchors[rank].x)) <= room * std::abs(room);
  }

  // Appends the ranks below `limit` whose anchors touch the sphere (p, R), some more than once.
  void search(const Engine& e, Vec p, Real R, int limit, std::vector<int>& found) const {
    const auto test = [&](int j) {
      const Real d2 = square(e.period.shortest(p - anchors[j].x));
      if ((j < limit) & (d2 < square(R + anchors[j].R)) && e.order[j] >= 0) found.push_back(j);
    };
    for (const auto& level : grids) {
      const Grid& grid = level.second;
      if (!e.period.any && !reaches(grid.bounds, p, R + grid.R)) continue;
      std::int64_t lo[3], hi[3];
      double cells = 1;
      for (int k = 0; k < 3; k++) {
        lo[k] = cell((p[k] - (R + grid.R)) * grid.density[k]);
        hi[k] = cell((p[k] + (R + grid.R)) * grid.density[k]);
        cells *= double(hi[k] - lo[k] + 1);
      }
      if (cells > double(grid.members.size())) {
        for (int j : grid.members) test(j);
        continue;
      }
      for (std::int64_t z = lo[2]; z <= hi[2]; z++)
        for (std::int64_t y = lo[1]; y <= hi[1]; y++)
          for (std::int64_t x = lo[0]; x <= hi[0]; x++)
            for (int j = heads[bucket(grid, x, y, z)]; j >= 0; j = next[j]) test(j);
    }
  }

  // Gives a particle its anchor and its place in a grid.
  void anchor(const Engine& e, int rank) {
    const Particle& p = e.at(rank);
    const Real R = p.R + std::max(p.R / 10, margin(norm(p.v), e.dt, p.R));
    const int level = std::ilogb(R / unit);
    Grid& grid = grids[level];
    for (int k = 0; k < 3 && grid.members.empty(); k++) {
      const Real width = std::ldexp(4 * unit, level), L = e.period.length(k);
      grid.cells[k] = L > 0 ? std::max<std::int64_t>(1, cell(L / width)) : 0;
      grid.density[k] = L > 0 ? grid.cells[k] / L : 1 / width;
    }
    grid.R = std::max(grid.R, R);
    grid.members.push_back(rank);
    enclose(grid.bounds, p.x, p.x);
    const Vec s = grid.density;
    int& head = heads[bucket(grid, cell(p.x.x * s.x), cell(p.x.y * s.y), cell(p.x.z * s.z))];
    anchors[rank] = {p.x, R};
    next[rank] = head;
    head = rank;
  }

  // Appends a particle's neighbours of lower rank, and its wall elements, to its block's list.
  Fault list(const Engine& e, int i, List& to, std::vector<int>& found) const {
    const Particle& p = e.at(i);
    found.clear();
    search(e, p.x, anchors[i].R, i, found);
    sortUnique(found);
    int swallowed = 0;  // A wrong unit of length would make a list of all pairs.
    for (int j : found) {
      if (p.fixed && e.at(j).fixed) continue;
      const Real d2 = square(e.period.shortest(p.x - anchors[j].x));
      if (d2 == 0 && square(p.x - e.at(j).x) == 0)
        return {Fault::COINCIDENT, e.order[i], e.order[j]};
      if (d2 < square(p.R / 2) && ++swallowed > 200) return {Fault::CROWDED, e.order[i], -1};
      to.pairs.push_back({i, j});
    }
    for (int w = 0; w < int(e.walls.size()) && !p.fixed; w++) {
      const Wall& wall = e.walls[w];
      found.clear();
      // Walls are not repeated, so also look where the particle would be after wrapping.
      for (int axes = 0; axes < (e.period.any ? 8 : 1); axes++) {
        Vec x = p.x;
        for (int k = 0; k < 3; k++)
          if (axes >> k & 1)
            x[k] += e.period.length(k) * (2 * x[k] < e.period.lo[k] + e.period.hi[k] ? 1 : -1);
        tinydem::search(wall, wall.toLocal(x), anchors[i].R + wall.slack, found);
      }
      sortUnique(found);
      for (int element : found) to.candidates.push_back({i, w, element, Vec{}, 0});
    }
    return {};
  }

  void resize(const Engine& e) {
    anchors.resize(e.order.size());
    next.resize(e.order.size());
    lists.resize(e.blocks.size());
  }

  // Lists the newest particle without a rebuild.
  void insert(Engine& e, std::vector<int>& found) {
    const int i = int(e.order.size()) - 1;
    resize(e);
    anchor(e, i);
    list(e, i, lists.back(), found);
    e.stale |= e.order.size() > heads.size();
  }

  bool isFree(const Engine& e, Vec x, Real R, std::vector<int>& found) const {
    found.clear();
    search(e, x, R, int(e.order.size()), found);
    for (int j : found)
      if (square(e.period.shortest(x - e.at(j).x)) < square(R + e.at(j).R)) return false;
    found.clear();
    for (const Wall& wall : e.walls) tinydem::search(wall, wall.toLocal(x), R, found);
    return found.empty();
  }

  void build(Engine& e) {
    const int ranks = int(e.order.size()), threads = e.team();
    Real mean = 0;
    for (const Particle& p : *e.particles) mean += p.R / e.size();
    unit = mean > 0 ? Real(0.72) * mean : 1;
    for (Wall& wall : e.walls) {
      if (wall.tree.empty()) plant(wall);
      wall.slack = margin(wall.motion.speed, e.dt, mean);
    }
    resize(e);
    grids.clear();
    heads.assign(std::size_t(2) << std::ilogb(ranks + 512), -1);
    for (int i = 0; i < ranks; i++)
      if (e.order[i] >= 0) anchor(e, i);
    std::vector<Fault> faults(threads);
    parallel(threads, [&](int t) {
      List all;
      std::vector<int> found;
      for (int b = t; b < int(lists.size()) && !faults[t].kind; b += threads) {
        all.pairs.clear();
        all.candidates.clear();
        for (int i = b * BLOCK; i < std::min((b + 1) * BLOCK, ranks) && !faults[t].kind; i++)
          if (e.order[i] >= 0) faults[t] = list(e, i, all, found);
        lists[b] = all;  // a copy has no spare capacity
      }
    });
    for (const Fault& fault : faults)
      if (fault.kind) throw fault;
  }
};

}  // namespace tinydem
