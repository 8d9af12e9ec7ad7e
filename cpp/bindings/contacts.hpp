// The laws, the springs, and reports of the present contacts.
#pragma once

#include "records.hpp"

namespace tinydem::bindings {

inline void bindContacts(py::class_<Engine>& engine) {
  engine.def_property_readonly("substances", [](const Engine& e) { return toArray(e.substances); });
  engine.def("set_laws", [](Engine& e, const py::array& substances, const py::array& laws) {
    e.substances = toVector<Substance>(substances);
    e.laws = toVector<Law>(laws);
    e.sweeps->noticeLaws();
  });
  engine.def_property(
      "contacts", [](Engine& e) { return toArray(e.sweeps->savePairs()); },
      [](Engine& e, const py::array& from) { e.sweeps->loadPairs(toVector<SavedPair>(from)); });
  engine.def_property(
      "touches", [](Engine& e) { return toArray(e.sweeps->saveTouches()); },
      [](Engine& e, const py::array& from) { e.sweeps->loadTouches(toVector<SavedTouch>(from)); });
  engine.def("gauge", [](Engine& e) {
    const StepLimits limits = e.sweeps->gauge();
    return std::tuple(limits.contacts, limits.rate, limits.wallRate, limits.late,
                      limits.lateContacts);
  });
  engine.def("report",
             [](Engine& e, bool wallsOnly) { return toArray(e.sweeps->report(wallsOnly)); });
}

}  // namespace tinydem::bindings
