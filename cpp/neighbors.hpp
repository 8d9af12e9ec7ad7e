// The neighbour search: Verlet lists of the pairs and wall elements that may come to touch.
//
// When it is listed, each particle gets an anchor: a sphere a little larger than itself, and larger
// still if it is fast. The lists hold whatever anchors overlap, and are good until some particle
// leaves its own. Anchors are found through hashed grids, about one for each doubling of size, so
// neither a large grain nor a distant one costs the others anything. Elements are found through a
// tree in their wall's own frame, which therefore never needs rebuilding.
#pragma once

#include <map>

#include "tinydem.hpp"

namespace tinydem {

// Lists should last AGE steps. Cells end at FAR, so that their numbers fit an integer.
const Real AGE = 60, FAR = Real(1e15);
const Box EMPTY = {{INF, INF, INF}, {-INF, -INF, -INF}};

inline Box enclose(Box a, Box b) {
  for (int k = 0; k < 3; k++)
    a.lo[k] = std::min(a.lo[k], b.lo[k]), a.hi[k] = std::max(a.hi[k], b.hi[k]);
  return a;
}

inline bool reaches(const Box& box, Vec p, Real R) {
  const auto out = [&](int k) { return p[k] - std::min(std::max(p[k], box.lo[k]), box.hi[k]); };
  return square(Vec{out(0), out(1), out(2)}) <= R * R;
}

// Orders items so that each half, and each half of that, is compact in space.
template <class Iterator, class Position>
void sortSpatially(Iterator first, Iterator last, Position at) {
  if (last - first < 2) return;
  Box box = EMPTY;
  for (Iterator item = first; item != last; ++item) box = enclose(box, {at(*item), at(*item)});
  const Vec size = box.hi - box.lo;
  const int k = size.x > size.y && size.x > size.z ? 0 : size.y > size.z ? 1 : 2;
  const Iterator middle = first + (last - first) / 2;
  std::nth_element(first, middle, last, [&](decltype(*first) a, decltype(*first) b) {
    return std::make_pair(at(a)[k], a) < std::make_pair(at(b)[k], b);
  });
  sortSpatially(first, middle, at);
  sortSpatially(middle, last, at);
}

// Node n of a wall's tree is a box around one element, or else (-1) around nodes 2n and 2n + 1.
inline Box plant(Wall& wall, int node, const int* elements, int count) {
  Box box = EMPTY;
  const Element& e = wall.elements[*elements];
  const Vec R = {e.R, e.R, e.R};
  for (int k = 0; k < e.corners; k++) box = enclose(box, {e.corner[k] - R, e.corner[k] + R});
  if (count > 1)
    box = enclose(plant(wall, 2 * node, elements, count / 2),
                  plant(wall, 2 * node + 1, elements + count / 2, count - count / 2));
  wall.tree[node] = {box, count > 1 ? -1 : *elements};
  return box;
}

inline void plant(Wall& wall) {
  std::vector<int> elements;
  for (int k = 0; k < int(wall.elements.size()); k++) elements.push_back(k);
  sortSpatially(elements.begin(), elements.end(),
                [&](int k) { return wall.elements[k].corner[0] + wall.elements[k].corner[2]; });
  wall.tree.resize(4 * elements.size());
  plant(wall, 1, elements.data(), int(elements.size()));
}

// Appends the elements that touch the sphere (p, R) of the wall's frame.
inline void climb(const Wall& wall, Vec p, Real R, std::vector<int>& found, int node = 1) {
  if (!reaches(wall.tree[node].first, p, R)) return;
  const int k = wall.tree[node].second;
  if (k < 0) climb(wall, p, R, found, 2 * node), climb(wall, p, R, found, 2 * node + 1);
  if (k >= 0 && norm(wall.elements[k].gapTo(p)) < R + wall.elements[k].R) found.push_back(k);
}

// Sets `found` to what `search` appends for p and its nearest periodic images: sorted, each once.
template <class Search>
void searchImages(const Period& period, Vec p, std::vector<int>& found, Search search) {
  found.clear();
  const Vec L = period.hi - period.lo, side = period.lo + period.hi - 2 * p;
  const auto shift = [&](int set, int k) { return (set >> k & 1) * std::copysign(L[k], side[k]); };
  for (int set = 0; set <= period.axes; set++)  // each subset of the periodic axes
    if ((set & ~period.axes) == 0) search(p + Vec{shift(set, 0), shift(set, 1), shift(set, 2)});
  std::sort(found.begin(), found.end());
  found.erase(std::unique(found.begin(), found.end()), found.end());
}

struct Neighbors {
  typedef std::int64_t Cell;
  struct Anchor {
    Vec x;
    Real R;
  };
  typedef std::pair<int, int> Pair;  // ranks, the higher first
  struct Candidate {
    int i, wall, element;
    Vec normal;   // The element lies behind the plane normal · p = offset of the wall's frame,
    Real offset;  // so one product rules out most candidates.
  };
  struct List {                         // of one block
    std::vector<Pair> pairs;            // all but those that are contacts
    std::vector<Candidate> candidates;  // ascending
  };
  struct Grid {
    Real density = 0, R = 0;  // cells per length [1/L]; the largest anchor's radius [L]
    Box bounds = EMPTY;
    std::vector<int> members;
  };

