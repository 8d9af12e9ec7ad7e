// Adding, moving and removing walls.
#pragma once

#include "../support/neighbors.hpp"
#include "records.hpp"

namespace tinydem::bindings {

inline void addWall(Engine& e, const py::array& elements, int material, bool mergeSeams) {
  Wall wall{toVector<Element>(elements), material, mergeSeams, std::make_shared<Frame>(), {}};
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
  for (Wall& wall : e.walls) wall.frame->moveTo(e.time, e.rules);
}

inline void bindWalls(py::class_<Engine>& engine) {
  bindNumber(engine, "instant_walls", [](Engine& e) -> auto& { return e.rules.instantWalls; });
  engine.def("add_wall", addWall);
  engine.def("remove_wall", removeWall);
  engine.def("motion",
             [](const Engine& e, int w) { return toArray<Motion>({e.walls.at(w).frame->motion}); });
  engine.def("set_motion", [](Engine& e, int w, const py::array& motion) {
    e.walls.at(w).frame->motion = toVector<Motion>(motion).at(0);
    placeWalls(e);
  });
  engine.def("pose", [](const Engine& e, int w) {
    const Frame& frame = *e.walls.at(w).frame;
    const Quat& q = frame.q;
    return std::pair(toTriple(frame.x), std::array{q.s, q.v.x, q.v.y, q.v.z});
  });
}

}  // namespace tinydem::bindings
