// Clumps: rigid unions of spheres.
//
// The spheres are ordinary particles to the contact law, and never touch those of their own clump.
// Their loads move the clump, which then puts them in their places.
#pragma once

#include "cell.hpp"
#include "local_damping.hpp"
#include "rigid_bodies.hpp"

namespace tinydem {

// As a particle, it is at its centroid, with the radius of the sphere of equal volume, and with its
// smallest moment of inertia.
template <class T>
struct ClumpOf : ParticleOf<T> {
  Vector<T> L;              // angular momentum about the centroid [M L²/T]
  T mass;                   // [M]
  Symmetric<T> perInertia;  // in its own frame [1/(M L²)]
};

template <class T>
struct MemberOf {
  Vector<T> offset;    // from the centroid, in the clump's own frame [L]
  T R;                 // [L]
  Vector<T> arm;       // the same as the clump is now turned [L]
  T mass;              // its share [M]
  Symmetric<T> yield;  // A push along n meets 1/m + n · yield n [1/M].
};

template <class T>
Vector<T> spinOf(const ClumpOf<T>& c, const Quaternion<T>& q) {
  return rotate(q, c.perInertia * rotate(inverse(q), c.L));
}

// Its centroid moves like a particle, and drag is that of the sphere of equal volume.
template <class T>
void moveClump(ClumpOf<T>& c, const LoadOf<T>& load, const Rules& rules, const Cell& cell) {
  const T dt = rules.dt;
  Vector<T> torque = load.torque;
  if (rules.damping > 0) dampLocally(torque, c.L, rules);
  if (rules.drag > 0) {
    addDrag(torque, 1 / c.perI * c.w, 4. / 3 * rules.drag * c.R * square(c.R) * c.perI, dt);
  }
  c.L += dt * torque;
  turnBody(c.q, dt, [&](const Quaternion<T>& q) { return spinOf(c, q); });
  c.w = spinOf(c, c.q);

  ParticleOf<T> centroid = c;
  centroid.w = {};
  move(centroid, {load.force, {}}, rules, cell);
  c.x = centroid.x;
  c.v = centroid.v;
}

template <class T>
struct Posture {  // what a clump's members have in common
  Matrix<T> turn;
  Symmetric<T> perInertia;  // in the laboratory frame
  explicit Posture(const ClumpOf<T>& c)
      : turn(matrixOf(c.q)), perInertia(transformed(c.perInertia, turn)) {}
};

// Returns a member as a particle, and renews its arm and its yield, (r × n) · I⁻¹ (r × n).
template <class T>
ParticleOf<T> placeMember(MemberOf<T>& m, const ParticleOf<T>& clump, const Posture<T>& posture) {
  const Vector<T> r = m.arm = posture.turn * m.offset;
  m.yield = transformed(posture.perInertia, {{0, r.z, -r.y}, {-r.z, 0, r.x}, {r.y, -r.x, 0}});
  ParticleOf<T> p = clump;
  p.x += r;
  p.R = m.R;
  p.v += cross(clump.w, r);
  return p;
}

// A contact off the centroid also turns a clump, and so meets less mass. `yield` is of both sides.
template <class T>
void meetClumps(Meeting<T>& c, const Symmetric<T>& yield) {
  c.perM += dot(c.gap, yield * c.gap) / square(c.gap);
}

}  // namespace tinydem
