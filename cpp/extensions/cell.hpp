// Periodic faces. Centres stay inside the cell, and a pair meets through its nearest images.
#pragma once

#include "../tinydem.hpp"

namespace tinydem {

struct Cell {
  Vec lo, hi;  // equal on an axis that is not periodic
  int axes;    // bit k is set if axis k is
  Real length(int k) const { return hi[k] - lo[k]; }

  // The shortest image of the vector between two wrapped points.
  template <class T>
  Vector<T> shortest(const Vector<T>& d) const {
    if (!axes) return d;
    return {fold(d.x, length(0)), fold(d.y, length(1)), fold(d.z, length(2))};
  }

  // Whether a point has left through a periodic face.
  template <class T>
  auto isOutside(const Vector<T>& p) const -> decltype(p.x < p.y) {
    auto outside = T(0) < T(0);
    if (axes & 1) outside = outside | (p.x < lo.x) | (p.x >= hi.x);
    if (axes & 2) outside = outside | (p.y < lo.y) | (p.y >= hi.y);
    if (axes & 4) outside = outside | (p.z < lo.z) | (p.z >= hi.z);
    return outside;
  }

  void wrap(Vec& p) const {
    for (int k = 0; axes && k < 3; k++) {
      if (length(k) == 0 || (p[k] >= lo[k] && p[k] < hi[k])) continue;
      p[k] -= length(k) * std::floor((p[k] - lo[k]) / length(k));
      if (p[k] < lo[k] || p[k] >= hi[k]) p[k] = lo[k];  // rounding
    }
  }

  // Calls visit(image) for a wrapped point, and for its images beyond the nearer face of each axis.
  template <class Visit>
  void forImages(const Vec& p, const Visit& visit) const {
    for (int set = 0; set <= axes; set++) {
      if (set & ~axes) continue;
      Vec image = p;
      for (int k = 0; k < 3; k++)
        if (set >> k & 1) image[k] += std::copysign(length(k), lo[k] + hi[k] - 2 * p[k]);
      visit(image);
    }
  }

 private:
  template <class T>
  static T fold(const T& s, Real L) {
    return choose(s > L / 2, s - L, choose(s < -L / 2, s + L, s));
  }
};

}  // namespace tinydem
