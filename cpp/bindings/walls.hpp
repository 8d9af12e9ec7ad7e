// Adding, moving and removing walls.
#pragma once

#include <utility>

#include "../support/neighbors.hpp"
#include "records.hpp"

namespace tinydem::bindings {

inline void addWall(Engine& e, const py::array& elements, int material, bool mergeSeams,
                    bool track) {
  Wall wall{
      toVector<Element>(elements), material, mergeSeams, std::make_shared<Frame>(), {}, {}, {}};
  if (track) wall.loads.reset(new WallLoads{std::vector<FaceLoad>(wall.elements.size()), 0});
  wall.tree = std::make_shared<Tree>(wall.elements);
  wall.frame->motion.attitude.s = 1;
  wall.frame->moveTo(e.time, e.rules);
  e.neighbors->stale = true;
  e.walls.push_back(std::move(wall));
}

// The contacts with other walls keep their springs.
inline void removeWall(Engine& e, int wall) {
  std::vector<SavedTouch> kept;
  for (SavedTouch touch : e.sweeps->saveTouches()) {
    if (touch.wall == wall) continue;
    touch.wall -= touch.wall > wall;
    kept.push_back(touch);
  }
  e.sweeps->loadTouches(kept);
  e.neighbors->stale = true;
  e.walls.erase(e.walls.begin() + wall);
}

// A wall's velocity is that of its last step, so it depends on dt as well as on the time.
inline void placeWalls(Engine& e) {
  for (Wall& wall : e.walls) placeWall(wall, e);
}

inline void bindWalls(py::class_<Engine>& engine) {
  engine.def_property(
      "instant_walls", [](const Engine& e) { return e.rules.instantWalls; },
      [](Engine& e, bool instant) {
        if (std::exchange(e.rules.instantWalls, instant) != instant) placeWalls(e);
      });
  engine.def("add_wall", addWall);
  engine.def("remove_wall", removeWall);
  engine.def("motion",
             [](const Engine& e, int w) { return toArray<Motion>({e.walls.at(w).frame->motion}); });
  engine.def("set_motion", [](Engine& e, int w, const py::array& motion, const py::array& table) {
    Frame& frame = *e.walls.at(w).frame;
    frame.table.reset(table.size() ? new std::vector<Waypoint>(toVector<Waypoint>(table))
                                   : nullptr);
    frame.motion = toVector<Motion>(motion).at(0);
    placeWall(e.walls.at(w), e);
  });
  engine.def("body",
             [](const Engine& e, int w) { return toArray<WallBody>({*e.walls.at(w).body}); });
  engine.def("set_body", [](Engine& e, int w, const py::array& records, bool restored) {
    Wall& wall = e.walls.at(w);
    std::shared_ptr<WallBody> body;
    for (const WallBody& given : toVector<WallBody>(records)) {
      body = std::make_shared<WallBody>(given);
      body->grains = {};
      if (restored) wall.body = body;
      if (restored) wall.frame->freeAxes = body->free >> 3;
    }
    e.neighbors->stale |= !wall.body || restored;
    setBody(wall, body, e);
  });
  engine.def("body_velocity", [](const Engine& e, int w) {
    const Six& u = e.walls.at(w).body->velocity;
    return std::pair(toTriple(u.linear), toTriple(u.angular));
  });
  engine.def("launch", [](Engine& e, int w, Triple v, Triple spin) {
    launchBody(e.walls.at(w), {toVec(v), toVec(spin)}, e);
  });
  engine.def("wall_velocity", [](const Engine& e, int w) {
    const Frame& frame = *e.walls.at(w).frame;
    return std::pair(toTriple(frame.v), toTriple(frame.w));
  });
  engine.def("loads", [](const Engine& e, int w) {
    const WallLoads& loads = *e.walls.at(w).loads;
    return std::pair(toArray(loads.elements), loads.duration);
  });
  engine.def("set_loads", [](Engine& e, int w, const py::array& elements, double duration) {
    *e.walls.at(w).loads = {toVector<FaceLoad>(elements), duration};
  });
  engine.def("pose", [](const Engine& e, int w) {
    const Frame& frame = *e.walls.at(w).frame;
    const Quat& q = frame.q;
    return std::pair(toTriple(frame.x), std::array{q.s, q.v.x, q.v.y, q.v.z});
  });
}

}  // namespace tinydem::bindings