  std::vector<Anchor> anchors;  // by rank, and some more for SIMD code to read past the end
  std::vector<List> lists;
  std::map<int, Grid> grids;     // by the binary logarithm of R / unit, rounded towards 0
  std::vector<int> heads, next;  // the ranks in each bucket, as ascending linked lists
  Real unit = 1;                 // [L]
  Real skin = Real(0.05);        // the least margin / R, which adapts to how long lists last
  std::int64_t built = 0;        // the step of the last build

  // Room for AGE steps at this speed, up to a limit.
  static Real margin(Real speed, Real dt, Real most) { return std::min(AGE * dt * speed, most); }
  static Cell cell(Real x) { return Cell(std::floor(std::max(-FAR, std::min(x, FAR)))); }
  std::size_t bucket(std::size_t x, std::size_t y, std::size_t z) const {
    return (x + 19349663 * y + 83492791 * z) & (heads.size() - 1);
  }

  // Whether particle p is still inside its anchor a. For lanes of both, this gives a mask.
  template <class A, class P>
  static auto holds(const Period& period, const A& a, const P& p) -> decltype(p.R > 0) {
    return a.R >= p.R && square(period.shortest(p.x - a.x)) <= (a.R - p.R) * (a.R - p.R);
  }

  // Appends the ranks below `limit` whose anchors touch the sphere (p, R).
  void scan(const Grid& grid, Vec p, Real R, int limit, std::vector<int>& found) const {
    if (!reaches(grid.bounds, p, R + grid.R)) return;
    const auto test = [&](int j) {
      if (square(p - anchors[j].x) < square(R + anchors[j].R) && j < limit) found.push_back(j);
    };
    const Vec reach = (R + grid.R) * Vec{1, 1, 1};
    const Vec lo = grid.density * (p - reach), hi = grid.density * (p + reach);
    if ((hi.x - lo.x + 1) * (hi.y - lo.y + 1) * (hi.z - lo.z + 1) > Real(grid.members.size()))
      for (int j : grid.members) test(j);
    else
      for (Cell z = cell(lo.z), z1 = cell(hi.z); z <= z1; z++)
        for (Cell y = cell(lo.y), y1 = cell(hi.y); y <= y1; y++)
          for (Cell x = cell(lo.x), x1 = cell(hi.x); x <= x1; x++)
            for (int j = heads[bucket(x, y, z)]; j < limit; j = next[j]) test(j);
  }

  void search(const Engine& e, Vec p, Real R, int limit, std::vector<int>& found) const {
    searchImages(e.period, p, found, [&](Vec image) {
      for (const auto& level : grids) scan(level.second, image, R, limit, found);
    });
  }

  bool isFree(const Engine& e, Vec x, Real R, std::vector<int>& found) const {
    search(e, x, R, e.ranks(), found);
    for (int j : found)
      if (square(e.period.shortest(x - e.at(j).x)) < square(R + e.at(j).R)) return false;
    found.clear();
    for (const Wall& wall : e.walls) climb(wall, wall.toLocal(x), R, found);
    return found.empty();
  }

