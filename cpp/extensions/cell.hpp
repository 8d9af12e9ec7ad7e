// Periodic faces. Centres stay inside the cell, and a pair meets through its nearest images.
//
// The cell may deform about its middle (deformation.hpp). It stays a box: shear shifts the images
// above it along x, as Lees and Edwards did. An image moves with the mean flow at its place.
#pragma once

#include "../tinydem.hpp"

namespace tinydem {

struct Gradient {  // of a stretch along each axis, and a shear of x along z
  Vec normal;
  Real shear;
  template <class T>
  Vector<T> operator*(const Vector<T>& d) const {
    return {normal.x * d.x + shear * d.z, normal.y * d.y, normal.z * d.z};
  }
  bool isZero() const { return square(normal) == 0 && shear == 0; }
};

struct Cell {
  Vec lo, hi;       // equal on an axis that is not periodic
  int axes;         // bit k is set if axis k is
  bool deforms;     // If not, all that follows is 0.
  Real tilt;        // how far the image above is shifted along x [L]
  Gradient flow;    // the mean velocity over the last step, by the distance from the middle [1/T]
  Gradient change;  // what the present step adds to the mean velocity [1/T]

  Real length(int k) const { return hi[k] - lo[k]; }
  Vec middle() const { return Real(0.5) * (lo + hi); }

  // The shortest image of the vector between two wrapped points.
  template <class T>
  Vector<T> shortest(const Vector<T>& d) const {
    if (!axes) return d;
    if (tilt == 0) return {fold(d.x, length(0)), fold(d.y, length(1)), fold(d.z, length(2))};
    const T layers = nearestWhole(d.z * (1 / length(2)));
    const T x = d.x - layers * tilt;
    const T rounds = nearestWhole(x * (1 / length(0)));
    return {x - rounds * length(0), fold(d.y, length(1)), d.z - layers * length(2)};
  }

  // The velocity of a relative to the nearest image of b, from theirs and that image's gap.
  template <class T>
  Vector<T> acrossFaces(const Vector<T>& dv, const Vector<T>& apart, const Vector<T>& gap) const {
    return deforms ? dv - flow * (apart - gap) : dv;
  }

  // Lets a particle take part in a change of the mean flow. Returns its velocity about that flow.
  template <class T>
  Vector<T> followFlow(BodyOf<T>& p, const T& dt) const {
    if (!deforms) return p.v;
    const Vector<T> d = p.x - as<T>(middle());
    p.v += change * d;
    return p.v - flow * (d + dt * p.v);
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
    for (int k = 2; axes && k >= 0; k--) {
      if (length(k) == 0 || (p[k] >= lo[k] && p[k] < hi[k])) continue;
      const Real periods = std::floor((p[k] - lo[k]) / length(k));
      const Real inside = p[k] - length(k) * periods;
      p[k] = inside >= lo[k] && inside < hi[k] ? inside : lo[k];  // rounding
      if (k == 2 && tilt != 0) p.x -= tilt * (inside >= hi[k] ? periods + 1 : periods);
    }
  }

  void wrap(Body& p) const {
    const Vec before = p.x;
    wrap(p.x);
    if (deforms) p.v += flow * (p.x - before);
  }

  // Calls visit(image) for a wrapped point, and for its images beyond the nearer face of each axis.
  template <class Visit>
  void forImages(const Vec& p, const Visit& visit) const {
    for (int set = 0; set <= axes; set++) {
      if (set & ~axes) continue;
      Vec image = p;
      if (set & 4 && tilt != 0) {
        image.x += lo.z + hi.z >= 2 * p.z ? tilt : -tilt;
        wrap(image);
      }
      for (int k = 0; k < 3; k++)
        if (set >> k & 1) image[k] += std::copysign(length(k), lo[k] + hi[k] - 2 * image[k]);
      visit(image);
    }
  }

 private:
  template <class T>
  static T fold(const T& s, Real L) {
    return choose(s > L / 2, s - L, choose(s < -L / 2, s + L, s));
  }

  // Adding so large a number rounds the fraction away.
  template <class T>
  static T nearestWhole(const T& a) {
    const Real large = sizeof(Real) == 8 ? Real(6755399441055744.) : Real(12582912.);
    return (a + large) - large;
  }
};

}  // namespace tinydem
