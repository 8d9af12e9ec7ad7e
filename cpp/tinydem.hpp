// The state of a granular simulation, and the geometry that it rests on. The method is that of
// R. Vetter, "TinyDEM", Comput. Phys. Commun. 320, 109942 (2026), whose symbols are used here.
//
// A particle has two numbers. Its row is its place in `particles`, in order of creation, which is
// what users see. Its rank is its place in `order`, which follows space. A contact belongs to the
// higher rank of its pair, and each particle sums its wall contacts first and then its partners by
// rank. So the bits of a run depend on the ranks, and on neither threads nor neighbour lists.
//
// SIMD code reads Particle, Contact and Touch as rows of numbers, so the order of their fields is
// tied to the columns in tinydem.cpp.
//
// The engine trusts its input. Dimensions are in brackets: mass M, length L, time T.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <memory>
#include <random>
#include <vector>

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

#ifndef TINYDEM_REAL
#define TINYDEM_REAL double
#endif

namespace tinydem {

typedef TINYDEM_REAL Real;
const Real INF = INFINITY;

// Runs task(0) to task(count - 1), each on a thread of its own if there is OpenMP. Denormal numbers
// count as zero meanwhile: a resting bed decays into them, and x86 is very slow on them.
template <class Task>
void parallel(int count, Task task) {
#ifdef _OPENMP
#pragma omp parallel for num_threads(count) schedule(static, 1) if (count > 1)
#endif
  for (int t = 0; t < count; t++) {
#ifdef __SSE2__
    const unsigned flags = _mm_getcsr();
    _mm_setcsr(flags | 0x8040);
    task(t);
    _mm_setcsr(flags);
#else
    task(t);
#endif
  }
}

// ---- Vectors and rotations ----

template <class T>  // a number, or one in each SIMD lane
struct Vector {
  T x, y, z;
  T& operator[](int k) { return k == 0 ? x : k == 1 ? y : z; }
  T operator[](int k) const { return k == 0 ? x : k == 1 ? y : z; }
  friend Vector operator+(Vector a, Vector b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
  friend Vector operator-(Vector a, Vector b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
  friend Vector operator-(Vector a) { return {-a.x, -a.y, -a.z}; }
  friend Vector operator*(T s, Vector a) { return {s * a.x, s * a.y, s * a.z}; }
  friend T dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
  friend T square(Vector a) { return dot(a, a); }
  friend Vector cross(Vector a, Vector b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
  }
};
typedef Vector<Real> Vec;
inline Real square(Real a) { return a * a; }
inline Real norm(Vec a) { return std::sqrt(square(a)); }

template <class T>
struct Quaternion {
  T s;          // scalar part
  Vector<T> v;  // vector part
  friend Quaternion operator*(Quaternion a, Quaternion b) {
    return {a.s * b.s - dot(a.v, b.v), a.s * b.v + b.s * a.v + cross(a.v, b.v)};
  }
};
typedef Quaternion<Real> Quat;
inline Vec rotate(Quat q, Vec a) {
  return square(q.v) == 0 ? a : a + 2 * cross(q.v, cross(q.v, a) + q.s * a);
}

// The rotation by the angle 2|h| about h.
inline Quat exponential(Vec h) {
  const Real angle = norm(h);
  return {std::cos(angle), (angle > 0 ? std::sin(angle) / angle : 1) * h};
}

// ---- Geometry ----

struct Box {
  Vec lo, hi;
  bool contains(Vec p) const {
    return p.x >= lo.x && p.x <= hi.x && p.y >= lo.y && p.y <= hi.y && p.z >= lo.z && p.z <= hi.z;
  }
};

struct Period {
  Vec lo, hi;  // equal on an axis that is not periodic
  int axes;    // bit k is set if axis k is
  Real length(int k) const { return hi[k] - lo[k]; }

  // The shortest image of the vector between two wrapped points.
  template <class T>
  Vector<T> shortest(Vector<T> d) const {
    const auto fold = [](T s, Real L) { return 2 * s > L ? s - L : 2 * s < -L ? s + L : s; };
    return axes ? Vector<T>{fold(d.x, length(0)), fold(d.y, length(1)), fold(d.z, length(2))} : d;
  }
  void wrap(Vec& p) const {
    for (int k = 0; axes && k < 3; k++) {
      if (length(k) == 0 || (p[k] >= lo[k] && p[k] < hi[k])) continue;
      p[k] -= length(k) * std::floor((p[k] - lo[k]) / length(k));
      if (p[k] < lo[k] || p[k] >= hi[k]) p[k] = lo[k];  // rounding
    }
  }
};

// A point, an edge, a triangle or a rectangle.
struct Element {
  Vec corner[4], normal;
  Vec s, t;  // products with these give the coordinates along a face's first and last edge
  Real R;    // half-thickness [L]
  int corners;

  // The vector to p from the element's closest point. It is formed so that it has exactly no part
  // along the face or edge, and a 2D run stays in its plane.
  Vec gapTo(Vec p) const {
    Vec best = p - corner[0];
    const Real a = dot(best, s), b = dot(best, t), reach = corners == 3 ? a + b : std::max(a, b);
    if (corners > 2 && a >= 0 && b >= 0 && reach <= 1) return dot(best, normal) * normal;
    for (int k = 0; k < corners; k++) {
      const Vec d = p - corner[k], u = corner[k + 1 < corners ? k + 1 : 0] - corner[k];
      const Real along = dot(d, u), end = square(u);
      const Vec gap = along <= 0 ? d : along >= end ? d - u : 1 / end * cross(u, cross(d, u));
      if (square(gap) < square(best)) best = gap;
    }
    return best;
  }
};

// ---- The state ----

enum Model { PAPER, REVISED, CORRECTED };

// SIMD code reads it faster if it is aligned, which vectors can do since C++17.
struct alignas(__cplusplus >= 201703L ? 8 * sizeof(Real) : 8) Particle {
  Vec x;     // position [L]
  Real R;    // radius [L]
  Vec v, w;  // velocity [L/T] and angular velocity [1/T]
  Quat q;    // orientation
  int material, fixed;
  std::int64_t id;
  bool isFinite() const { return std::isfinite(dot(x + v + w + q.v, {1, 1, 1}) + q.s + R); }
};

template <class T>
struct LoadOf {
  Vector<T> force, torque;  // [M L/T²], [M L²/T²]
};
typedef LoadOf<Real> Load;

struct Substance {
  Real mass;  // m / R³ [M/L³]
  Real pace;  // the default time step / R [T/L]
};

// What a pair of materials brings to a contact of radius a and effective mass m*.
template <class T>
struct LawOf {
  T kn, ks, kt;     // stiffnesses / a [M/(L T²)]
  T cn, cs;         // damping coefficients / √(m* a)
  T mus, mur, mut;  // sliding, rolling and twisting friction
};
typedef LawOf<Real> Law;

// A wall's elements stay in its own frame. The point `pivot` of that frame is now at `body.x`.
struct Motion {
  double start;           // when the motion began [T]
  Vec pivot, origin;      // the centre in the wall's frame, and in space at the start [L]
  Quat attitude;          // the orientation at the start
  Vec v, w;               // steady velocity [L/T] and angular velocity [1/T]
  Vec amplitude, belt;    // of the vibration [L]; velocity of the surface alone [L/T]
  Real frequency, speed;  // of the vibration [1/T]; a bound on the speed of all elements [L/T]
};

struct Wall {
  std::vector<Element> elements;
  Particle body;  // fixed, and centred on the pivot; its material is -1 if it is rigid
  bool mergeSeams;
  Motion motion;
  std::vector<std::pair<Box, int>> tree;  // for the neighbour search, as is `slack`:
  Real slack;  // how far the wall may yet move before the lists expire [L]

  void moveTo(double time) {
    const Real t = Real(time - motion.start), omega = Real(2 * std::acos(-1)) * motion.frequency;
    body.x = motion.origin + t * motion.v + std::sin(omega * t) * motion.amplitude;
    body.v = motion.v + omega * std::cos(omega * t) * motion.amplitude, body.w = motion.w;
    body.q = exponential(t / 2 * motion.w) * motion.attitude;
  }
  Vec toLocal(Vec p) const { return rotate({body.q.s, -body.q.v}, p - body.x) + motion.pivot; }
};

struct Source {
  Box box;
  Vec v, w;
  Real Rmin, Rmax, R;  // R waits for room, and is 0 until it is first drawn [L]
  double rate, start;  // particles per time [1/T], and since when [T]
  std::int64_t count, limit, attempts, spawned;
  int material;
};

struct Sink {
  Box box;
  std::int64_t count;
  double mass;  // [M]
};

struct Contact {
  Vec us, ur;  // sliding and rolling springs [L]
  Real ut;     // twisting spring [L]
  int i, j;    // ranks, i > j; at a wall, j is the element
  static const int wall = -1;
  std::int64_t key() const { return std::int64_t(i) << 32 | j; }
  bool operator<(const Contact& other) const { return key() < other.key(); }
};

struct Touch : Contact {  // a contact with a wall
  Vec gap;                // to the particle's centre from the closest point [L]
  Real R;                 // the element's half-thickness [L]
  Vec v;                  // the surface's velocity [L/T]
  int wall;
  Touch(int i = 0, int j = 0, int wall = 0) : Contact{{}, {}, 0, i, j}, wall(wall) {}
  bool operator<(const Touch& other) const { return i < other.i; }
};

// The contacts that belong to BLOCK consecutive ranks, in the order in which they are summed.
const int BLOCK = 256;
struct Block {
  std::vector<Touch> touches;
  std::vector<Contact> contacts;
  bool has(Contact c) const { return std::binary_search(contacts.begin(), contacts.end(), c); }
};

template <class T>
struct Outcome {  // of one contact
  LoadOf<T> onI;  // about i's centre
  T delta;        // overlap [L]
  Vector<T> n;    // normal, towards i
  LoadOf<T> onJ;
};

struct Report {
  int i, j, wall;  // as in the contact
  Outcome<Real> outcome;
};

struct Fault {  // thrown when the state allows no further step
  enum Kind { NONE, INVALID, COINCIDENT, CROWDED } kind;
  int i, j;  // rows
};

struct Neighbors;
struct Worker;

struct Engine {
  // Views share these two. Growth moves to a new vector, so that a view never dangles.
  std::shared_ptr<std::vector<Particle>> particles;
  std::shared_ptr<std::vector<Load>> applied;  // by row; null until it is used

  std::vector<Substance> substances;
  std::vector<Law> laws;  // a row for each material: against a rigid wall, then against each
  std::vector<Wall> walls;
  std::vector<Source> sources;
  std::vector<Sink> sinks;
  std::vector<Particle*> order;  // the particle of each rank, or `gone`
  std::vector<Block> blocks;
  Model model = PAPER;
  Period period{};
  std::mt19937 random;
  Vec g{};        // gravity [L/T²]
  Real drag = 0;  // Stokes force / (R v), which is 6π times the viscosity [M/(L T)]
  Real dt = 0;    // [T]
  double time = 0;
  std::int64_t steps = 0, nextId = 0, nextSort = 0;
  int threads = 1;
  bool stale = true;  // the neighbour lists must be rebuilt
  bool deep = false;  // some overlap has passed half a radius

  // What is derived from the above.
  std::unique_ptr<Neighbors> neighbors;
  std::vector<Worker> workers;
  std::vector<Load> sums;                          // contact forces by rank; zero between steps
  Particle gone = {{}, NAN, {}, {}, {}, 0, 0, 0};  // touches nothing

  Engine();
  ~Engine();
  void step();
  void grow(int count);  // appends zeroed rows, with new ids and ranks
  void remove(const std::function<bool(int row)>& goes);
  void notice();                               // must follow outside writes to positions or radii
  std::vector<Report> report(bool wallsOnly);  // the present contacts; changes no bit of the run

  Particle* rows() const { return particles->data(); }
  int size() const { return int(particles->size()); }
  int ranks() const { return int(order.size()); }
  Particle& at(int rank) const { return *order[rank]; }
  int row(int rank) const { return int(order[rank] - rows()); }
  bool exists(int rank) const { return order[rank] != &gone; }
  Real mass(const Particle& p) const { return substances[p.material].mass * p.R * p.R * p.R; }
  // R³ / m, and 0 if nothing can move the particle [L³/M]
  Real lightness(const Particle& p) const { return p.fixed ? 0 : 1 / substances[p.material].mass; }
  const Law* law(int a, int b) const { return &laws[a * (substances.size() + 1) + (b + 1)]; }
  int team() const { return std::max(1, std::min(threads, size() / 512)); }  // threads that pay

 private:
  void rerank(bool sort);
  void refresh();
  void spawn(Source& source);
};

}  // namespace tinydem