  // Gives a particle its anchor and its place in a grid. The margin is at most `leeway` radii.
  void anchor(const Engine& e, int i, Real leeway) {
    const Particle& p = e.at(i);
    const Real R = p.R + std::max(skin * p.R, margin(norm(p.v), e.dt, leeway * p.R));
    const int level = int(std::log2(R / unit));
    Grid& grid = grids[level];
    const Real s = grid.density = std::ldexp(1 / (5 * unit), -level);
    grid.bounds = enclose(grid.bounds, {p.x, p.x}), grid.R = std::max(grid.R, R);
    grid.members.push_back(i);
    int* link = &heads[bucket(cell(s * p.x.x), cell(s * p.x.y), cell(s * p.x.z))];
    while (*link < i) link = &next[*link];
    anchors[i] = {p.x, R}, next[i] = *link, *link = i;
  }

  // Appends a particle's neighbours of lower rank, and its wall elements, to a list.
  Fault list(const Engine& e, int i, List& to, std::vector<int>& found) const {
    const Particle& p = e.at(i);
    search(e, p.x, anchors[i].R, i, found);
    int swallowed = 0;  // A wrong unit of length would make a list of all pairs.
    for (int j : found) {
      if (!e.exists(j) || (p.fixed && e.at(j).fixed)) continue;
      const Real d2 = square(p.x - e.at(j).x);
      if (d2 == 0) return {Fault::COINCIDENT, e.row(i), e.row(j)};
      if (d2 < square(p.R / 2) && ++swallowed > 200) return {Fault::CROWDED, e.row(i), -1};
      if (!e.blocks[i / BLOCK].has({{}, {}, 0, i, j})) to.pairs.push_back({i, j});
    }
    for (int w = 0; w < int(e.walls.size()) && !p.fixed; w++) {
      const Wall& wall = e.walls[w];
      // Walls are not repeated, but the particle may wrap around to one.
      searchImages(e.period, p.x, found, [&](Vec image) {
        climb(wall, wall.toLocal(image), anchors[i].R + wall.slack, found);
      });
      for (int element : found) to.candidates.push_back({i, w, element, Vec{}, 0});
    }
    return {};
  }

  // Lists the newest particle, without a rebuild while the buckets suffice.
  void insert(Engine& e, std::vector<int>& found) {
    if (e.order.size() > heads.size()) return build(e);
    anchors.resize(e.ranks() + 16), next.resize(e.ranks()), lists.resize(e.blocks.size());
    anchor(e, e.ranks() - 1, 1);
    list(e, e.ranks() - 1, lists.back(), found);
  }

  void build(Engine& e) {
    // Few fast grains may have large anchors, so that a stray one does not renew all lists at every
    // step. Together they get about the volume of all grains, which keeps the lists short.
    Real mean = 0, fast = 1;
    for (const Particle& p : *e.particles)
      mean += p.R / e.size(), fast += AGE * e.dt * norm(p.v) > p.R;
    const Real leeway = std::cbrt((e.size() + 1) / fast);
    if (e.steps > built) skin *= std::pow(AGE / Real(e.steps - built), Real(0.2));
    skin = std::min(std::max(skin, Real(0.03)), Real(0.3)), built = e.steps;
    unit = mean > 0 ? Real(0.67) * (1 + skin) * mean : 1;
    for (Wall& wall : e.walls) {
      if (wall.tree.empty()) plant(wall);
      wall.slack = margin(wall.motion.speed, e.dt, mean);
    }
    anchors.resize(e.ranks() + 16), next.resize(e.ranks()), lists.resize(e.blocks.size());
    grids.clear();
    heads.assign(std::size_t(2) << std::ilogb(e.ranks() + 512), INT32_MAX);
    for (int i = e.ranks() - 1; i >= 0; i--)
      if (e.exists(i)) anchor(e, i, leeway);
    std::vector<Fault> faults(e.team());
    parallel(e.team(), [&](int t) {
      std::vector<int> found;
      for (int b = t; b < int(lists.size()); b += e.team()) {
        List all;
        for (int i = b * BLOCK; i < std::min((b + 1) * BLOCK, e.ranks()); i++)
          if (e.exists(i) && (faults[t] = list(e, i, all, found)).kind) return;
        lists[b] = all;  // a copy has no spare capacity
      }
    });
    for (const Fault& fault : faults)
      if (fault.kind) throw fault;
    e.stale = false;
  }
};

}  // namespace tinydem
