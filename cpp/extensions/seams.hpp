// Merged seams: a wall acts as the surface that its elements stand for, however that is cut.
//
// On a flat or convex patch, only the closest point counts. In a concave kink several facets have a
// closest point of their own. Those whose normals are within 20° are one contact, as deep as the
// deepest, with a normal that turns smoothly from one facet's to the next. From 40° on they are
// separate, as in a groove. In between they share, so the force is continuous in the angle too.
// No rule uses topology, so unwelded and doubled faces do no harm.
#pragma once

#include "../tinydem.hpp"

namespace tinydem {

// How far two normals belong to one surface, from 1 to 0. The bounds allow 0.1° for rounding.
inline Real kinship(Real cosine) {
  const Real smooth = Real(0.93909);
  const Real sharp = Real(0.76717);
  return std::min(std::max((cosine - sharp) / (smooth - sharp), Real(0)), Real(1));
}

// Sorts the touches by depth, and drops each whose point lies on a deeper element that is no
// thinner.
inline void dropCovered(const Wall& wall, const Vec& x, Real R, std::vector<Touch>& touches) {
  for (Touch& t : touches) t.share = norm(t.gap) - t.body.R;
  std::sort(touches.begin(), touches.end(), [](const Touch& a, const Touch& b) {
    return std::make_pair(a.share, a.element) < std::make_pair(b.share, b.element);
  });
  for (auto t = touches.end() - 1; t != touches.begin(); --t) {
    const auto covers = [&](const Touch& deeper) {
      const Element& element = wall.elements[deeper.element];
      return element.R >= t->body.R && square(element.gapTo(x - t->gap)) < square(R / 1000);
    };
    if (std::any_of(touches.begin(), t, covers)) t = touches.erase(t);
  }
  for (Touch& t : touches) t.share = 1;
}

struct Facet {
  Vec n;
  Real d;       // from the grain's centre to the closest point [L]
  Real depth;   // [L]
  Real weight;  // in the common normal [L]
};

// A facet's weight grows from 0 when it first touches. It also grows from 0 when its closest point
// leaves the seam, where `dropCovered` lets it go: that is when the point rises above its
// neighbour.
inline void weighFacets(std::vector<Facet>& facets) {
  for (auto f = facets.begin(); f != facets.end(); ++f) {
    Real part = 1;
    for (auto deeper = facets.begin(); deeper != f; ++deeper) {
      const Real cosine = dot(f->n, deeper->n);
      const Real lag = (deeper->depth - f->depth) * cosine;
      const Real most = deeper->d * square(f->n - deeper->n) / 2;  // d (1 − cosine)
      part = std::min(part, 1 - kinship(cosine) * (lag < most ? lag / most : 1));
    }
    f->weight = part * f->depth;
  }
}

// Gives each touch the normal and depth of its kin, and its share of their force. R is the distance
// up to which the grain touches.
inline void blendKinks(Real R, std::vector<Touch>& touches) {
  static thread_local std::vector<Facet> facets;
  facets.clear();
  bool kinked = false;
  for (const Touch& t : touches) {
    const Real d = norm(t.gap);
    const Vec n = 1 / d * t.gap;
    for (const Facet& f : facets) kinked = kinked || kinship(dot(n, f.n)) > 0;
    facets.push_back({n, d, std::max(R + t.body.R - d, Real(0)), 0});
  }
  if (!kinked) return;
  weighFacets(facets);
  auto end = touches.begin();
  for (std::size_t k = 0; k < facets.size(); k++) {
    const Facet& own = facets[k];
    if (!(own.weight > 0)) continue;
    Vec sum{};
    Real total = 0;
    Real deeper = 0;
    for (const Facet& f : facets) {
      const Real kin = kinship(dot(own.n, f.n));
      sum += kin * f.weight * f.n;
      total += kin * f.weight;
      deeper = std::max(deeper, kin * (f.depth - own.depth));
    }
    Touch t = touches[k];
    t.gap = (own.d - deeper) / norm(sum) * sum;
    t.share = own.weight / total;
    // Touches with the same kin have come out the same, and are one contact.
    const auto twin = std::find_if(touches.begin(), end, [&](const Touch& other) {
      return square(other.gap - t.gap) < Real(1e-12) * square(t.gap);
    });
    if (twin == end) {
      *end++ = t;
    } else {
      twin->share += t.share;
    }
  }
  touches.erase(end, touches.end());
}

// Merges the touches from `first` on, of a grain of radius R whose centre is x in the wall's frame.
__attribute__((noinline)) inline void mergeSeams(const Wall& wall, const Vec& x, Real R,
                                                 std::vector<Touch>& all, std::size_t first) {
  // Faces that meet at a right angle or less, as in a box, have nothing to merge.
  const Touch& a = all[first];
  const Touch& b = all[first + 1];
  if (all.size() == first + 2 && dot(a.gap, b.gap) <= 0 && a.body.R + b.body.R == 0) return;
  static thread_local std::vector<Touch> touches;
  touches.assign(all.begin() + first, all.end());
  dropCovered(wall, x, R, touches);
  if (touches.size() > 1) blendKinks(R, touches);
  all.erase(std::copy(touches.begin(), touches.end(), all.begin() + first), all.end());
}

template <class T>
void shareAcrossSeams(const Batch<T>& contacts) {
  for (auto& c : contacts) c.onI = {c.share * c.onI.force, c.share * c.onI.torque};
}

// How well a touch continues one of the last step on another element of its wall: the cosine
// between their normals, or 0 if it is a new contact. It takes over the springs of the best.
inline Real fitAcrossSeam(const Vec& gap, const Vec& former) {
  const Real cosine = dot(gap, former) / (norm(gap) * norm(former));
  return cosine > Real(0.9) ? cosine : 0;
}

}  // namespace tinydem
