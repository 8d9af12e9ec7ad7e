// Finds the elements of a wall near a point. The tree is in the wall's own frame, so it never needs
// rebuilding.
#pragma once

#include "space.hpp"

namespace tinydem {

class Tree {
 public:
  explicit Tree(const std::vector<Element>& elements) {
    std::vector<Place> places;
    for (const Element& e : elements) {
      const Box box = boundsOf(e);
      places.push_back({box.lo + box.hi, int(places.size())});
    }
    sortSpatially(places.data(), places.data() + places.size());
    nodes.reserve(2 * places.size());
    plant(elements, places.data(), int(places.size()));
  }

  const Box& bounds() const { return nodes[0].box; }

  // Calls visit(k) for each element k that touches the sphere (p, R).
  template <class Visit>
  void search(const std::vector<Element>& elements, const Vec& p, Real R,
              const Visit& visit) const {
    for (const Node *node = nodes.data(), *end = node + nodes.size(); node != end;) {
      const bool near = reaches(node->box, p, R);
      if (near && node->size == 1) {
        const Element& e = elements[node->element];
        if (square(e.gapTo(p)) < square(R + e.R)) visit(node->element);
      }
      node += near ? 1 : node->size;
    }
  }

  // Calls visit(k) for each element k whose box a ray meets. No part of its direction may be 0.
  template <class Visit>
  void searchRay(const Vec& p, const Vec& direction, const Visit& visit) const {
    for (const Node *node = nodes.data(), *end = node + nodes.size(); node != end;) {
      Real enter = 0;
      Real leave = INF;
      for (int k = 0; k < 3; k++) {
        const Real a = (node->box.lo[k] - p[k]) / direction[k];
        const Real b = (node->box.hi[k] - p[k]) / direction[k];
        enter = std::max(enter, std::min(a, b));
        leave = std::min(leave, std::max(a, b));
      }
      if (enter <= leave && node->size == 1) visit(node->element);
      node += enter <= leave ? 1 : node->size;
    }
  }

 private:
  struct Node {  // Its two subtrees follow it.
    Box box;
    int size;     // nodes, itself included
    int element;  // of a leaf
  };
  std::vector<Node> nodes;

  static Box boundsOf(const Element& e) {
    const Vec R = {e.R, e.R, e.R};
    Box box = emptyBox();
    for (int k = 0; k < e.corners; k++) box = enclose(box, {e.corner[k] - R, e.corner[k] + R});
    return box;
  }

  Box plant(const std::vector<Element>& elements, const Place* places, int count) {
    const std::size_t node = nodes.size();
    nodes.push_back({boundsOf(elements[places->index]), 2 * count - 1, places->index});
    if (count > 1) {
      const Box first = plant(elements, places, count / 2);
      const Box second = plant(elements, places + count / 2, count - count / 2);
      nodes[node].box = enclose(first, second);
    }
    return nodes[node].box;
  }
};

}  // namespace tinydem
