// The periodic cell, and how it deforms.
#pragma once

#include "records.hpp"

namespace tinydem::bindings {

inline void bindCell(py::class_<Engine>& engine) {
  engine.def_property_readonly("cell", [](const Engine& e) { return toArray<Cell>({*e.cell}); });
  engine.def_property(
      "deformation", [](const Engine& e) { return toArray<Deformation>({*e.deformation}); },
      [](Engine& e, const py::array& from) { *e.deformation = toVector<Deformation>(from).at(0); });
  engine.def("deform", [](Engine& e, const py::array& deformation) {
    setDeformation(e, toVector<Deformation>(deformation).at(0));
  });
  engine.def("restore_cell", [](Engine& e, Real tilt, Triple normal, Real shear) {
    e.cell->tilt = tilt;
    e.cell->flow = {toVec(normal), shear};
    e.cell->deforms = e.deformation->held || !e.deformation->rate.isZero();
  });
}

}  // namespace tinydem::bindings
