// What clumps and free walls share: rotations, tensors of inertia, and the step of a rigid body.
//
// A body's state is its pose and its momenta, in the laboratory frame. Its velocities follow from
// those. So a body that tumbles freely keeps its angular momentum exactly.
#pragma once

#include "../tinydem.hpp"

namespace tinydem {

template <class T>
Quaternion<T> inverse(const Quaternion<T>& q) {
  return {q.s, -q.v};
}

// How far the rotation q moves the point a.
template <class T>
Vector<T> displacement(const Quaternion<T>& q, const Vector<T>& a) {
  return T(2) * cross(q.v, cross(q.v, a) + q.s * a);
}

template <class T>
Vector<T> rotate(const Quaternion<T>& q, const Vector<T>& a) {
  return a + displacement(q, a);
}

inline Quat normalized(const Quat& q) {
  const Real scale = 1 / sqrt(square(q.s) + square(q.v));
  return {scale * q.s, scale * q.v};
}

template <class T>
struct Matrix {  // by rows
  Vector<T> x, y, z;
  Vector<T> operator*(const Vector<T>& a) const { return {dot(x, a), dot(y, a), dot(z, a)}; }
};

template <class T>
Matrix<T> matrixOf(const Quaternion<T>& q) {
  const Vector<T> a = q.v + q.v;
  const Vector<T> s = q.s * a;
  const T xx = a.x * q.v.x, yy = a.y * q.v.y, zz = a.z * q.v.z;
  const T xy = a.x * q.v.y, yz = a.y * q.v.z, zx = a.z * q.v.x;
  return {{1 - (yy + zz), xy - s.z, zx + s.y},
          {xy + s.z, 1 - (xx + zz), yz - s.x},
          {zx - s.y, yz + s.x, 1 - (xx + yy)}};
}

template <class T>
struct Symmetric {
  T xx, yy, zz, xy, yz, zx;
  Vector<T> operator*(const Vector<T>& a) const {
    return Matrix<T>{{xx, xy, zx}, {xy, yy, yz}, {zx, yz, zz}} * a;
  }
};

// M S Mᵀ. If M is a rotation, that is the tensor of the turned body.
template <class T>
Symmetric<T> transformed(const Symmetric<T>& S, const Matrix<T>& M) {
  const Vector<T> a = S * M.x;
  const Vector<T> b = S * M.y;
  const Vector<T> c = S * M.z;
  return {dot(M.x, a), dot(M.y, b), dot(M.z, c), dot(M.x, b), dot(M.y, c), dot(M.z, a)};
}

// Turns a body through one step. spinAt(q) is the angular velocity that its present momenta give it
// in the orientation q. That changes as the body turns, so it is taken at the middle of the step.
template <class T, class SpinAt>
void turnBody(Quaternion<T>& q, const T& dt, const SpinAt& spinAt) {
  const Quaternion<T> halfway = exponential(dt / 4 * spinAt(q)) * q;
  q = exponential(dt / 2 * spinAt(halfway)) * q;
  const T scale = (3 - square(q.s) - square(q.v)) / 2;  // Rounding must not stretch the body.
  q = {scale * q.s, scale * q.v};
}

}  // namespace tinydem
