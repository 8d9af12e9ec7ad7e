// The engine's settings, and its steps.
#pragma once

#include <chrono>

#include "random.hpp"
#include "walls.hpp"

namespace tinydem::bindings {

inline std::unique_ptr<Engine> makeEngine(int model, bool linear, int cohesion, bool mixed,
                                          Triple lo, Triple hi) {
  auto e = std::make_unique<Engine>(mixed);
  e->rules.model = Model(model);
  e->rules.linear = linear;
  e->rules.cohesion = Cohesion(cohesion);
  e->cell->lo = toVec(lo);
  e->cell->hi = toVec(hi);
  for (int k = 0; k < 3; k++) e->cell->axes |= (lo[k] != hi[k]) << k;
  return e;
}

// Steps without the GIL. It returns when time is up, so that Python can act on signals, or when
// a particle has moved by more than `stride` radii in a step.
inline void advance(Engine& e, std::int64_t steps, double seconds, double stride) {
  py::gil_scoped_release release;
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::duration<double>(seconds);
  do e.step();
  while (--steps > 0 && e.neighbors->stride <= stride &&
         std::chrono::steady_clock::now() < deadline);
}

inline void bindRunning(py::class_<Engine>& engine) {
  engine.def(py::init(&makeEngine));
  engine.def_readwrite("steps", &Engine::steps);
  bindNumber(engine, "drag", [](Engine& e) -> auto& { return e.rules.drag; });
  bindNumber(engine, "damping", [](Engine& e) -> auto& { return e.rules.damping; });
  bindNumber(engine, "stride", [](Engine& e) -> auto& { return e.neighbors->stride; });
  bindNumber(engine, "threads", [](Engine& e) -> auto& { return e.sweeps->threads; });
  engine.def_property(
      "time", [](const Engine& e) { return e.time; },
      [](Engine& e, double time) {
        e.time = time;
        placeWalls(e);
      });
  engine.def_property(
      "dt", [](const Engine& e) { return e.rules.dt; },
      [](Engine& e, Real dt) {
        if (dt == e.rules.dt) return;
        e.rules.dt = dt;
        placeWalls(e);
      });
  engine.def_property(
      "gravity", [](const Engine& e) { return toTriple(e.rules.g); },
      [](Engine& e, Triple g) { e.rules.g = toVec(g); });
  engine.def_property("random", getRandom, setRandom);
  engine.def_property_readonly("team", [](const Engine& e) { return e.sweeps->team(); });
  engine.def_property_readonly("deep", [](const Engine& e) -> py::object {
    const DeepOverlap& deep = e.sweeps->deep;
    if (!deep.found) return py::none();
    return py::make_tuple(deep.id, deep.time);
  });
  engine.def("advance", advance);
}

}  // namespace tinydem::bindings
