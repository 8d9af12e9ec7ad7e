// Walls that follow a prescribed motion. Their elements stay in the wall's own frame, and grains
// are taken there to meet them.
//
// A grain's velocity is that of its last step, (x(t) − x(t − dt)) / dt. A wall's is defined in the
// same way. With the velocity of the instant, a grain at rest on a turning wall would seem to slip,
// and would creep. Runs from checkpoints of format 1 began that way, and `instantWalls` lets them
// go on along their trajectories.
#pragma once

#include "rigid_bodies.hpp"
#include "trajectory.hpp"

namespace tinydem {

struct Motion {
  double start;       // when the motion began [T]
  Vec pivot, origin;  // the centre in the wall's frame, and in space at the start [L]
  Quat attitude;      // the orientation at the start
  Vec v, w;           // steady velocity [L/T] and angular velocity [1/T]
  Vec amplitude;      // of the vibration [L]
  Vec belt;           // velocity of the surface alone [L/T]
  Real frequency;     // of the vibration [1/T]
};

struct Frame {
  Motion motion;
  std::shared_ptr<const std::vector<Waypoint>> table;  // in place of the steady parts, if any
  Vec x;                                               // where the pivot is [L]
  Quat q;                                              // the orientation
  Vec v, w;   // velocity of the pivot [L/T] and angular velocity [1/T], over the last step
  Quat back;  // undoes the last step's rotation
  Real dt;    // that step [T]
  bool moves, turned, instant;
  int freeAxes;  // Bit k is set if the motion has no say in turns about axis k: see free_walls.hpp.

  Vec turn(const Vec& a) const { return turned ? rotate(q, a) : a; }
  Vec toWall(const Vec& p) const {
    return (turned ? rotate(inverse(q), p - x) : p - x) + motion.pivot;
  }

  Vec toSpace(const Vec& p) const { return x + turn(p - motion.pivot); }

  // About the greatest speed within a distance of the wall's point p.
  Real speedAround(const Vec& p, Real distance) const {
    const Real shaking = Real(2 * PI) * motion.frequency * norm(motion.amplitude);
    return norm(velocityAt(toSpace(p))) + norm(w) * distance + shaking;
  }

  // The velocity of the frame's point that is now at p.
  Vec velocityAt(const Vec& p) const {
    if (instant || dt == 0) return v + cross(w, p - x);
    return square(w) > 0 ? v - 1 / dt * displacement(back, p - x) : v;
  }

  void moveTo(double time, const Rules& rules) {
    const double t = time - motion.start;
    dt = rules.dt;
    instant = rules.instantWalls;
    x = motion.origin + Real(t) * motion.v;
    v = motion.v;
    w = guided(motion.w);
    q = exponential(Real(t / 2) * w) * motion.attitude;
    back = exponential(-dt / 2 * w);
    if (motion.frequency > 0) vibrate(t);
    moves = square(v) + square(w) + square(motion.belt) + motion.frequency > 0;
    if (table) follow(t);
    turned = square(q.v) > 0;
  }

 private:
  Vec guided(const Vec& turn) const {
    return {freeAxes & 1 ? 0 : turn.x, freeAxes & 2 ? 0 : turn.y, freeAxes & 4 ? 0 : turn.z};
  }

  void follow(double t) {
    Waypoint now = waypointAt(*table, t);
    Waypoint last = waypointAt(*table, t - dt);
    now.turn = guided(now.turn);
    last.turn = guided(last.turn);
    const Quat turn = exponential(Real(0.5) * now.turn);
    x += now.shift;
    q = turn * q;
    moves = t - dt < table->back().time;
    if (dt > 0) v = 1 / dt * (now.shift - last.shift);
    if (square(now.turn - last.turn) == 0) return;
    back = exponential(Real(0.5) * last.turn) * inverse(turn);
    w = -2 / dt * (1 + square(back.v) / 6) * back.v;  // the series of the arcsine
  }

  void vibrate(double t) {
    const double f = motion.frequency;
    const double omega = 2 * PI * f;
    const double half = instant ? 0 : dt / 2;
    const double mean = phaseOfTurns(f * (t - half)).cos * arcOfSquare(square(omega * half)).sinc;
    x += Real(phaseOfTurns(f * t).sin) * motion.amplitude;
    v += Real(omega * mean) * motion.amplitude;
  }
};

// Gives a touch the wall's velocity at the middle of the overlap. It is reckoned from the grain's
// centre, as the grain's own is, so the two agree exactly if the grain rides along.
inline void moveWithWall(Touch& touch, const Particle& p, const Frame& frame) {
  const Vec& belt = frame.motion.belt;
  touch.body.v = frame.velocityAt(p.x);
  touch.body.w = frame.w;
  if (square(frame.w) + square(belt) == 0) return;
  const Real d = norm(touch.gap);
  const Vec n = 1 / d * touch.gap;
  const Real ri = (p.R - touch.body.R + d) / 2;
  touch.body.v += ri * cross(n, frame.w) + (belt - dot(belt, n) * n);
}

// The law turns springs with the normal. On a wall that spins about the normal they must follow
// too.
template <class T>
void turnSpringsWithWall(const Batch<T>& contacts, const Rules& rules) {
  for (auto& c : contacts) {
    if (rules.instantWalls || !any(square(c.wj) > 0)) continue;
    const Vector<T> angle = rules.dt * dot(c.wj, c.n) * c.n;
    const auto turn = [&](Vector<T>& u) {
      u = choose(square(angle) > 0, u + cross(angle, u + 0.5 * cross(angle, u)), u);
    };
    if (rules.sliding) turn(*c.us);
    if (rules.rolling) turn(*c.ur);
  }
}

}  // namespace tinydem
