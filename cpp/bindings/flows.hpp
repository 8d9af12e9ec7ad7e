// Sources and sinks.
#pragma once

#include "../extensions/feeding.hpp"
#include "records.hpp"

namespace tinydem::bindings {

inline std::shared_ptr<Feed> makeFeed(std::vector<double> share, std::vector<double> radius,
                                      const py::array& hull) {
  auto feed = std::make_shared<Feed>();
  feed->share = std::move(share);
  feed->radius = std::move(radius);
  feed->hull = toVector<Element>(hull);
  if (!feed->hull.empty()) feed->tree = std::make_shared<Tree>(feed->hull);
  return feed;
}

inline void bindFlows(py::module_& m, py::class_<Engine>& engine) {
  py::class_<Feed, std::shared_ptr<Feed>>(m, "Feed", py::module_local())
      .def(py::init(&makeFeed))
      .def_readwrite("shape", &Feed::shape)
      .def_readwrite("data", &Feed::data);
  engine.def_property_readonly("sources", [](const Engine& e) { return toArray(e.sources); });
  engine.def("set_sources",
             [](Engine& e, const py::array& sources, std::vector<std::shared_ptr<Feed>> feeds) {
               e.sources = toVector<Source>(sources);
               e.feeds = std::move(feeds);
             });
  engine.def_property(
      "sinks", [](const Engine& e) { return toArray(e.sinks); },
      [](Engine& e, const py::array& sinks) { e.sinks = toVector<Sink>(sinks); });
  engine.def_property_readonly("has_removals",
                               [](const Engine& e) { return !e.sinkRecords->removals.empty(); });
  engine.def("take_removals", [](Engine& e) {
    SinkRecords& log = *e.sinkRecords;
    const py::array_t<unsigned char> data(log.data.size(), log.data.data());
    const py::tuple result = py::make_tuple(toArray(log.removals), data);
    log = {};
    return result;
  });
}

}  // namespace tinydem::bindings
