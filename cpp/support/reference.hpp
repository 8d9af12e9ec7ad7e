// The space in which anchors lie: that of the cell when all were last listed.
//
// While the cell deforms, particles are taken back there to be compared with their anchors. So the
// mean flow alone leaves the lists good, until the cell has strained by some per cent.
#pragma once

#include "../extensions/cell.hpp"
#include "grid.hpp"

namespace tinydem {

class Reference {
 public:
  static constexpr double STRAIN = 0.02;  // the most by which a length may change
  Cell cell{};
  Real swell = 1;  // A sphere that is taken back fits into one so much larger.

  void reset(const Cell& now) {
    cell = now;
    middle = now.middle();
    undo = {};
    swell = Real(now.deforms ? 1 + 1.1 * STRAIN : 1);
  }

  // `back` undoes a step's strain: it is the way that a point has gone, by its new place.
  void follow(const Gradient& back) {
    undo.shear -= undo.shear * back.normal.z + (1 + undo.normal.x) * back.shear;
    for (int k = 0; k < 3; k++) undo.normal[k] -= (1 + undo.normal[k]) * back.normal[k];
  }

  bool hasExpired() const {
    const Vec& n = undo.normal;
    return std::max({norm(n.x), norm(n.y), norm(n.z)}) + norm(undo.shear) / 2 > STRAIN;
  }

  template <class T>
  Vector<T> takeBack(const Vector<T>& x) const {
    return cell.deforms ? x + undo * (x - as<T>(middle)) : x;
  }

  // Whether the sphere (x, R) is inside the anchor (center, reach).
  template <class T>
  auto isInside(const Vector<T>& x, T R, const Vector<T>& center, const T& reach) const
      -> decltype(R < reach) {
    if (cell.deforms) R = swell * R;
    return (R <= reach) & (square(cell.shortest(takeBack(x) - center)) <= square(reach - R));
  }

 private:
  Vec middle{};
  Gradient undo{};
};

}  // namespace tinydem
