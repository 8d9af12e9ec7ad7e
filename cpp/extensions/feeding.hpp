// What a source may have beyond the paper's box and range of radii: a table of sizes, a closed mesh
// to stay inside, the shape of a clump, and values for the user's own columns.
#pragma once

#include "../support/neighbors.hpp"

namespace tinydem {

struct Feed {
  std::vector<double> share, radius;  // the share of all grains, by number, up to each radius [L]
  std::vector<Element> hull;
  std::shared_ptr<Tree> tree;                    // of the hull, if there is one
  std::shared_ptr<Shape> shape;                  // null for spheres
  std::vector<std::vector<unsigned char>> data;  // a row of each of the user's columns

  Real radiusAt(double U) const {
    const auto k = std::upper_bound(share.begin() + 1, share.end() - 1, U) - share.begin() - 1;
    const double part = share[k + 1] > share[k] ? (U - share[k]) / (share[k + 1] - share[k]) : 0;
    return Real(radius[k] + part * (radius[k + 1] - radius[k]));
  }

  // Whether the hull holds all of a sphere. Three rays vote, since one may slip through a seam.
  bool holds(const Vec& x, Real R) const {
    if (!tree) return true;
    bool clear = true;
    tree->search(hull, x, R, [&](int) { clear = false; });
    const Real a = Real(0.8191725);
    const Real b = Real(0.6710436);
    const Real c = Real(0.5497005);
    return clear && isInside(x, {a, b, c}) + isInside(x, {-b, c, -a}) + isInside(x, {c, -a, b}) > 1;
  }

  bool hasRoom(Engine& e, Vec x, Real R) const {
    if (!holds(x, R)) return false;
    e.cell->wrap(x);
    return e.neighbors->isFree(x, R);
  }

  void labelNewest(Rows& rows) const {
    for (int n = shape ? int(shape->members.size()) : 1; n > 0; n--)
      for (std::size_t k = 0; k < data.size(); k++)
        std::copy(data[k].begin(), data[k].end(), rows.data[k].at(rows.owned() - n));
  }

 private:
  bool isInside(const Vec& x, const Vec& direction) const {
    bool odd = false;
    tree->searchRay(x, direction, [&](int k) {
      const Element& e = hull[k];
      const Real distance = dot(e.corner[0] - x, e.normal) / dot(direction, e.normal);
      odd ^= e.corners > 2 && distance > 0 && e.isOverFace(x + distance * direction);
    });
    return odd;
  }
};

// Whether a source may add a grain of mass m by the time t. It feeds to the nearest whole grain.
inline bool isMassDue(const Source& s, double m, double t) {
  return s.mass + m / 2 <= std::min(s.massLimit, s.massRate * (t - s.start));
}

}  // namespace tinydem
