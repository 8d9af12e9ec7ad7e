// The state of a granular simulation, and the geometry that it rests on. The method is that of
// R. Vetter, "TinyDEM", Comput. Phys. Commun. 320, 109942 (2026), whose symbols are used here.
//
// This file and tinydem.cpp hold the paper's physics. Physics beyond it is in extensions/, and
// shows here as calls by name. What makes it all fast is in support/, which you need not read.
//
// In a template, T is a number. For speed it may stand for several numbers, of as many contacts or
// grains, which never mix. Write formulas as for one, with choose(condition, a, b) for `?:`.
//
// The engine trusts its input. In brackets are dimensions: mass M, length L, and there T is time.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <random>
#include <vector>

#include "support/numbers.hpp"

#ifndef TINYDEM_REAL
#define TINYDEM_REAL double
#endif

namespace tinydem {

typedef TINYDEM_REAL Real;  // of the state

// ---- Vectors and rotations ----

template <class T>
struct Vector {
  typedef const Vector& In;
  T x, y, z;
  T& operator[](int k) { return k == 0 ? x : k == 1 ? y : z; }
  T operator[](int k) const { return k == 0 ? x : k == 1 ? y : z; }
  friend Vector operator+(In a, In b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
  friend Vector operator-(In a, In b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
  friend Vector operator-(In a) { return {-a.x, -a.y, -a.z}; }
  friend Vector operator*(const T& s, In a) { return {s * a.x, s * a.y, s * a.z}; }
  friend void operator+=(Vector& a, In b) { a = a + b; }
  friend T dot(In a, In b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
  friend T square(In a) { return dot(a, a); }
  friend T norm(In a) { return sqrt(square(a)); }
  friend Vector cross(In a, In b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
  }
  friend Vector choose(const decltype(T() < T())& condition, In a, In b) {
    return {choose(condition, a.x, b.x), choose(condition, a.y, b.y), choose(condition, a.z, b.z)};
  }
};
typedef Vector<Real> Vec;

template <class T, class From>
Vector<T> as(const Vector<From>& a) {
  return {T(a.x), T(a.y), T(a.z)};
}

template <class T>
struct Quaternion {
  T s;          // scalar part
  Vector<T> v;  // vector part
  friend Quaternion operator*(const Quaternion& a, const Quaternion& b) {
    return {a.s * b.s - dot(a.v, b.v), a.s * b.v + b.s * a.v + cross(a.v, b.v)};
  }
};
typedef Quaternion<Real> Quat;

// e(h) = (cos |h|, h sin |h| / |h|), the rotation by the angle 2|h| about h.
template <class T>
Quaternion<T> exponential(const Vector<T>& h) {
  const Arc<T> arc = arcOfSquare(square(h));
  return {arc.cos, arc.sinc * h};
}

// ---- Geometry ----

struct Box {
  Vec lo, hi;
  template <class T>
  auto contains(const Vector<T>& p) const -> decltype(p.x < p.y) {
    return (p.x >= lo.x) & (p.x <= hi.x) & (p.y >= lo.y) & (p.y <= hi.y) & (p.z >= lo.z) &
           (p.z <= hi.z);
  }
};

// A piece of a wall: a point, an edge, a triangle or a rectangle, thickened on all sides.
struct Element {
  Vec corner[4], normal;
  Vec s, t;  // products with these give the coordinates along a face's first and last edge
  Real R;    // half-thickness [L]
  int corners;

  bool isOverFace(const Vec& p) const {
    const Real a = dot(p - corner[0], s);
    const Real b = dot(p - corner[0], t);
    return a >= 0 && b >= 0 && (corners == 3 ? a + b : std::max(a, b)) <= 1;
  }

  // The vector to p from the element's closest point. It is formed so that it has exactly no part
  // along the face or edge, and a 2D run stays in its plane.
  Vec gapTo(const Vec& p) const {
    Vec best = p - corner[0];
    if (corners > 2 && isOverFace(p)) return dot(best, normal) * normal;
    for (int k = 0; k < corners; k++) {
      const Vec edge = corner[k + 1 < corners ? k + 1 : 0] - corner[k];
      const Vec d = p - corner[k];
      const Real along = dot(d, edge);
      Vec gap = along <= 0 ? d : d - edge;
      if (along > 0 && along < square(edge)) gap = 1 / square(edge) * cross(edge, cross(d, edge));
      if (square(gap) < square(best)) best = gap;
    }
    return best;
  }
};

// ---- Particles ----

// One side of a contact: a particle, or the point of a wall that is closest to one.
template <class T>
struct BodyOf {
  Vector<T> x;  // position [L]
  T R;          // radius, or an element's half-thickness [L]
  Vector<T> v;  // velocity [L/T]
  T perM;       // 1 / mass, and 0 if nothing can move it [1/M]
  Vector<T> w;  // angular velocity ω [1/T]
  T perI;       // 1 / moment of inertia, likewise [1/(M L²)]
};
typedef BodyOf<Real> Body;

template <class T>
struct ParticleOf : BodyOf<T> {
  Quaternion<T> q;  // orientation
};
typedef ParticleOf<Real> Particle;

struct Label {  // what else is known of a particle
  int material, fixed;
  std::int64_t id;
};

struct Substance {  // what a material brings on its own
  Real mass;        // m / R³ = 4/3 π rho [M/L³]
};

template <class T>
struct LoadOf {
  Vector<T> force;   // [M L/T²]
  Vector<T> torque;  // [M L²/T²]
};
typedef LoadOf<Real> Load;

// ---- Contacts ----

enum Model { PAPER, REVISED, CORRECTED };
enum Cohesion { JKR, DMT };
enum Bond { LOOSE, BRIDGE, NECK };  // what holds a contact together past touch

// What a pair of materials brings to a contact. _engine/laws.py works these out once, from
// 1/E* = Σ (1 − nu²)/E, 1/G* = Σ (2 − nu)/G, 1/G' = Σ 1/G and β = 1/√(1 + (π / ln en)²).
// A contact's stiffnesses are these times a, and its damping coefficients these times √(m* a).
template <class T>
struct LawOf {
  T kn;             // 4/3 E* [M/(L T²)]
  T ks;             // 8 G*
  T kt;             // 8 G* in PAPER, else 16/3 G'
  T cn;             // β √(5 kn)
  T cs;             // β √(ks / 6)
  T mus, mur, mut;  // sliding, rolling and twisting friction

  T muk;        // beyond the paper: kinetic friction
  T w;          // the work of adhesion [M/T²]
  T capillary;  // of a liquid bridge: 2π σ cos θ [M/T²]
  T perVolume;  // [1/L³]
  T rupture;    // the gap at which it breaks [L]
  T spare[3];   // padding to 16 numbers
};
typedef LawOf<Real> Law;

struct Rules {  // the same for all contacts and particles; a new constant may go here
  Model model;
  Real dt;                          // time step [T]
  Vec g;                            // gravity [L/T²]
  Real drag;                        // Stokes force / (R v) = 6π eta [M/(L T)]
  bool sliding, rolling, twisting;  // whether any pair of materials has this friction

  bool kinetic, adhesive, wet;  // beyond the paper: likewise
  bool linear, instantWalls;
  Cohesion cohesion;
  Real damping;
};

template <class T>
struct Meeting {  // of particle i and body j
  Vector<T> gap;  // xi − xj [L]
  T excess;       // (Ri + Rj)² − d² [L²]
  T Ri, Rj;       // [L]
  T perM, perI;   // 1/m* and 1/I*
  Vector<T> dv;   // vi − vj [L/T]
  Vector<T> wi, wj;
};

// Their contact, as it passes through the stages of the law.
template <class T>
struct Contact : Meeting<T> {
  const LawOf<T>* law;
  Vector<T>* us;       // the sliding spring [L], which lasts from step to step, like the next two
  Vector<T>* ur;       // the rolling spring [L]
  T* ut;               // the twisting spring [L]
  T *slipping, *bond;  // beyond the paper

  decltype(T() < T()) holds;  // If not, all stages still run, but the contact is then dropped.
  Vector<T> n;                // the normal, towards i
  T delta;                    // the overlap δ [L]
  T ri, rj;                   // from the centres to the middle of the overlap [L]
  T R, r;                     // R* and r* [L]
  T a;                        // the radius of the contact area [L]
  T kn, ks, kt;               // stiffnesses [M/T²]
  T cn, cs, ct;               // damping coefficients [M/T]
  Vector<T> vs;               // the sliding velocity [L/T]

  T fn;              // the normal force, along n [M L/T²]
  T load;            // what friction is in proportion to, |fn|
  Vector<T> fs, fr;  // the sliding and rolling forces
  T ft;              // the twisting force
  LoadOf<T> onI, onJ;
  T share;  // of a wall's patch; see extensions/seams.hpp
};

const int BATCH = 8;  // Contact<T>s, of several contacts each; more would not fit the first cache

template <class T>
struct Batch {  // contacts that go through the law together
  Contact<T>*first, *last;
  bool atWall;
  Contact<T>* begin() const { return first; }
  Contact<T>* end() const { return last; }
};

// ---- The scene ----

struct Cell;         // extensions/cell.hpp: periodic faces
struct Deformation;  // extensions/deformation.hpp: how those move
struct WallBody;     // extensions/free_walls.hpp: a wall that grains move
struct Frame;        // extensions/moving_walls.hpp: where a wall is, and how it moves
struct Feed;         // extensions/feeding.hpp: a source's sizes, hull and data
struct SinkRecords;  // extensions/sink_records.hpp
struct WallLoads;    // extensions/wall_loads.hpp
class Ranks;         // extensions/ranks.hpp: the other processes of a run
class Tree;          // support/tree.hpp: finds a wall's elements
class Rows;          // support/rows.hpp: holds the particles
class Clumps;        // support/clump_table.hpp: holds the rigid unions of some
class Sweeps;        // support/sweeps.hpp: holds the contacts, and takes all through the physics
class Neighbors;     // support/neighbors.hpp: knows what may come to touch

struct Wall {
  std::vector<Element> elements;  // in the wall's own frame
  int material;                   // -1 if it is rigid
  bool mergeSeams;
  std::shared_ptr<Frame> frame;
  std::shared_ptr<Tree> tree;
  std::shared_ptr<WallLoads> loads;  // null unless it is tracked
  std::shared_ptr<WallBody> body;    // null unless grains move it
};

struct Touch {  // where a particle meets a wall
  Body body;    // the wall's side
  Vec gap;      // to the particle's centre from the closest point [L]
  Real share;   // 1, unless seams are merged
  int element;

  Touch(const Vec& d, Real R, int element)
      : body{{}, R, {}, 0, {}, 0}, gap{d.x, d.y, d.z}, share(1), element(element) {}
};

struct Source {
  Box box;                // of the centres
  Vec v, w;               // of new particles
  Real Rmin, Rmax;        // [L]
  Real R;                 // the radius that waits for room, or 0 before the first is drawn [L]
  double rate, start;     // particles per time [1/T], and since when [T]
  std::int64_t count;     // the most particles to make
  std::int64_t limit;     // Nmax
  std::int64_t attempts;  // Nspawn
  std::int64_t spawned;
  double mass, massLimit, massRate;  // so far [M], the most [M], and per time [M/T]
  int material;
};

struct Sink {
  Box box;
  std::int64_t count;
  double mass;  // [M]
  int records;  // whether it notes each particle
};

struct Engine {
  Rules rules{};
  std::vector<Substance> substances;
  std::vector<Law> laws;  // a row for each material: against a rigid wall, then against each
  std::vector<Wall> walls;
  std::vector<Source> sources;
  std::vector<std::shared_ptr<Feed>> feeds;  // one for each source
  std::vector<Sink> sinks;
  std::mt19937 random;
  double time = 0;  // [T]
  std::int64_t steps = 0;

  std::shared_ptr<Cell> cell;
  std::shared_ptr<Deformation> deformation;
  std::shared_ptr<Ranks> ranks;
  std::shared_ptr<SinkRecords> sinkRecords;
  std::shared_ptr<Rows> rows;
  std::shared_ptr<Clumps> clumps;
  std::shared_ptr<Neighbors> neighbors;
  std::shared_ptr<Sweeps> sweeps;

  explicit Engine(bool mixed);  // If mixed, contacts are worked out in single precision.
  Engine(const Engine&) = delete;
  void step();
  Real mass(Real R, int material) const { return substances[material].mass * R * R * R; }
  const Law& law(int a, int b) const { return laws[a * (substances.size() + 1) + b + 1]; }
  void weigh(Particle& p, const Label& label) const;
  double uniform();

 private:
  Real drawRadius(const Source& source, const Feed& feed);
  Particle propose(const Source& source, const Feed& feed);
  void admit(Particle p, const Feed& feed, int material);
  void spawn(Source& source, const Feed& feed);
  void drain();
};

// The physics in tinydem.cpp that support/ applies to every contact and particle.
template <class T, class Bodies>
void meet(Meeting<T>& c, const Bodies& i, const Bodies& j, const Cell& cell);
template <class T>
void contactLaw(const Batch<T>& contacts, const Rules& rules);
template <class Nearby>
void touchWall(const Particle& p, Real reach, const Wall& wall, Nearby nearby,
               std::vector<Touch>& touches);
template <class T>
void addDrag(Vector<T>& a, const Vector<T>& v, const T& c, const T& dt);
template <class T>
void move(ParticleOf<T>& p, const LoadOf<T>& load, const Rules& rules, const Cell& cell);

}  // namespace tinydem
