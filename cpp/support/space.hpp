// Bounding boxes, and an order that follows space.
#pragma once

#include <limits>

#include "../tinydem.hpp"

namespace tinydem {

const Real INF = std::numeric_limits<Real>::infinity();

inline Box emptyBox() { return {{INF, INF, INF}, {-INF, -INF, -INF}}; }

inline Box enclose(const Box& a, const Box& b) {
  return {{std::min(a.lo.x, b.lo.x), std::min(a.lo.y, b.lo.y), std::min(a.lo.z, b.lo.z)},
          {std::max(a.hi.x, b.hi.x), std::max(a.hi.y, b.hi.y), std::max(a.hi.z, b.hi.z)}};
}

// Whether a box meets the sphere (p, R).
inline bool reaches(const Box& box, const Vec& p, Real R) {
  const auto out = [&](int k) { return p[k] - std::min(std::max(p[k], box.lo[k]), box.hi[k]); };
  return square(Vec{out(0), out(1), out(2)}) <= R * R;
}

struct Place {
  Vec x;
  int index;  // of what is there
};

template <int K>
struct Along {
  bool operator()(const Place& a, const Place& b) const {
    return a.x[K] < b.x[K] || (a.x[K] == b.x[K] && a.index < b.index);
  }
};

// Orders places so that each half, and each half of that, is compact in space. Ties go by index, so
// every standard library gives the same order.
inline void sortSpatially(Place* first, Place* last) {
  if (last - first < 2) return;
  Box box = emptyBox();
  for (const Place* place = first; place != last; ++place) box = enclose(box, {place->x, place->x});
  const Vec size = box.hi - box.lo;
  Place* middle = first + (last - first) / 2;
  if (size.x > size.y && size.x > size.z) {
    std::nth_element(first, middle, last, Along<0>());
  } else if (size.y > size.z) {
    std::nth_element(first, middle, last, Along<1>());
  } else {
    std::nth_element(first, middle, last, Along<2>());
  }
  sortSpatially(first, middle);
  sortSpatially(middle, last);
}

template <class T>
void sortUnique(std::vector<T>& list) {
  std::sort(list.begin(), list.end());
  list.erase(std::unique(list.begin(), list.end()), list.end());
}

}  // namespace tinydem
