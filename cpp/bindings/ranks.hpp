// One rank's side of a run that several share. The package carries the messages.
#pragma once

#include "../extensions/ranks.hpp"
#include "records.hpp"

namespace tinydem::bindings {

typedef py::array_t<unsigned char, py::array::c_style> Bytes;
typedef std::array<Triple, 2> Corners;

inline Box toBox(const Corners& corners) { return {toVec(corners[0]), toVec(corners[1])}; }

inline std::vector<Reader> readersOf(const std::vector<Bytes>& messages) {
  std::vector<Reader> readers;
  for (const Bytes& m : messages)
    if (m.size()) readers.push_back({m.data(), m.data() + m.size()});
  return readers;
}

inline py::list toArrays(std::vector<Message> messages) {
  py::list arrays;
  for (Message& message : messages) {
    const auto owner = std::make_shared<Message>(std::move(message));
    arrays.append(view(py::dtype::of<unsigned char>(), owner->size(), owner->data(), owner));
  }
  return arrays;
}

inline void bindRanks(py::module_& m, py::class_<Engine>& engine) {
  bindNumber(engine, "elsewhere", [](Engine& e) -> auto& { return e.ranks->elsewhere; });
  engine.def("reach", [](const Engine& e, Real R) { return Reach(e)(R); });
  engine.def("set_domain", [](Engine& e, const Corners& box) { e.ranks->domain = toBox(box); });
  engine.def("set_sum", [](Engine& e, py::function sum) {
    e.ranks->addUp = [sum](double* numbers, int count) {
      const py::gil_scoped_acquire acquire;
      const auto total = sum(py::array_t<double>(count, numbers)).cast<std::vector<double>>();
      std::copy_n(total.begin(), count, numbers);
    };
  });

  py::class_<Copies>(m, "Copies", py::module_local())
      .def(py::init())
      .def("set_zones",
           [](Copies& c, const Corners& zone, const Corners& core,
              const std::vector<Corners>& others, Real slack) {
             c.zone = toBox(zone);
             c.core = toBox(core);
             c.slack = slack;
             c.zones.clear();
             for (const Corners& other : others) c.zones.push_back(toBox(other));
           })
      .def("pack", &Copies::pack)
      .def("take_messages", [](Copies& c) { return toArrays(std::move(c.outbox)); })
      .def("unpack", [](Copies& c, Engine& e, const std::vector<Bytes>& messages) {
        const NoDenormals guard;
        c.unpack(e, readersOf(messages));
      });

  py::class_<Migration>(m, "Migration", py::module_local())
      .def(py::init())
      .def("depart",
           [](Migration& m, Engine& e,
              const py::array_t<int, py::array::c_style | py::array::forcecast>& to, int here,
              int ranks, const std::vector<int>& data) {
             return toArrays(m.depart(e, to.data(), here, ranks, data));
           })
      .def("arrive", [](Migration& m, Engine& e, const std::vector<Bytes>& messages,
                        const std::vector<int>& data) { m.arrive(e, readersOf(messages), data); })
      .def("add",
           [](Migration& m, const py::array& contacts) {
             for (const Travelling& c : toVector<Travelling>(contacts)) m.add(c);
           })
      .def("settle", &Migration::settle);
}

}  // namespace tinydem::bindings
