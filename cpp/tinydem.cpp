// The contact law and the step.
//
// Contacts are copied into the columns of a batch, so that the compiler turns each loop of the law
// into SIMD code. Lanes never mix and multiplications are never fused (-ffp-contract=off), so every
// SIMD width gives the same bits.
#include "tinydem.hpp"

#include "neighbors.hpp"

// One binary holds the hot functions for three instruction sets, and picks when it is loaded.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(TINYDEM_BASELINE)
#define SIMD __attribute__((flatten, target_clones("avx512f", "avx2", "default")))
#else
#define SIMD
#endif

namespace tinydem {

const int BATCH = 32;
typedef Real Reals[BATCH];
struct Vecs {
  Reals x, y, z;
  Vec operator[](int k) const { return {x[k], y[k], z[k]}; }
  void set(int k, Vec a) { x[k] = a.x, y[k] = a.y, z[k] = a.z; }
};

// Scalar code copies whole vectors best, and SIMD code likes them split, so there are both kinds.
struct alignas(64) Batch {
  Vec gap[BATCH], v[BATCH], wi[BATCH], wj[BATCH];  // xi - xj, vi - vj, and the spins
  Reals Ri, Rj, ut;          // at a wall, Rj is the half-thickness; the twisting spring
  Vec us[BATCH], ur[BATCH];  // the sliding and rolling springs
  Reals Kn, Ks, Kt, Cn, Cs, mus, mur, mut;  // the Law
  Reals Mi, Mj, flat;                       // m / R³, infinite if fixed; 0, but infinite at a wall
  int kinds[BATCH];                         // the pair for which those two lines were last filled
  Vecs n, vs, vr, fs, fr;
  Reals delta, ri, rj, a, L, l, cn, cs, ct, fn, vt, ft;  // L, l: rolling and twisting levers
  Vec force[BATCH], ti[BATCH], tj[BATCH];  // the force on i, and the torques on i and j
};

struct Worker {  // what one thread needs for itself
  std::vector<Touch> touches;
  int first;                                 // the lowest rank whose sum it may write
  std::vector<std::pair<int, Load>> outbox;  // what it owes to lower ranks
  std::vector<Report>* reports;              // if set, contacts are reported instead of summed
  bool stale, deep, drained;
};

// ---- The contact law ----

// (1/a + 1/b)⁻¹. If one is infinite the quotient is NaN, which std::min passes over.
inline Real series(Real a, Real b) { return std::min(std::min(a, b), a * (b / (a + b))); }

inline Real choose(bool first, Real a, Real b) { return first ? a : b; }
inline Vec choose(bool first, Vec a, Vec b) {
  return {first ? a.x : b.x, first ? a.y : b.y, first ? a.z : b.z};
}

// Turns a spring into the plane normal to n, keeping its length.
inline Vec tangential(Vec u, Vec n) {
  const Vec t = u - dot(u, n) * n;
  return (square(t) > 0 ? std::sqrt(square(u) / square(t)) : 0) * t;
}

// The force of a spring u and a dashpot, up to Coulomb's limit. Advances u.
template <class T>
inline T friction(T& u, Real k, Real c, T v, Real limit, Real dt, Real lead) {
  const T trial = -k * u - (c + k * lead) * v;
  const Real size = norm(trial), inverse = 1 / (k * size);  // one division for 1/size and 1/k
  const T f = (size > limit ? limit * k * inverse : 1) * trial;
  u = choose(size > limit, -size * inverse * (f + c * v), u + dt * v);
  return f;
}

// The same for a column of springs u in the tangential plane, of stiffness K a. Gives the forces f.
inline void friction(const Batch& b, int count, Vec* u, const Reals& K, const Reals& c,
                     const Vecs& v, const Reals& mu, Vecs& f, Real dt, Real lead) {
  for (int k = 0; k < count; k++) f.set(k, tangential(u[k], b.n[k]));
  for (int k = 0; k < count; k++) {
    Vec spring = f[k];
    f.set(k, friction(spring, K[k] * b.a[k], c[k], v[k], mu[k] * norm(b.fn[k]), dt, lead));
    u[k] = {spring.x, spring.y, spring.z};  // GCC does not vectorise a plain copy
  }
}

// Advances the springs, and returns whether an overlap has passed half a radius. The loops are
// short so that the processor can overlap their roots and divisions.
SIMD static bool contactLaw(Batch& b, int contacts, Real dt, Model model) {
  const int count = (contacts + 7) / 8 * 8;       // whole registers; spare lanes do no harm
  const Real lead = model == CORRECTED ? dt : 0;  // how far a spring advances before it is used
  int deep = 0;
  for (int k = 0; k < count; k++) {  // geometry
    b.n.set(k, 1 / norm(b.gap[k]) * b.gap[k]);
    b.delta[k] = b.Ri[k] + b.Rj[k] - norm(b.gap[k]);
    b.L[k] = b.l[k] = series(b.Ri[k], b.Rj[k] + b.flat[k]);
  }
  for (int k = 0; k < count; k++) {  // contact radius and damping
    const Real Ri = b.Ri[k], Rj = b.Rj[k] + b.flat[k];
    b.a[k] = std::sqrt(b.L[k] * b.delta[k]);
    const Real root = std::sqrt(series(b.Mi[k] * Ri * Ri * Ri, b.Mj[k] * Rj * Rj * Rj) * b.a[k]);
    b.cn[k] = b.Cn[k] * root;
    b.cs[k] = b.ct[k] = b.Cs[k] * root;
    deep += 2 * b.delta[k] > std::min(Ri, Rj);
  }
  for (int k = 0; k < count; k++) {  // relative velocities and the normal force
    const Real ri = b.ri[k] = b.Ri[k] - b.delta[k] / 2, rj = b.rj[k] = b.Rj[k] - b.delta[k] / 2;
    const Vec n = b.n[k], v = b.v[k] + cross(n, ri * b.wi[k] + rj * b.wj[k]);
    b.vs.set(k, v - dot(v, n) * n);
    b.vr.set(k, series(ri, rj + b.flat[k]) * cross(b.wi[k] - b.wj[k], n));
    b.vt[k] = dot(b.wi[k] - b.wj[k], n);  // still without its lever
    b.fn[k] = b.Kn[k] * b.a[k] * b.delta[k] - b.cn[k] * dot(v, n);
  }
  for (int k = 0, later = model == PAPER ? 0 : count; k < later; k++) {  // the other models differ
    const Real Ri = b.Ri[k], Rj = b.Rj[k] + b.flat[k];
    const Real mR2 = series(b.Mi[k] * square(Ri * Ri) * Ri, b.Mj[k] * square(Rj * Rj) * Rj);
    b.ct[k] = 2 * std::sqrt(b.Kt[k] * Real(0.4) * mR2 / b.a[k]);
    b.L[k] = series(b.ri[k], b.rj[k] + b.flat[k]);
    b.l[k] = b.a[k];
  }
  friction(b, count, b.us, b.Ks, b.cs, b.vs, b.mus, b.fs, dt, lead);  // sliding
  friction(b, count, b.ur, b.Kn, b.cn, b.vr, b.mur, b.fr, dt, lead);  // rolling
  for (int k = 0; k < count; k++) {                                   // twisting
    const Real kt = b.Kt[k] * b.a[k], limit = b.mut[k] * norm(b.fn[k]);
    b.ft[k] = friction(b.ut[k], kt, b.ct[k], b.l[k] * b.vt[k], limit, dt, lead);
  }
  for (int k = 0; k < count; k++) {  // totals
    const Vec n = b.n[k], couple = b.L[k] * cross(n, b.fr[k]) + b.l[k] * b.ft[k] * n;
    b.force[k] = b.fs[k] + b.fn[k] * n;
    b.ti[k] = b.ri[k] * cross(b.fs[k], n) + couple;
    b.tj[k] = b.rj[k] * cross(b.fs[k], n) - couple;
  }
  return deep > 0;
}

// ---- Contacts with walls ----

// Of one particle's touches on one wall, from `first` on, keeps the local minima of distance: a
// touch goes if its point also lies on a deeper element that is no thinner.
static void mergeSeams(const Wall& wall, Vec x, Real R, std::vector<Touch>& touches, int first) {
  const auto depth = [&](const Touch& t) {
    return std::make_pair(norm(t.gap) - wall.elements[t.contact.j].R, t.contact.j);
  };
  std::sort(touches.begin() + first, touches.end(),
            [&](const Touch& a, const Touch& b) { return depth(a) < depth(b); });
  for (auto t = touches.end() - 1; t > touches.begin() + first; --t) {
    const auto covers = [&](const Touch& deeper) {
      const Element& e = wall.elements[deeper.contact.j];
      return e.R >= wall.elements[t->contact.j].R && square(e.gapTo(x - t->gap)) < square(R / 1000);
    };
    if (std::any_of(touches.begin() + first, t, covers)) t = touches.erase(t);
  }
}

// Gives a touch the springs that it had in the last step: on the same element or, across a seam,
// in the most nearly parallel touch. The particle's former touches start at `old`.
static void inherit(Touch& t, const Touch* old, const Touch* end, bool acrossSeams) {
  Real best = Real(0.9);
  for (; old != end && old->contact.i == t.contact.i; ++old) {
    const Contact& c = old->contact;
    if (old->wall != t.wall || (c.j != t.contact.j && !acrossSeams)) continue;
    const Real fit = c.j == t.contact.j ? 2 : dot(old->gap, t.gap) / norm(old->gap) / norm(t.gap);
    if (fit > best) t.contact = {c.i, t.contact.j, c.us, c.ur, c.ut};
    best = std::max(best, fit);
  }
}

static void findTouches(const Engine& e, std::vector<Neighbors::Candidate>& candidates,
                        const std::vector<Touch>& former, std::vector<Touch>& touches) {
  const Touch *old = former.data(), *end = old + former.size();
  touches.clear();
  for (auto c = candidates.begin(), last = candidates.end(); c != last;) {
    const int i = c->i, w = c->wall, first = int(touches.size());
    const Wall& wall = e.walls[w];
    const Particle& p = e.at(i);
    const Vec x = wall.toLocal(p.x);
    for (; c != last && c->i == i && c->wall == w; ++c) {
      if (dot(c->normal, x) - c->offset > Real(1.001) * p.R) continue;
      const Element& element = wall.elements[c->element];
      const Vec gap = element.gapTo(x);
      if (square(gap) < square(p.R + element.R)) {
        touches.push_back({{i, c->element, {}, {}, 0}, w, gap});
      } else {
        c->normal = 1 / norm(gap) * gap;
        c->offset = dot(c->normal, x - gap) + element.R;
      }
    }
    if (wall.mergeSeams && int(touches.size()) > first + 1)
      mergeSeams(wall, x, p.R, touches, first);
    while (old != end && old->contact.i < i) ++old;
    for (auto t = touches.begin() + first; t != touches.end(); ++t) {
      t->gap = rotate(wall.q, t->gap);
      inherit(*t, old, end, wall.mergeSeams);
    }
  }
}

// ---- Forces ----

inline void add(Load& to, Load more) { to = {to.force + more.force, to.torque + more.torque}; }

inline void prefetch(const Engine& e, int rank) {
  const Particle& p = e.at(std::min(rank, e.ranks() - 1));
  __builtin_prefetch(&p.x), __builtin_prefetch(&p.w), __builtin_prefetch(&p.q.v.z);
}

// Fills lane k with the contact of p and q. At a wall, q stands for the closest point.
inline void gather(const Engine& e, Batch& b, int k, const Particle& p, const Particle& q, Vec gap,
                   const Contact& springs, bool wall) {
  b.gap[k] = gap, b.v[k] = p.v - q.v;
  b.wi[k] = p.w, b.wj[k] = q.w;
  b.Ri[k] = p.R, b.Rj[k] = q.R;
  b.us[k] = springs.us, b.ur[k] = springs.ur, b.ut[k] = springs.ut;
  const int kinds = (2 * p.material + p.fixed) << 16 | (4 * q.material + (wall ? 6 : 4 + q.fixed));
  if (kinds == b.kinds[k]) return;
  b.kinds[k] = kinds;
  const Law& law = e.laws[p.material * (e.substances.size() + 1) + (q.material + 1)];
  b.Kn[k] = law.kn, b.Ks[k] = law.ks, b.Kt[k] = law.kt, b.Cn[k] = law.cn, b.Cs[k] = law.cs;
  b.mus[k] = law.mus, b.mur[k] = law.mur, b.mut[k] = law.mut;
  b.Mi[k] = p.fixed ? INF : e.substances[p.material].mass;
  b.Mj[k] = q.fixed ? INF : e.substances[q.material].mass;
  b.flat[k] = wall ? INF : 0;
}

// Stores the springs of lane k in c, and sums or reports its forces. `wall` is -1 for a pair.
inline void scatter(Engine& e, Worker& worker, const Batch& b, int k, Contact& c, int wall) {
  c.us = b.us[k], c.ur = b.ur[k], c.ut = b.ut[k];
  if (worker.reports)
    return worker.reports->push_back({e.row(c.i), wall < 0 ? e.row(c.j) : -1, wall, b.delta[k],
                                      e.at(c.i).x - b.ri[k] * b.n[k], b.n[k], b.force[k], b.ti[k]});
  add(e.sums[c.i], {b.force[k], b.ti[k]});
  if (wall >= 0) return;
  if (c.j >= worker.first) return add(e.sums[c.j], {-b.force[k], b.tj[k]});
  worker.outbox.push_back({c.j, {-b.force[k], b.tj[k]}});
}

SIMD static void collideWalls(Engine& e, int block, Worker& worker, Batch& b) {
  findTouches(e, e.neighbors->lists[block].candidates, e.blocks[block].touches, worker.touches);
  for (auto t = worker.touches.begin(); t != worker.touches.end();) {
    const int count = std::min(BATCH, int(worker.touches.end() - t));
    for (int k = 0; k < count; k++) {
      const Particle& p = e.at(t[k].contact.i);
      const Wall& wall = e.walls[t[k].wall];
      const Vec gap = t[k].gap, w = wall.motion.w, belt = wall.motion.belt;
      Vec v = wall.v + cross(w, p.x - gap - wall.center);
      if (square(belt) > 0) v = v + belt - dot(belt, gap) / square(gap) * gap;
      const Particle q = {{}, wall.elements[t[k].contact.j].R, v, wall.material, true, w, {}, 0};
      gather(e, b, k, p, q, gap, t[k].contact, true);
    }
    worker.deep |= contactLaw(b, count, e.dt, e.model);
    for (int k = 0; k < count; k++, ++t)
      if (b.delta[k] > 0) scatter(e, worker, b, k, t->contact, t->wall);
  }
}

// Puts a contact in its place, unless its pair is there already. Growth by doubling would waste
// much of the memory of a run.
static void insert(std::vector<Contact>& contacts, const Contact& c) {
  if (contacts.size() == contacts.capacity()) contacts.reserve(contacts.size() + 16);
  const auto place = std::lower_bound(contacts.begin(), contacts.end(), c);
  if (place == contacts.end() || c < *place) contacts.insert(place, c);
}

// A pair moves from `apart` to `contacts` when it comes to touch, and back when it parts.
SIMD static void collidePairs(Engine& e, std::vector<Contact>& contacts,
                              std::vector<Neighbors::Pair>& apart, Worker& worker, Batch& b) {
  const Period period = e.period;
  const auto joins = [&](Neighbors::Pair pair) {
    const Particle &p = e.at(pair.i), &q = e.at(pair.j);
    const bool touch = square(period.shortest(p.x - q.x)) < square(p.R + q.R);
    if (touch) insert(contacts, {pair.i, pair.j, {}, {}, 0});
    return touch;
  };
  apart.erase(std::remove_if(apart.begin(), apart.end(), joins), apart.end());
  for (auto c = contacts.begin(); c != contacts.end();) {
    const int count = std::min(BATCH, int(contacts.end() - c));
    for (int k = 0; k < count; k++) {
      const Particle &p = e.at(c[k].i), &q = e.at(c[k].j);
      __builtin_prefetch(&c[k] + BATCH);
      gather(e, b, k, p, q, period.shortest(p.x - q.x), c[k], false);
    }
    worker.deep |= contactLaw(b, count, e.dt, e.model);
    for (int k = 0; k < count; k++)
      if (b.delta[k] > 0) {
        scatter(e, worker, b, k, *c++, -1);
      } else {
        apart.push_back({c->i, c->j});
        c = contacts.erase(c);
      }
  }
}

std::vector<Report> Engine::report(bool wallsOnly) {
  refresh();
  std::vector<Report> reports;
  Worker worker{};
  Batch batch{};
  worker.reports = &reports;
  for (int block = 0; block < int(blocks.size()); block++) {
    collideWalls(*this, block, worker, batch);
    if (wallsOnly) continue;
    auto contacts = blocks[block].contacts;
    auto apart = neighbors->lists[block].pairs;
    collidePairs(*this, contacts, apart, worker, batch);
  }
  return reports;
}

// ---- Motion ----

// exponential(h) by its series, which is exact to rounding while |h|² < SMALL.
const Real SMALL = Real(0.01);
inline Quat smallExponential(Vec h) {
  const Real s = square(h), one = 1;
  return {1 - s * (one / 2 - s * (one / 24 - s * (one / 720 - s * (one / 40320)))),
          (1 - s * (one / 6 - s * (one / 120 - s * (one / 5040 - s * (one / 362880))))) * h};
}

// Advances the particles of the ranks from `first` to `last`, and clears their sums.
SIMD static void integrate(Engine& e, Worker& worker, int first, int last) {
  const Real dt = e.dt;
  auto turn = [&](Quat q, Quat a, Quat b) { return e.model == PAPER ? q * a * b : b * a * q; };
  struct alignas(64) {
    Vec v[BATCH], w[BATCH], force[BATCH], torque[BATCH];
    Vecs h1, h2;  // half the angles turned through by the spin and by its change
    Quat q[BATCH];
    Reals R, M, C, size;  // M and C are the mass and drag of the Substance
  } b{};
  for (int start = first; start < last; start += BATCH) {
    const int count = std::min(BATCH, last - start);
    for (int k = 0, i = start; k < count; k++, i++) {
      prefetch(e, i + BATCH);
      const Particle& p = e.at(i);
      Load& sum = e.sums[i];
      if (e.applied && e.exists(i)) add(sum, (*e.applied)[e.row(i)]);
      b.v[k] = p.v, b.w[k] = p.w, b.q[k] = p.q, b.R[k] = p.R;
      b.M[k] = p.fixed ? INF : e.substances[p.material].mass;
      b.C[k] = p.fixed ? 0 : e.substances[p.material].drag;
      b.force[k] = sum.force, b.torque[k] = sum.torque, sum = Load{};
    }
    for (int k = 0; k < BATCH; k++) {
      const Real perR2 = 1 / square(b.R[k]), perM = perR2 / (b.M[k] * b.R[k]), c = b.C[k] * perR2;
      const Vec a = choose(perM > 0, e.g, Vec{}) - c * b.v[k] + perM * b.force[k];
      const Vec alpha = Real(-10) / 3 * c * b.w[k] + Real(2.5) * perM * perR2 * b.torque[k];
      b.h1.set(k, dt / 2 * b.w[k]), b.h2.set(k, dt * dt / 4 * alpha);
      b.v[k] = b.v[k] + dt * a, b.w[k] = b.w[k] + dt * alpha;
    }
    for (int k = 0; k < BATCH; k++) {
      b.q[k] = turn(b.q[k], smallExponential(b.h1[k]), smallExponential(b.h2[k]));
      b.size[k] = square(b.h1[k]) + square(b.h2[k]);
    }
    for (int k = 0, i = start; k < count; k++, i++) {
      if (!e.exists(i)) continue;
      Particle& p = e.at(i);
      p.x = p.x + dt * b.v[k], p.v = b.v[k], p.w = b.w[k];
      p.q = b.size[k] < SMALL ? b.q[k] : turn(p.q, exponential(b.h1[k]), exponential(b.h2[k]));
      e.period.wrap(p.x);
      if (!e.neighbors->holds(e, i) || !(b.size[k] < INF)) worker.stale = true;
      for (const Sink& sink : e.sinks) worker.drained |= sink.box.contains(p.x);
    }
  }
}

// ---- Adding and removing particles ----

template <class T>
static void resize(std::shared_ptr<std::vector<T>>& rows, std::size_t size) {
  if (size > rows->capacity()) {
    const auto larger = std::make_shared<std::vector<T>>();
    larger->reserve(std::max(size, 2 * rows->size()));
    larger->assign(rows->begin(), rows->end());
    rows = larger;
  }
  rows->resize(size);
}

void Engine::grow(int count) {
  const auto former = particles;
  resize(particles, size() + count);
  if (applied) resize(applied, size());
  for (int i = 0; particles != former && i < ranks(); i++)
    if (exists(i)) order[i] = rows() + (order[i] - former->data());
  for (int row = size() - count; row < size(); row++) {
    order.push_back(rows() + row);
    order.back()->id = nextId++;
  }
  blocks.resize((ranks() + BLOCK - 1) / BLOCK);
}

// Ranks stay, so lists and contacts need no change: a rank that is gone touches nothing.
void Engine::remove(const std::function<bool(int)>& goes) {
  std::vector<Particle*> moved(size(), &gone);
  int kept = 0;
  for (int row = 0; row < size(); row++) {
    if (goes(row)) continue;
    if (applied) (*applied)[kept] = (*applied)[row];
    moved[row] = rows() + kept;
    if (kept++ < row) *moved[row] = rows()[row];
  }
  for (int i = 0; i < ranks(); i++)
    if (exists(i)) order[i] = moved[row(i)];
  resize(particles, kept);
  if (applied) resize(applied, kept);
}

// Counts a particle for the first sink that holds it, if there is one.
static bool drain(Engine& e, const Particle& p) {
  for (Sink& sink : e.sinks) {
    if (!sink.box.contains(p.x)) continue;
    sink.count++;
    sink.mass += e.mass(p);
    return true;
  }
  return false;
}

void Engine::spawn(Source& s) {
  const auto between = [&](Real lo, Real hi) {
    const double low = double(random()), high = double(random());
    return lo + Real(std::ldexp(low + std::ldexp(high, 32), -64)) * (hi - lo);
  };
  if (s.R == 0) s.R = between(s.Rmin, s.Rmax);
  const double due = std::min(double(s.count), s.rate * (time + dt - s.start) + 0.5);
  std::vector<int> found;
  for (std::int64_t n = 0; n < s.attempts && s.spawned + 1 <= due && size() < s.limit; n++) {
    Vec x;
    for (int k = 0; k < 3; k++) x[k] = between(s.box.lo[k], s.box.hi[k]);
    period.wrap(x);
    if (!neighbors->isFree(*this, x, s.R, found)) continue;
    grow(1);
    particles->back() = {x, s.R, s.v, s.material, 0, s.w, {1, {}}, nextId - 1};
    neighbors->insert(*this, found);
    s.spawned++;
    s.R = between(s.Rmin, s.Rmax);
  }
}

// ---- The step ----

Engine::Engine() : particles(new std::vector<Particle>), neighbors(new Neighbors) {}
Engine::~Engine() = default;

void Engine::notice() {
  for (int i = 0; i < ranks(); i++) {
    period.wrap(at(i).x);
    stale = stale || (exists(i) && !neighbors->holds(*this, i));
  }
}

// Closes the gaps in the ranks, and if asked sorts them by space. Contacts follow their particles.
void Engine::rerank(bool sort) {
  const std::vector<Particle*> former = order;
  order.erase(std::remove(order.begin(), order.end(), &gone), order.end());
  if (sort) sortSpatially(order.begin(), order.end(), [](const Particle* p) { return p->x; });
  std::vector<int> rank(size());
  for (int i = 0; i < size(); i++) rank[row(i)] = i;
  const auto follow = [&](int i) { return former[i] == &gone ? -1 : rank[former[i] - rows()]; };
  std::vector<Block> fresh((size() + BLOCK - 1) / BLOCK);
  for (std::size_t n = 0; n < blocks.size(); n++) {
    const Block old = blocks[n];
    // The new block n is about as large as the old, so it takes over its memory.
    if (n < fresh.size()) std::swap(fresh[n], blocks[n] = fresh[n]);
    blocks[n] = Block();
    for (Touch t : old.touches)
      if ((t.contact.i = follow(t.contact.i)) >= 0) fresh[t.contact.i / BLOCK].touches.push_back(t);
    for (const Contact& c : old.contacts) {
      const int i = follow(c.i), j = follow(c.j);
      const Contact moved = {std::max(i, j), std::min(i, j), i > j ? c.us : -c.us, c.ur, c.ut};
      if (moved.j >= 0) insert(fresh[moved.i / BLOCK].contacts, moved);
    }
  }
  for (Block& block : fresh) std::stable_sort(block.touches.begin(), block.touches.end());
  blocks.swap(fresh);
  if (sort) nextSort = steps + 1000;
  stale = true;
}

void Engine::refresh() {
  if (ranks() > 2 * size() + BLOCK) rerank(false);
  if (stale) neighbors->build(*this);
}

void Engine::step() {
  if (steps >= nextSort) rerank(true);
  refresh();
  for (Source& source : sources) spawn(source);

  // Threads take runs of blocks with equal work. Each writes the sums of its own ranks, and keeps
  // what it owes to lower ranks until all are done. That is the order in which one thread sums.
  std::vector<std::int64_t> work(1);
  for (const Block& b : blocks)
    work.push_back(work.back() + BLOCK + b.contacts.size() + 2 * b.touches.size());
  const auto share = [&](int t) {
    return int(std::lower_bound(work.begin(), work.end(), work.back() * t / team()) - work.begin());
  };
  sums.resize(ranks());
  workers.resize(team());
  parallel(team(), [&](int t) {
    Worker& worker = workers[t];
    Batch batch{};
    worker.first = share(t) * BLOCK;
    worker.outbox.clear();
    for (int block = share(t), last = share(t + 1); block < last; block++) {
      for (int i = 0; i < BLOCK; i++) prefetch(*this, (block + 1) * BLOCK + i);
      collideWalls(*this, block, worker, batch);
      collidePairs(*this, blocks[block].contacts, neighbors->lists[block].pairs, worker, batch);
      blocks[block].touches = worker.touches;
    }
  });
  parallel(team(), [&](int t) {
    const int first = workers[t].first, last = std::min(share(t + 1) * BLOCK, ranks());
    for (const Worker& other : workers)
      for (const auto& owed : other.outbox)
        if (owed.first >= first && owed.first < last) add(sums[owed.first], owed.second);
    integrate(*this, workers[t], first, last);
  });

  time += dt, steps++;
  for (Wall& wall : walls) {
    wall.moveTo(time);
    stale |= (wall.slack -= dt * wall.motion.speed) < 0;
  }
  bool drained = false;
  for (Worker& worker : workers) {
    stale |= worker.stale, deep |= worker.deep, drained |= worker.drained;
    worker.stale = worker.drained = false;
  }
  for (int row = 0; stale && row < size(); row++)  // What is not finite has left its anchor.
    if (!rows()[row].isFinite()) throw Fault{Fault::INVALID, row, -1};
  if (drained) remove([&](int row) { return drain(*this, rows()[row]); });
}

}  // namespace tinydem
