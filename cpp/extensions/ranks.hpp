// What a step needs of the other ranks, when several share a run: a few small sums.
//
// Sources, walls and the cell are the same on every rank. Each draws the same random numbers, and
// keeps the new grains that fall into its own part of space. copies.hpp and migration.hpp have what
// happens between the steps. The engine links no MPI: the package hands it the sum.
#pragma once

#include <functional>

#include "../support/clump_table.hpp"

namespace tinydem {

class Ranks {
 public:
  static const int MOST = 100;              // numbers in a sum
  std::function<void(double*, int)> addUp;  // over all ranks, in place; empty for a single one
  Box domain{};                             // The lower faces belong to it.
  std::int64_t elsewhere = 0;               // grains on the other ranks

  void sum(std::initializer_list<Vec*> vectors) const {
    if (!addUp) return;
    std::vector<double> numbers;
    for (const Vec* a : vectors) numbers.insert(numbers.end(), {a->x, a->y, a->z});
    addUp(numbers.data(), int(numbers.size()));
    const double* next = numbers.data();
    for (Vec* a : vectors)
      for (int k = 0; k < 3; k++) (*a)[k] = Real(*next++);
  }

  // Whether no rank objects to a source's try p. They are asked about the following tries too,
  // which `propose` draws on the assumption that all before have failed.
  template <class Propose, class Fits>
  bool agree(Engine& e, const Source& s, const Particle& p, Propose propose, Fits fits) {
    if (!addUp) return fits(p);
    if (objections.empty() || asked != &s || step != e.steps) {
      const std::mt19937 random = e.random;
      objections.assign(std::min<std::int64_t>(s.attempts, int(MOST)), 0);
      objections.back() = !fits(p);
      for (auto next = objections.rbegin() + 1; next != objections.rend(); ++next)
        *next = !fits(propose());
      e.random = random;
      addUp(objections.data(), int(objections.size()));
      asked = &s;
      step = e.steps;
    }
    const bool agreed = objections.back() == 0;
    objections.resize(agreed ? 0 : objections.size() - 1);
    return agreed;
  }

  // Whether a new grain is another rank's. If so, its ids are passed over here.
  bool leaveToOwner(Engine& e, Vec x, const Shape* shape) {
    e.cell->wrap(x);
    const Vec& hi = domain.hi;
    if (!addUp || (domain.contains(x) && x.x < hi.x && x.y < hi.y && x.z < hi.z)) return false;
    e.rows->nextId += shape ? std::int64_t(shape->members.size()) : 1;
    e.clumps->nextId += shape != nullptr;
    elsewhere++;
    return true;
  }

 private:
  std::vector<double> objections;  // to the next tries, the first of them last
  const Source* asked = nullptr;
  std::int64_t step = 0;
};

}  // namespace tinydem
