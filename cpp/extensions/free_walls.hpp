// Walls that grains move. In each of its free directions, such a wall follows Newton's law under
// the grains, gravity and its own load. In the others it follows its prescribed motion.
//
// The six directions are shifts of the pivot along x, y and z, and turns about those axes through
// it. A Six holds a velocity and a spin, a momentum and an angular momentum, or a force and a
// torque.
#pragma once

#include <array>

#include "local_damping.hpp"
#include "moving_walls.hpp"
#include "ranks.hpp"
#include "rigid_bodies.hpp"

namespace tinydem {

struct Six {
  Vec linear, angular;
  Real& operator[](int k) { return k < 3 ? linear[k] : angular[k - 3]; }
  Real operator[](int k) const { return k < 3 ? linear[k] : angular[k - 3]; }
  friend Real dot(const Six& a, const Six& b) {
    return dot(a.linear, b.linear) + dot(a.angular, b.angular);
  }
};

struct Square {  // six by six, and symmetric
  std::array<Six, 6> row;
  Six operator*(const Six& a) const {
    Six product;
    for (int k = 0; k < 6; k++) product[k] = dot(row[k], a);
    return product;
  }
};

struct WallBody {
  Real mass;                // [M]
  Vec pivot;                // in the wall's own frame, like the next two [L]
  Vec center;               // of mass [L]
  Symmetric<Real> inertia;  // about the centre of mass [M L²]
  Load load;                // The force acts at the centre of mass.
  int free;                 // Bit k is set if direction k is free.

  Vec x;         // where the pivot is [L]
  Quat q;        // the orientation
  Six momentum;  // The locked directions have none of their own.

  Six velocity;  // What follows is derived from the above.
  Square yield;  // the inverse of the mass, in the free directions alone
  Six grains;    // their load in this step

  bool isFree(int k) const { return free >> k & 1; }

  // The momenta about the pivot that a velocity would mean.
  Six momentumOf(const Six& u, const Quat& orientation) const {
    const Vec arm = rotate(orientation, center - pivot);
    const Vec P = mass * (u.linear + cross(u.angular, arm));
    const Vec spin = rotate(orientation, inertia * rotate(inverse(orientation), u.angular));
    return {P, spin + cross(arm, P)};
  }

  // By Gauss and Jordan, which needs no pivoting for a mass.
  Square yieldAt(const Quat& orientation) const {
    Square a{};
    for (int k = 0; k < 6; k++) {
      Six unit{};
      unit[k] = 1;
      const Six column = isFree(k) ? momentumOf(unit, orientation) : Six{};
      for (int n = 0; n < 6; n++) a.row[n][k] = isFree(n) ? column[n] : 0;
    }
    for (int k = 0; k < 6; k++) {
      if (!isFree(k)) continue;
      const Real scale = 1 / a.row[k][k];
      a.row[k][k] = 1;
      for (int m = 0; m < 6; m++) a.row[k][m] *= scale;
      for (int n = 0; n < 6; n++) {
        if (n == k) continue;
        const Real factor = a.row[n][k];
        a.row[n][k] = 0;
        for (int m = 0; m < 6; m++) a.row[n][m] -= factor * a.row[k][m];
      }
    }
    return a;
  }

  // The velocity that has the present momenta in the free directions, and is `guide` in the others.
  Six velocityAt(const Quat& orientation, Six guide) const {
    for (int k = 0; k < 6; k++) guide[k] = isFree(k) ? 0 : guide[k];
    const Six carried = momentumOf(guide, orientation);
    const Six own = yieldAt(orientation) *
                    Six{momentum.linear - carried.linear, momentum.angular - carried.angular};
    return {guide.linear + own.linear, guide.angular + own.angular};
  }

