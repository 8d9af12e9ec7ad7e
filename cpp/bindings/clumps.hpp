// Shapes, and the clumps and their members as views.
#pragma once

#include "../extensions/clump_edits.hpp"
#include "particles.hpp"

namespace tinydem::bindings {

inline std::shared_ptr<Shape> makeShape(const py::array& members, std::array<Real, 6> J, Real perI,
                                        Real R) {
  const Symmetric<Real> perInertia = {J[0], J[1], J[2], J[3], J[4], J[5]};
  return std::make_shared<Shape>(Shape{toVector<Member>(members), perInertia, perI, R});
}

inline void addClumps(Engine& e, const Shape& shape, const py::array& states,
                      const std::vector<Real>& scales, const std::vector<int>& materials) {
  const NoDenormals guard;
  const std::vector<Particle> all = toVector<Particle>(states);
  e.clumps->reserve(int(all.size()), int(all.size() * shape.members.size()));
  e.neighbors->stale = true;
  for (std::size_t k = 0; k < all.size(); k++)
    e.clumps->add(shape, all[k], scales.at(k), materials.at(k));
}

inline void bindClumps(py::module_& m, py::class_<Engine>& engine) {
  py::class_<Shape, std::shared_ptr<Shape>>(m, "Shape", py::module_local())
      .def(py::init(&makeShape));
  bindNumber(engine, "next_clump", [](Engine& e) -> auto& { return e.clumps->nextId; });
  engine.def_property_readonly("clump_count", [](const Engine& e) { return e.clumps->size(); });
  engine.def_property_readonly("grain_count", [](const Engine& e) { return e.clumps->grains(); });
  engine.def_property(
      "clumps", [](const Engine& e) { return viewOf(e.clumps->table, e.clumps->size()); },
      [](Engine& e, const py::array& table) {
        const NoDenormals guard;
        e.clumps->adopt(toVector<Clump>(table));
      });
  engine.def_property_readonly("members", [](Engine& e) {
    e.clumps->reserve(0, 0);
    return view(describe<Member>(), e.rows->owned(), membersOf(*e.rows), e.rows->members->owner());
  });
  engine.def("add_clumps", addClumps);
  engine.def("update_clumps", updateClumps);
}

}  // namespace tinydem::bindings
