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

struct alignas(64) Batch {
  Vecs gap, v, wi, wj, us, ur;              // xi - xj, vi - vj, spins, springs
  Reals Ri, Rj, ut;                         // at a wall, Rj is the half-thickness
  Reals Kn, Ks, Kt, Cn, Cs, mus, mur, mut;  // the Law
  Reals Mi, Mj, flat;                       // m / R³, infinite if fixed; 0, or infinite at a wall
  int kinds[BATCH];                         // the pair for which those two lines were last filled
  Vecs n, vs, vr, force, couple, ti, tj;    // results: ti and tj are the torques on i and j
  Reals delta, ri, rj, a, L, l, cn, cs, ct, fn, vt;
};

struct Worker {  // what one thread needs for itself
  std::vector<Touch> touches;
  std::vector<Contact> contacts;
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
  const bool slips = norm(trial) > limit;
  const T f = (slips ? limit / norm(trial) : 1) * trial;
  u = choose(slips, -1 / k * (f + c * v), u + dt * v);
  return f;
}

// Advances the springs, and returns whether an overlap has passed half a radius.
SIMD static bool contactLaw(Batch& b, int contacts, Real dt, Model model) {
  const int count = (contacts + 7) / 8 * 8;       // whole registers; spare lanes do no harm
  const Real lead = model == CORRECTED ? dt : 0;  // how far a spring advances before it is used
  int deep = 0;
  for (int k = 0; k < count; k++) {  // geometry and damping
    const Real d = norm(b.gap[k]), Ri = b.Ri[k], Rj = b.Rj[k] + b.flat[k];
    b.n.set(k, 1 / d * b.gap[k]);
    b.delta[k] = std::max(Ri + b.Rj[k] - d, Ri * Real(1e-16));  // despite rounding
    b.L[k] = b.l[k] = series(Ri, Rj);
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
  for (int k = 0; k < count; k++) {  // sliding
    const Real ks = b.Ks[k] * b.a[k], limit = b.mus[k] * norm(b.fn[k]);
    Vec us = tangential(b.us[k], b.n[k]);
    b.force.set(k, friction(us, ks, b.cs[k], b.vs[k], limit, dt, lead));
    b.us.set(k, us);
  }
  for (int k = 0; k < count; k++) {  // rolling
    const Real kn = b.Kn[k] * b.a[k], limit = b.mur[k] * norm(b.fn[k]);
    Vec ur = tangential(b.ur[k], b.n[k]);
    b.couple.set(k, b.L[k] * cross(b.n[k], friction(ur, kn, b.cn[k], b.vr[k], limit, dt, lead)));
    b.ur.set(k, ur);
  }
  for (int k = 0; k < count; k++) {  // twisting, and the totals
    const Real kt = b.Kt[k] * b.a[k], limit = b.mut[k] * norm(b.fn[k]);
    const Real twist = b.l[k] * friction(b.ut[k], kt, b.ct[k], b.l[k] * b.vt[k], limit, dt, lead);
    const Vec n = b.n[k], turn = cross(b.force[k], n), couple = b.couple[k] + twist * n;
    b.couple.set(k, couple);
    b.ti.set(k, b.ri[k] * turn + couple);
    b.tj.set(k, b.rj[k] * turn - couple);
    b.force.set(k, b.force[k] + b.fn[k] * n);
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

inline void add(Load& to, Vec force, Vec torque) { to = {to.force + force, to.torque + torque}; }

// Fills lane k with the contact of p and q. At a wall, q stands for the closest point.
inline void gather(const Engine& e, Batch& b, int k, const Particle& p, const Particle& q, Vec gap,
                   const Contact& springs, bool wall) {
  b.gap.set(k, gap), b.v.set(k, p.v - q.v);
  b.wi.set(k, p.w), b.wj.set(k, q.w);
  b.Ri[k] = p.R, b.Rj[k] = q.R;
  b.us.set(k, springs.us), b.ur.set(k, springs.ur), b.ut[k] = springs.ut;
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
                                      e.at(c.i).x - b.ri[k] * b.n[k], b.n[k], b.force[k],
                                      b.couple[k]});
  add(e.sums[c.i], b.force[k], b.ti[k]);
  if (wall >= 0) return;
  if (c.j >= worker.first) return add(e.sums[c.j], -b.force[k], b.tj[k]);
  worker.outbox.push_back({c.j, {-b.force[k], b.tj[k]}});
}

SIMD static void collideWalls(Engine& e, int block, Worker& worker, Batch& b) {
  std::vector<Touch>& touches = worker.touches;
  findTouches(e, e.neighbors->lists[block].candidates, e.blocks[block].touches, touches);
  for (int start = 0, total = int(touches.size()); start < total; start += BATCH) {
    const int count = std::min(BATCH, total - start);
    for (int k = 0; k < count; k++) {
      const Touch& t = touches[start + k];
      const Particle& p = e.at(t.contact.i);
      const Wall& wall = e.walls[t.wall];
      const Motion& m = wall.motion;
      const Vec belt = m.belt - dot(m.belt, t.gap) / square(t.gap) * t.gap;
      const Vec v = wall.v + cross(m.w, p.x - t.gap - wall.center) + belt;
      const Particle q = {{}, wall.elements[t.contact.j].R, v, wall.material, true, m.w, {}, 0};
      gather(e, b, k, p, q, t.gap, t.contact, true);
    }
    worker.deep |= contactLaw(b, count, e.dt, e.model);
    for (int k = 0; k < count; k++)
      scatter(e, worker, b, k, touches[start + k].contact, touches[start + k].wall);
  }
}

SIMD static void collidePairs(Engine& e, int block, Worker& worker, Batch& b) {
  const Period period = e.period;
  const auto& pairs = e.neighbors->lists[block].pairs;
  worker.contacts.resize(std::max(worker.contacts.size(), pairs.size()));
  Contact* const found = worker.contacts.data();
  int total = 0;
  for (const Neighbors::Pair pair : pairs) {  // without a branch, which could not be predicted
    const Particle &p = e.at(pair.i), &q = e.at(pair.j);
    found[total].i = pair.i, found[total].j = pair.j;
    total += square(period.shortest(p.x - q.x)) < square(p.R + q.R);
  }
  auto old = e.blocks[block].contacts.cbegin(), end = e.blocks[block].contacts.cend();
  const Contact slack{};
  for (int start = 0; start < total; start += BATCH) {
    const int count = std::min(BATCH, total - start);
    for (int k = 0; k < count; k++) {
      const Contact& c = found[start + k];
      while (old != end && *old < c) ++old;  // The last step's contacts are in the same order.
      const Contact& springs = old != end && old->key() == c.key() ? *old++ : slack;
      const Particle &p = e.at(c.i), &q = e.at(c.j);
      gather(e, b, k, p, q, period.shortest(p.x - q.x), springs, false);
    }
    worker.deep |= contactLaw(b, count, e.dt, e.model);
    for (int k = 0; k < count; k++) scatter(e, worker, b, k, found[start + k], -1);
  }
  if (!worker.reports) e.blocks[block].contacts.assign(found, found + total);
}

std::vector<Report> Engine::report(bool wallsOnly) {
  refresh();
  std::vector<Report> reports;
  Worker worker{};
  Batch batch{};
  worker.reports = &reports;
  for (int block = 0; block < int(blocks.size()); block++) {
    collideWalls(*this, block, worker, batch);
    if (!wallsOnly) collidePairs(*this, block, worker, batch);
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
  const auto turn = [&](Quat q, Quat e1, Quat e2) {
    return e.model == PAPER ? q * e1 * e2 : e2 * e1 * q;
  };
  alignas(64) Vecs h1{}, h2{}, qv{};  // half the angles turned through by the spin and its change
  alignas(64) Reals qs{}, size;
  Particle* moved[BATCH];
  for (int i = first; i < last;) {
    int count = 0;
    for (; i < last && count < BATCH; i++) {
      e.prefetch(i + 16);
      if (!e.exists(i)) continue;
      Particle& p = *(moved[count] = &e.at(i));
      Load sum = e.sums[i];
      e.sums[i] = Load{};
      if (e.applied) add(sum, (*e.applied)[e.row(i)].force, (*e.applied)[e.row(i)].torque);
      const Real perR2 = 1 / square(p.R), c = e.substances[p.material].drag * perR2;
      Vec a = e.g - c * p.v + 1 / e.mass(p) * sum.force;
      Vec alpha = Real(-10) / 3 * c * p.w + 1 / e.mass(p) * perR2 * Real(2.5) * sum.torque;
      if (p.fixed) a = alpha = Vec{};
      h1.set(count, dt / 2 * p.w), h2.set(count, dt * dt / 4 * alpha);
      qv.set(count, p.q.v), qs[count++] = p.q.s;
      p.v = p.v + dt * a;
      p.x = p.x + dt * p.v;
      p.w = p.w + dt * alpha;
      e.period.wrap(p.x);
      worker.stale |= !e.neighbors->holds(e, i);
      for (const Sink& sink : e.sinks) worker.drained |= sink.box.contains(p.x);
    }
    for (int k = 0; k < BATCH; k++) {
      const Quat q = turn({qs[k], qv[k]}, smallExponential(h1[k]), smallExponential(h2[k]));
      qv.set(k, q.v), qs[k] = q.s;
      size[k] = square(h1[k]) + square(h2[k]);
    }
    for (int k = 0; k < count; k++) {
      Quat& q = moved[k]->q;
      q = size[k] < SMALL ? Quat{qs[k], qv[k]} : turn(q, exponential(h1[k]), exponential(h2[k]));
      worker.stale |= !(size[k] < INF);
    }
  }
}

void Wall::moveTo(double time) {
  const Real t = Real(time - motion.start), omega = 2 * PI * motion.frequency;
  center = motion.origin + t * motion.v + std::sin(omega * t) * motion.amplitude;
  v = motion.v + omega * std::cos(omega * t) * motion.amplitude;
  q = exponential(t / 2 * motion.w) * motion.attitude;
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

void Engine::drain() {
  remove([&](int row) {
    for (Sink& sink : sinks)
      if (sink.box.contains(rows()[row].x)) {
        sink.count++;
        sink.mass += mass(rows()[row]);
        return true;
      }
    return false;
  });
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
  for (Block& block : blocks) {
    for (Touch t : block.touches)
      if ((t.contact.i = follow(t.contact.i)) >= 0) fresh[t.contact.i / BLOCK].touches.push_back(t);
    for (const Contact& c : block.contacts) {
      const int i = follow(c.i), j = follow(c.j);
      if (i < 0 || j < 0) continue;
      auto& to = fresh[std::max(i, j) / BLOCK].contacts;
      if (to.size() == to.capacity()) to.reserve(to.size() + 32);  // doubling would waste memory
      to.push_back({std::max(i, j), std::min(i, j), i > j ? c.us : -c.us, c.ur, c.ut});
    }
    block = Block();
  }
  for (Block& block : fresh) {
    std::sort(block.contacts.begin(), block.contacts.end());
    std::stable_sort(block.touches.begin(), block.touches.end());
  }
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
      for (int i = 0; i < BLOCK; i++) prefetch((block + 1) * BLOCK + i);
      collideWalls(*this, block, worker, batch);
      collidePairs(*this, block, worker, batch);
      blocks[block].touches = worker.touches;
    }
  });
  parallel(team(), [&](int t) {
    const int first = workers[t].first, last = std::min(share(t + 1) * BLOCK, ranks());
    for (const Worker& other : workers)
      for (const auto& owed : other.outbox)
        if (owed.first >= first && owed.first < last)
          add(sums[owed.first], owed.second.force, owed.second.torque);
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
  if (drained) drain();
}

}  // namespace tinydem
