// The paper's physics: the contact law, the motion, spawning and the step.
#include "tinydem.hpp"

#include "extensions/adhesion.hpp"
#include "extensions/cell.hpp"
#include "extensions/clump_flows.hpp"
#include "extensions/deformation.hpp"
#include "extensions/feeding.hpp"
#include "extensions/free_walls.hpp"
#include "extensions/kinetic_friction.hpp"
#include "extensions/linear_law.hpp"
#include "extensions/liquid_bridges.hpp"
#include "extensions/local_damping.hpp"
#include "extensions/moving_walls.hpp"
#include "extensions/ranks.hpp"
#include "extensions/seams.hpp"
#include "extensions/sink_records.hpp"
#include "support/sweeps_in_lanes.hpp"

namespace tinydem {

// ---- The contact law ----

// What two bodies bring to their contact. Small differences of large numbers are formed here, in
// the precision of the state. All that follows may then be in single precision. `Bodies` has
// a Body's fields as functions.
template <class T, class Bodies>
void meet(Meeting<T>& c, const Bodies& i, const Bodies& j, const Cell& cell) {
  const auto apart = i.x() - j.x();
  const auto gap = cell.shortest(apart);
  const auto Ri = i.R();
  const auto Rj = j.R();
  c.gap = as<T>(gap);
  c.excess = T(square(Ri + Rj) - square(gap));
  c.Ri = T(Ri);
  c.Rj = T(Rj);
  const auto dv = cell.acrossFaces(i.v() - j.v(), apart, gap);
  c.perM = T(i.perM() + j.perM());
  c.dv = as<T>(dv);
  const auto wi = as<T>(i.w());
  const auto wj = as<T>(j.w());
  c.perI = T(i.perI() + j.perI());
  c.wi = wi;
  c.wj = wj;
}

// The overlap, and the effective radii. A wall counts as flat.
template <class T>
void geometry(Contact<T>& c, bool atWall) {
  const T d = norm(c.gap);
  const T perD = 1 / d;
  c.n = perD * c.gap;
  // Both forms are equal, but only the first keeps its digits in single precision.
  c.delta = isSingle(d) ? c.excess / (c.Ri + c.Rj + d) : c.Ri + c.Rj - d;
  c.holds = c.delta > 0;
  c.ri = c.Ri - c.delta / 2;
  c.rj = atWall ? T(0) : c.Rj - c.delta / 2;
  c.R = atWall ? c.Ri : c.Ri * c.Rj / (c.Ri + c.Rj);
  c.r = atWall ? c.ri : c.ri * c.rj * perD;
}

template <class T>
void contactArea(Contact<T>& c) {
  c.a = sqrt(c.R * c.delta);
}

// The stiffnesses of Hertz and Mindlin, and the damping that gives the restitution.
template <class T>
void hertzMindlin(Contact<T>& c) {
  const T damping = sqrt(c.a * (1 / c.perM));  // √(m* a)
  c.kn = c.law->kn * c.a;
  c.ks = c.law->ks * c.a;
  c.kt = c.law->kt * c.a;
  c.cn = c.law->cn * damping;
  c.cs = c.law->cs * damping;
}

// The normal force. It may pull as an impact ends, which is what makes the restitution right.
template <class T>
void normalForce(Contact<T>& c) {
  const Vector<T> v = c.dv + cross(c.n, c.ri * c.wi + c.rj * c.wj);
  const T vn = dot(v, c.n);
  c.vs = v - vn * c.n;
  c.fn = c.kn * c.delta - c.cn * vn;
  c.load = norm(c.fn);
}

// Turns a spring into the plane normal to n, keeping its length.
template <class T>
void turnIntoPlane(Vector<T>& u, const Vector<T>& n) {
  const Vector<T> t = u - dot(u, n) * n;
  u = choose(square(t) > 0, sqrt(square(u) / square(t)), T(0)) * t;
}

// The force of a spring u of stiffness k and a dashpot c, up to Coulomb's limit. Advances u.
template <class T, class U>
U friction(U& u, const T& k, const T& c, const U& v, const T& limit, const Rules& rules) {
  const T lead = rules.model == CORRECTED ? rules.dt : 0;  // CORRECTED uses u + dt v for u.
  const U trial = -k * u - (c + k * lead) * v;
  const T size = norm(trial);
  const auto slips = size > limit;
  const U f = choose(slips, limit / size, T(1)) * trial;
  u = choose(slips, -1 / k * (f + c * v), u + T(rules.dt) * v);
  return f;
}

template <class T>
void slidingFriction(Contact<T>& c, const Rules& rules) {
  c.fs = friction(*c.us, c.ks, c.cs, c.vs, c.law->mus * c.load, rules);
}

template <class T>
void rollingFriction(Contact<T>& c, const Rules& rules) {
  const Vector<T> vr = c.r * cross(c.wi - c.wj, c.n);
  c.fr = friction(*c.ur, c.kn, c.cn, vr, c.law->mur * c.load, rules);
}

template <class T>
void twistingFriction(Contact<T>& c, const Rules& rules) {
  const bool paper = rules.model == PAPER;
  c.ct = paper ? c.cs : 2 * sqrt(c.kt / (c.perI * square(c.a)));  // 2 √(kt I*) / a
  const T vt = (paper ? c.R : c.a) * dot(c.wi - c.wj, c.n);
  c.ft = friction(*c.ut, c.kt, c.ct, vt, c.law->mut * c.load, rules);
}

// The force and the torque on each body.
template <class T>
void resultants(Contact<T>& c, const Rules& rules) {
  const T L = rules.model == PAPER ? c.R : c.r;  // the rolling lever
  const T l = rules.model == PAPER ? c.R : c.a;  // the twisting lever
  const Vector<T> fs = rules.sliding ? c.fs : Vector<T>{};
  Vector<T> tau = rules.rolling ? L * cross(c.n, c.fr) : Vector<T>{};
  if (rules.twisting) tau += l * c.ft * c.n;
  const Vector<T> turn = cross(fs, c.n);
  c.onI = {c.fn * c.n + fs, c.ri * turn + tau};
  c.onJ = {-c.onI.force, c.rj * turn - tau};
}

// One law for pairs and walls. Each stage passes over a few dozen contacts before the next begins,
// so that the processor need not wait for one contact's roots and divisions.
template <class T>
void contactLaw(const Batch<T>& contacts, const Rules& rules) {
  for (auto& c : contacts) geometry(c, contacts.atWall);
  if (rules.adhesive && rules.cohesion == JKR) {
    jkrContactArea(contacts);
  } else if (!rules.linear || rules.model != PAPER) {  // else nothing uses a
    for (auto& c : contacts) contactArea(c);
  }
  if (rules.linear) {
    for (auto& c : contacts) linearSprings(c);
  } else {
    for (auto& c : contacts) hertzMindlin(c);
  }
  for (auto& c : contacts) normalForce(c);
  if (rules.adhesive) {
    for (auto& c : contacts) addAdhesion(c, rules);
  }
  if (contacts.atWall) turnSpringsWithWall(contacts, rules);
  if (rules.sliding) {
    for (auto& c : contacts) turnIntoPlane(*c.us, c.n);
    if (rules.kinetic) {
      for (auto& c : contacts) staticAndKineticFriction(c, rules);
    } else {
      for (auto& c : contacts) slidingFriction(c, rules);
    }
  }
  if (rules.rolling) {
    for (auto& c : contacts) turnIntoPlane(*c.ur, c.n);
    for (auto& c : contacts) rollingFriction(c, rules);
  }
  if (rules.twisting) {
    for (auto& c : contacts) twistingFriction(c, rules);
  }
  if (rules.wet) {
    for (auto& c : contacts) addBridge(c, rules);
  }
  for (auto& c : contacts) resultants(c, rules);
  if (contacts.atWall) shareAcrossSeams(contacts);
}

// ---- Walls ----

// Appends where a particle touches a wall. Each element is a contact of its own, with the element's
// closest point as body j. It is infinitely heavy. `reach` is the radius, and more with cohesion.
template <class Nearby>
void touchWall(const Particle& p, Real reach, const Wall& wall, Nearby nearby,
               std::vector<Touch>& touches) {
  const Vec x = wall.frame->toWall(p.x);
  const std::size_t first = touches.size();
  for (auto& candidate : nearby) {
    if (candidate.isClearOf(x, reach)) continue;
    const Element& element = wall.elements[candidate.element];
    const Vec gap = element.gapTo(x);
    if (square(gap) < square(reach + element.R)) {
      touches.emplace_back(gap, element.R, candidate.element);
    } else {
      candidate.noteMiss(gap, element);
    }
  }
  if (wall.mergeSeams && touches.size() > first + 1) mergeSeams(wall, x, reach, touches, first);
  for (std::size_t k = first; k < touches.size(); k++) {
    Touch& touch = touches[k];
    touch.gap = wall.frame->turn(touch.gap);
    touch.body.x = p.x - touch.gap;
    if (wall.frame->moves) moveWithWall(touch, p, *wall.frame);
    if (wall.body) yieldWithWall(touch, *wall.body);
  }
}

// ---- Motion ----

// Sets a particle's mass m = 4/3 π rho R³ and moment of inertia I = 2/5 m R².
void Engine::weigh(Particle& p, const Label& label) const {
  p.perM = label.fixed ? 0 : 1 / mass(p.R, label.material);
  p.perI = Real(2.5) * p.perM / square(p.R);
}

// Adds Stokes drag −c v to an acceleration. It never takes v past its terminal value in one step.
template <class T>
void addDrag(Vector<T>& a, const Vector<T>& v, const T& c, const T& dt) {
  a = min(1 / (c * dt), 1) * (a - c * v);
}

// Advances one particle under its load, by the semi-implicit Euler method.
template <class T>
void move(ParticleOf<T>& p, const LoadOf<T>& load, const Rules& rules, const Cell& cell) {
  const T dt = rules.dt;
  const Vector<T> v = cell.followFlow(p, dt);  // p.v, unless a periodic cell deforms
  const Vector<T> g = choose(p.perM > 0, as<T>(rules.g), Vector<T>{});  // A fixed one has none.
  Vector<T> a = g + p.perM * load.force;
  Vector<T> alpha = p.perI * load.torque;
  if (rules.damping > 0) {
    dampLocally(a, v, rules);
    dampLocally(alpha, p.w, rules);
  }
  if (rules.drag > 0) {
    const T c = rules.drag * p.R * p.perM;  // 9 eta / (2 rho R²)
    addDrag(a, v, c, dt);
    addDrag(alpha, p.w, 10. / 3 * c, dt);
  }
  p.v += dt * a;
  p.x += dt * p.v;
  const Quaternion<T> spin = exponential(dt / 2 * p.w);
  const Quaternion<T> change = exponential(dt * dt / 4 * alpha);
  p.q = rules.model == PAPER ? p.q * spin * change : change * spin * p.q;
  p.w += dt * alpha;
}

// ---- Sources and sinks ----

// A uniform number from 0 to 1, from two outputs of the Mersenne twister.
double Engine::uniform() {
  const double low = double(random());
  const double high = double(random());
  return std::ldexp(low + std::ldexp(high, 32), -64);
}

Real Engine::drawRadius(const Source& s, const Feed& feed) {
  if (!feed.radius.empty()) return feed.radiusAt(uniform());
  return s.Rmin + Real(uniform()) * (s.Rmax - s.Rmin);
}

// A new particle of the waiting radius, at a random place in the source.
Particle Engine::propose(const Source& s, const Feed& feed) {
  Particle p{};
  const Vec size = s.box.hi - s.box.lo;
  for (int k = 0; k < 3; k++) p.x[k] = s.box.lo[k] + Real(uniform()) * size[k];
  p.R = s.R;
  p.v = s.v;
  p.w = s.w;
  p.q = feed.shape ? drawOrientation(*this, s) : Quat{1, {}};
  return p;
}

void Engine::admit(Particle p, const Feed& feed, int material) {
  if (ranks->leaveToOwner(*this, p.x, feed.shape.get())) return;
  cell->wrap(p.x);
  if (feed.shape) {
    addClump(*this, *feed.shape, p, material);
  } else {
    sweeps->add(p, material);
  }
  feed.labelNewest(*rows);
}

// Tries random places for the waiting radius. The next is drawn only once that has found room, so
// large radii are not starved.
void Engine::spawn(Source& s, const Feed& feed) {
  const auto next = [&] { return propose(s, feed); };
  const auto fits = [&](const Particle& p) {  // It must touch no particle and no wall.
    return feed.shape ? hasRoomForClump(*this, feed, p) : feed.hasRoom(*this, p.x, p.R);
  };
  if (s.R == 0) s.R = drawRadius(s, feed);
  const double due = std::min(double(s.count), s.rate * (time + rules.dt - s.start) + 0.5);
  for (std::int64_t n = 0; n < s.attempts && s.spawned + 1 <= due; n++) {
    const Real m = mass(s.R, s.material);
    if (clumps->grains() + ranks->elsewhere >= s.limit || !isMassDue(s, m, time + rules.dt)) return;
    const Particle p = next();
    if (!ranks->agree(*this, s, p, next, fits)) continue;  // fits(p), on all machines of the run
    admit(p, feed, s.material);
    s.spawned++;
    s.mass += m;
    s.R = drawRadius(s, feed);
  }
}

// Removes the particles whose centre is in a sink. Each counts for the first sink that holds it.
void Engine::drain() {
  const std::vector<int> leaving = sweeps->rowsInSinks();
  if (leaving.empty()) return;
  sinkRecords->reserve(*rows, leaving.size());
  for (int row : leaving) {
    const Particle& p = rows->particles[row];
    auto sink = sinks.begin();
    while (!sink->box.contains(p.x)) ++sink;
    if (sink->records) sinkRecords->note(*this, row, int(sink - sinks.begin()));
    sink->count++;
    sink->mass += mass(p.R, rows->labels[row].material);
  }
  rows->remove(leaving);
}

// ---- The step ----

Engine::Engine(bool mixed)
    : cell(new Cell()),
      deformation(new Deformation()),
      ranks(new Ranks()),
      sinkRecords(new SinkRecords()),
      rows(new Rows()),
      clumps(new Clumps(*this)),
      neighbors(new Neighbors(*this)),
      sweeps(makeSweeps(*this, mixed)) {}

void Engine::step() {
  checkCell(*this);
  sweeps->prepare();  // finds the neighbours
  for (std::size_t k = 0; k < sources.size(); k++) spawn(sources[k], *feeds[k]);
  sweeps->sumContacts();  // touchWall, meet and contactLaw, for all that touch
  deformCell(*this);
  sweeps->moveParticles();  // move, for all
  holdStress(*this);
  time += rules.dt;
  steps++;
  moveWalls(*this);
  drain();
  drainClumps(*this);
  sweeps->checkParticles();
}

}  // namespace tinydem
