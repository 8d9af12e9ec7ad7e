// The particles as views, and what must follow when Python has changed them.
#pragma once

#include "../support/neighbors.hpp"
#include "records.hpp"

namespace tinydem::bindings {

template <class T>
py::array viewOf(const ColumnOf<T>& column, int size) {
  return view(describe<T>(), size, column.data(), column.owner());
}

inline void bindParticles(py::class_<Engine>& engine) {
  bindNumber(engine, "next_id", [](Engine& e) -> auto& { return e.rows->nextId; });
  bindNumber(engine, "next_sort", [](Engine& e) -> auto& { return e.sweeps->nextSort; });
  bindNumber(engine, "copies", [](Engine& e) -> auto& { return e.rows->copies; });
  engine.def("__len__", [](const Engine& e) { return e.rows->owned(); });
  engine.def_property_readonly(
      "particles", [](const Engine& e) { return viewOf(e.rows->particles, e.rows->owned()); });
  engine.def_property_readonly(
      "labels", [](const Engine& e) { return viewOf(e.rows->labels, e.rows->owned()); });
  engine.def_property_readonly("has_applied",
                               [](const Engine& e) { return bool(e.rows->applied); });
  engine.def_property_readonly("applied", [](Engine& e) {
    if (!e.rows->applied) e.rows->applied.reset(new ColumnOf<Load>(e.rows->size()));
    return viewOf(*e.rows->applied, e.rows->owned());
  });
  engine.def("add_column", [](Engine& e, std::size_t bytes) {
    e.rows->data.emplace_back(bytes, e.rows->size());
  });
  engine.def("remove_column",
             [](Engine& e, int k) { e.rows->data.erase(e.rows->data.begin() + k); });
  engine.def("column", [](const Engine& e, int k, const py::dtype& row) {
    const Column& column = e.rows->data.at(k);
    return view(row, e.rows->owned(), column.at(0), column.owner());
  });
  engine.def_property(
      "order",
      [](const Engine& e) { return py::array_t<int>(e.rows->slots(), e.rows->order.data()); },
      [](Engine& e, const py::array_t<int, py::array::c_style | py::array::forcecast>& rows) {
        e.neighbors->forget();
        e.rows->order.assign(rows.data(), rows.data() + rows.size());
        e.rows->layout++;
      });
  engine.def("grow", [](Engine& e, int count) {
    e.neighbors->stale = true;
    e.rows->grow(count);
  });
  engine.def("remove", [](Engine& e, const py::array_t<bool>& gone) {
    std::vector<int> rows;
    for (int row = 0; row < e.rows->owned(); row++)
      if (gone.at(row)) rows.push_back(row);
    e.rows->remove(rows);
    e.clumps->index();
  });
  engine.def("inspect", [](Engine& e) {
    const Census census = e.sweeps->noticeParticles();
    return std::tuple(census.smallest, census.largest, census.displaced);
  });
}

}  // namespace tinydem::bindings