  // Takes the load of a contact on a grain whose centre is at `where`.
  void push(const Load& onGrain, const Vec& where) {
    grains.linear += -onGrain.force;
    grains.angular += -(onGrain.torque + cross(where - x, onGrain.force));
  }
};

inline Six guideOf(const WallBody& body, const Frame& prescribed) {
  return {prescribed.velocityAt(prescribed.toSpace(body.pivot)), prescribed.w};
}

// Completes a body from its frame's prescribed motion, and then gives the frame the body's.
inline void takeOverFrame(WallBody& body, Frame& frame) {
  const Vec guided = frame.toSpace(body.pivot);
  for (int k = 0; k < 3; k++) body.x[k] = body.isFree(k) ? body.x[k] : guided[k];
  if (!frame.freeAxes) body.q = frame.q;
  body.velocity = body.velocityAt(body.q, guideOf(body, frame));
  body.yield = body.yieldAt(body.q);

  const Vec arm = rotate(body.q, frame.motion.pivot - body.pivot);
  frame.x = body.x;
  frame.q = body.q;
  frame.v = body.velocity.linear;
  frame.w = body.velocity.angular;
  frame.back = exponential(-frame.dt / 2 * frame.w);
  frame.v = frame.velocityAt(body.x + arm);
  frame.x += arm;
  frame.moves = frame.turned = true;
}

// Advances a body by one step. Its frame has the prescribed motion of the step's end.
inline void moveBody(WallBody& body, const Frame& frame, const Rules& rules) {
  const Vec pull = body.mass * rules.g + body.load.force;
  const Vec P = body.momentumOf(body.velocity, body.q).linear;
  Six load = body.grains;
  load.linear += pull;
  load.angular += body.load.torque + cross(rotate(body.q, body.center - body.pivot), pull);
  if (rules.damping > 0) {
    dampLocally(load.linear, body.momentum.linear, rules);
    dampLocally(load.angular, body.momentum.angular, rules);
  }
  load.angular += cross(P, body.velocity.linear);  // The pivot moves.
  for (int k = 0; k < 6; k++) body.momentum[k] += body.isFree(k) ? rules.dt * load[k] : 0;
  body.grains = {};

  const Six guide = guideOf(body, frame);
  Six midway = body.velocityAt(body.q, guide);
  if (frame.freeAxes) {
    turnBody(body.q, rules.dt, [&](const Quat& q) {
      midway = body.velocityAt(q, guide);
      return midway.angular;
    });
  }
  body.x += rules.dt * midway.linear;
}

// Puts a wall where it is at the engine's time, without a step.
inline void placeWall(Wall& wall, const Engine& e) {
  wall.frame->moveTo(e.time, e.rules);
  if (wall.body) takeOverFrame(*wall.body, *wall.frame);
}

inline void moveWalls(Engine& e) {
  for (Wall& wall : e.walls) {
    if (wall.frame->moves) wall.frame->moveTo(e.time, e.rules);
    if (!wall.body) continue;
    e.ranks->sum({&wall.body->grains.linear, &wall.body->grains.angular});
    moveBody(*wall.body, *wall.frame, e.rules);
    takeOverFrame(*wall.body, *wall.frame);
  }
}

// Gives a wall another body, or none. Its prescribed motion goes on from where the wall now is.
inline void setBody(Wall& wall, std::shared_ptr<WallBody> body, const Engine& e) {
  Frame& frame = *wall.frame;
  const int free = body ? body->free : 0;
  const bool repivoted = body && wall.body && square(body->pivot - wall.body->pivot) > 0;
  if (repivoted || free != (wall.body ? wall.body->free : 0)) {
    const Frame now = frame;
    frame.freeAxes = free >> 3;
    frame.motion.attitude = {1, {}};
    frame.moveTo(e.time, e.rules);
    frame.motion.attitude = normalized(inverse(frame.q) * now.q);
    frame.motion.origin += now.x - frame.x;
  }
  wall.body = body;
  placeWall(wall, e);
}

// Gives a body a velocity, in its free directions.
inline void launchBody(Wall& wall, Six velocity, const Engine& e) {
  WallBody& body = *wall.body;
  for (int k = 0; k < 6; k++) velocity[k] = body.isFree(k) ? velocity[k] : body.velocity[k];
  body.momentum = body.momentumOf(velocity, body.q);
  for (int k = 0; k < 6; k++) body.momentum[k] = body.isFree(k) ? body.momentum[k] : 0;
  placeWall(wall, e);
}

// Gives a touch the mass that it meets: 1/m = g · yield g, with g = (n, r × n).
inline void yieldWithWall(Touch& touch, const WallBody& body) {
  const Vec n = 1 / norm(touch.gap) * touch.gap;
  const Six push = {n, cross(touch.body.x - body.x, n)};
  const Six twist = {{}, n};
  touch.body.perM = dot(push, body.yield * push);
  touch.body.perI = dot(twist, body.yield * twist);
}

}  // namespace tinydem
