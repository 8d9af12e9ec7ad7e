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

const int BATCH = 64;
typedef Real Reals[BATCH];
struct Vecs {
  Reals x, y, z;
  Vec operator[](int k) const { return {x[k], y[k], z[k]}; }
  void set(int k, Vec a) { x[k] = a.x, y[k] = a.y, z[k] = a.z; }
};

struct Batch {
  // Given. A wall has an infinite radius, and walls and fixed particles have infinite mass.
  Vecs gap, v, wi, wj;                      // xi - xj, vi - vj, spins
  Reals Ri, Rj, span, mi, mj;               // the bodies touch if |gap| < span
  Reals Kn, Ks, Kt, Cn, Cs, mus, mur, mut;  // the Law
  Vecs us, ur;                              // the springs, which are advanced in place
  Reals ut;
  // Computed.
  Vecs n, vs, vr, force, couple, ti, tj;
  Reals delta, ri, rj, a, L, l, kn, cn, cs, kt, ct, fn;
};

struct Worker {  // what one thread needs for itself
  Batch batch;
  const Law* laws[BATCH];  // what each lane of the batch holds
  Block found;
  std::vector<Neighbors::Pair> touching;
  int first;                                 // the lowest rank whose sum this thread may write
  std::vector<std::pair<int, Load>> outbox;  // what it owes to lower ranks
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
inline T friction(T& u, Real k, Real c, T v, Real limit, Real dt, Model model) {
  const T advanced = u + dt * v, trial = -k * choose(model == CORRECTED, advanced, u) - c * v;
  const bool slips = norm(trial) > limit;
  const T f = (slips ? limit / norm(trial) : 1) * trial;
  u = choose(slips, -1 / k * (f + c * v), advanced);
  return f;
}

// Returns how many overlaps pass half a radius.
template <Model model>
inline int contactLaw(Batch& b, int count, Real dt) {
  int deep = 0;
  for (int k = 0; k < count; k++) {  // geometry and coefficients
    const Real d = norm(b.gap[k]), delta = std::max(b.span[k] - d, b.span[k] * EPSILON);
    const Real R = series(b.Ri[k], b.Rj[k]), a = std::sqrt(R * delta);
    const Real damping = std::sqrt(series(b.mi[k], b.mj[k]) * a);
    b.n.set(k, 1 / d * b.gap[k]);
    b.delta[k] = delta;
    b.a[k] = a;
    b.kn[k] = b.Kn[k] * a;
    b.cn[k] = b.Cn[k] * damping;
    b.cs[k] = b.Cs[k] * damping;
    b.L[k] = model == PAPER ? R : 0;
    deep += 2 * delta > std::min(b.Ri[k], b.Rj[k]);
  }
  for (int k = 0; k < count; k++) {  // relative velocities and the normal force
    const Vec n = b.n[k];
    const Real ri = b.Ri[k] - b.delta[k] / 2, rj = b.Rj[k] - b.delta[k] / 2, r = series(ri, rj);
    b.ri[k] = ri;
    b.rj[k] = rj < INF ? rj : 0;
    const Vec v = b.v[k] + cross(n, ri * b.wi[k] + b.rj[k] * b.wj[k]);
    b.vs.set(k, v - dot(v, n) * n);
    b.vr.set(k, r * cross(b.wi[k] - b.wj[k], n));
    b.fn[k] = b.kn[k] * b.delta[k] - b.cn[k] * dot(v, n);
    if (model != PAPER) b.L[k] = r;
  }
  for (int k = 0; k < count; k++) {  // sliding
    const Real ks = b.Ks[k] * b.a[k], limit = b.mus[k] * norm(b.fn[k]);
    Vec us = tangential(b.us[k], b.n[k]);
    b.force.set(k, friction(us, ks, b.cs[k], b.vs[k], limit, dt, model));
    b.us.set(k, us);
  }
  for (int k = 0; k < count; k++) {  // rolling
    Vec ur = tangential(b.ur[k], b.n[k]);
    const Vec fr = friction(ur, b.kn[k], b.cn[k], b.vr[k], b.mur[k] * norm(b.fn[k]), dt, model);
    b.couple.set(k, b.L[k] * cross(b.n[k], fr));
    b.ur.set(k, ur);
  }
  for (int k = 0; k < count; k++) {  // twisting, and the totals
    const Vec n = b.n[k], lever = cross(b.force[k], n);
    const Real I = Real(0.4) * series(b.mi[k] * square(b.Ri[k]), b.mj[k] * square(b.Rj[k]));
    const Real l = model == PAPER ? b.L[k] : b.a[k], kt = b.Kt[k] * b.a[k];
    const Real ct = model == PAPER ? b.cs[k] : 2 * std::sqrt(kt * I) / b.a[k];
    const Real vt = l * dot(b.wi[k] - b.wj[k], n), limit = b.mut[k] * norm(b.fn[k]);
    const Vec couple = b.couple[k] + l * friction(b.ut[k], kt, ct, vt, limit, dt, model) * n;
    b.couple.set(k, couple);
    b.ti.set(k, b.ri[k] * lever + couple);
    b.tj.set(k, b.rj[k] * lever - couple);
    b.force.set(k, b.force[k] + b.fn[k] * n);
  }
  return deep;
}

// ---- Finding contacts, and the springs that they had in the last step ----

inline bool before(const Contact& a, const Contact& b) {
  return (std::int64_t(a.i) << 32 | a.j) < (std::int64_t(b.i) << 32 | b.j);
}

void Engine::findContacts(int block, Worker& worker) {
  const auto& pairs = neighbors->lists[block].pairs;
  worker.touching.resize(std::max(worker.touching.size(), pairs.size()));
  int count = 0;
  for (const Neighbors::Pair pair : pairs) {
    if ((order[pair.i] | order[pair.j]) < 0) continue;
    const Particle &p = at(pair.i), &q = at(pair.j);
    worker.touching[count] = pair;  // without a branch, which could not be predicted
    count += square(period.shortest(p.x - q.x)) < square(p.R + q.R);
  }
  worker.found.contacts.resize(count);
  auto old = blocks[block].contacts.cbegin(), end = blocks[block].contacts.cend();
  for (int k = 0; k < count; k++) {
    const Contact fresh = {worker.touching[k].i, worker.touching[k].j, {}, {}, 0};
    while (old != end && before(*old, fresh)) ++old;
    if (old != end && !before(fresh, *old))
      worker.found.contacts[k] = *old++;
    else
      worker.found.contacts[k] = fresh;
  }
}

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

void Engine::findTouches(int block, Worker& worker) {
  std::vector<Touch>& touches = worker.found.touches;
  auto& candidates = neighbors->lists[block].candidates;
  auto old = blocks[block].touches.cbegin(), end = blocks[block].touches.cend();
  touches.clear();
  for (auto c = candidates.begin(); c != candidates.end();) {
    const int i = c->i, w = c->wall, first = int(touches.size());
    const Wall& wall = walls[w];
    const Vec x = order[i] < 0 ? Vec{} : wall.toLocal(at(i).x);
    for (; c != candidates.end() && c->i == i && c->wall == w; ++c) {
      if (order[i] < 0 || dot(c->normal, x) - c->offset > Real(1.001) * at(i).R) continue;
      const Element& e = wall.elements[c->element];
      const Vec gap = e.gapTo(x);
      if (square(gap) < square(at(i).R + e.R)) {
        touches.push_back({{i, c->element, {}, {}, 0}, w, gap});
      } else {
        c->normal = 1 / norm(gap) * gap;
        c->offset = dot(c->normal, x - gap) + e.R;
      }
    }
    if (wall.mergeSeams && int(touches.size()) > first + 1)
      mergeSeams(wall, x, at(i).R, touches, first);
    while (old != end && old->contact.i < i) ++old;
    for (auto t = touches.begin() + first; t != touches.end(); ++t) {
      t->gap = rotate(wall.q, t->gap);
      // Springs come from the same element or, across a seam, from the most nearly parallel touch.
      const int j = t->contact.j;
      Real best = Real(0.9);
      for (auto o = old; o != end && o->contact.i == i; ++o) {
        if (o->wall != w || (o->contact.j != j && !wall.mergeSeams)) continue;
        const Real fit = o->contact.j == j ? 2 : dot(o->gap, t->gap) / norm(o->gap) / norm(t->gap);
        if (fit <= best) continue;
        best = fit;
        t->contact = {i, j, o->contact.us, o->contact.ur, o->contact.ut};
      }
    }
  }
}

// ---- Forces ----

inline void add(Load& sum, Vec force, Vec torque) {
  sum = {sum.force + force, sum.torque + torque};
}

// Runs the law on the contacts that were found. Sums their forces, or else only reports them.
SIMD static void collide(const Engine& e, Worker& worker, Load* sums,
                         std::vector<Report>* reports) {
  Batch& b = worker.batch;
  Block& found = worker.found;
  const int touches = int(found.touches.size()), total = touches + int(found.contacts.size());
  const auto contact = [&](int c) -> Contact& {
    return c < touches ? found.touches[c].contact : found.contacts[c - touches];
  };
  for (int start = 0; start < total; start += BATCH) {
    const int count = std::min(BATCH, total - start);
    for (int k = 0; k < count; k++) {
      const Contact& c = contact(start + k);
      const Particle& p = e.at(c.i);
      int material;
      if (start + k < touches) {
        const Touch& t = found.touches[start + k];
        const Wall& wall = e.walls[t.wall];
        const Real d = norm(t.gap), span = p.R + wall.elements[c.j].R;
        const Vec n = 1 / d * t.gap, arm = p.x - (p.R - (span - d) / 2) * n - wall.center;
        const Vec belt = wall.motion.belt - dot(wall.motion.belt, n) * n;
        b.gap.set(k, t.gap);
        b.v.set(k, p.v - (wall.v + cross(wall.motion.w, arm) + belt));
        b.wj.set(k, wall.motion.w);
        b.span[k] = span;
        b.Rj[k] = b.mj[k] = INF;
        material = wall.material;
      } else {
        const Particle& q = e.at(c.j);
        b.gap.set(k, e.period.shortest(p.x - q.x));
        b.v.set(k, p.v - q.v);
        b.wj.set(k, q.w);
        b.span[k] = p.R + q.R;
        b.Rj[k] = q.R;
        b.mj[k] = q.fixed ? INF : e.mass(q);
        material = q.material;
      }
      b.wi.set(k, p.w);
      b.Ri[k] = p.R;
      b.mi[k] = p.fixed ? INF : e.mass(p);
      b.us.set(k, c.us);
      b.ur.set(k, c.ur);
      b.ut[k] = c.ut;
      const Law* law = &e.laws[p.material * (e.substances.size() + 1) + (material + 1)];
      if (law == worker.laws[k]) continue;
      worker.laws[k] = law;
      b.Kn[k] = law->kn, b.Ks[k] = law->ks, b.Kt[k] = law->kt;
      b.Cn[k] = law->cn, b.Cs[k] = law->cs;
      b.mus[k] = law->mus, b.mur[k] = law->mur, b.mut[k] = law->mut;
    }

    const int deep = e.model == PAPER     ? contactLaw<PAPER>(b, count, e.dt)
                     : e.model == REVISED ? contactLaw<REVISED>(b, count, e.dt)
                                          : contactLaw<CORRECTED>(b, count, e.dt);
    worker.deep |= deep > 0;

    for (int k = 0; k < count && reports; k++) {
      const Contact& c = contact(start + k);
      const int wall = start + k < touches ? found.touches[start + k].wall : -1;
      reports->push_back({e.order[c.i], wall < 0 ? e.order[c.j] : -1, wall, b.delta[k],
                          e.at(c.i).x - b.ri[k] * b.n[k], b.n[k], b.force[k], b.couple[k]});
    }
    for (int k = 0; k < count && !reports; k++) {
      Contact& c = contact(start + k);
      c.us = b.us[k];
      c.ur = b.ur[k];
      c.ut = b.ut[k];
      add(sums[c.i], b.force[k], b.ti[k]);
      if (start + k < touches) continue;
      if (c.j >= worker.first)
        add(sums[c.j], -b.force[k], b.tj[k]);
      else
        worker.outbox.push_back({c.j, {-b.force[k], b.tj[k]}});
    }
  }
}

std::vector<Report> Engine::report(bool wallsOnly) {
  refresh();
  Worker worker{};
  std::vector<Report> reports;
  for (int block = 0; block < int(blocks.size()); block++) {
    findTouches(block, worker);
    if (!wallsOnly) findContacts(block, worker);
    collide(*this, worker, nullptr, &reports);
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

// Advances the particles of `count` ranks from `first` on, and clears their sums.
SIMD static void integrate(const Engine& e, const Neighbors& neighbors, Worker& worker, Load* sums,
                           int first, int count) {
  Vecs h1, h2, qv;  // half the angles turned through by the spin and by its change
  Reals qs;
  Particle* rows[BATCH];
  const Real dt = e.dt;
  int n = 0;
  for (int i = first; i < first + count; i++) {
    if (e.order[i] < 0) continue;
    Particle& p = *(rows[n] = &e.at(i));
    if (e.applied) add(sums[i], (*e.applied)[e.order[i]].force, (*e.applied)[e.order[i]].torque);
    const Real m = e.mass(p), perI = 1 / (Real(0.4) * m * p.R * p.R);
    const Real perM = Real(0.4) * p.R * p.R * perI,
               c = e.substances[p.material].drag * perI * m * Real(0.4);
    Vec a = e.g - c * p.v + perM * sums[i].force;
    Vec alpha = Real(-10) / 3 * c * p.w + perI * sums[i].torque;
    if (p.fixed) a = alpha = Vec{};
    sums[i] = Load{};
    h1.set(n, dt / 2 * p.w);
    h2.set(n, dt * dt / 4 * alpha);
    qv.set(n, p.q.v);
    qs[n++] = p.q.s;
    p.v = p.v + dt * a;
    p.x = p.x + dt * p.v;
    p.w = p.w + dt * alpha;
    e.period.wrap(p.x);
    worker.stale |= !neighbors.holds(e, i, p);
    for (const Sink& sink : e.sinks) worker.drained |= sink.box.contains(p.x);
  }
  const bool paper = e.model == PAPER;
  const auto turn = [=](Quat q, Quat e1, Quat e2) { return paper ? q * e1 * e2 : e2 * e1 * q; };
  Reals size;
  for (int k = 0; k < n; k++) {
    const Quat q = turn({qs[k], qv[k]}, smallExponential(h1[k]), smallExponential(h2[k]));
    qs[k] = q.s;
    qv.set(k, q.v);
    size[k] = square(h1[k]) + square(h2[k]);
  }
  for (int k = 0; k < n; k++) {
    Quat& q = rows[k]->q;
    if (size[k] < SMALL) {
      q = {qs[k], qv[k]};
    } else {
      q = turn(q, exponential(h1[k]), exponential(h2[k]));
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
  const int first = size();
  resize(particles, first + count);
  if (applied) resize(applied, first + count);
  for (int row = first; row < first + count; row++) {
    (*particles)[row].id = nextId++;
    order.push_back(row);
  }
  blocks.resize((order.size() + BLOCK - 1) / BLOCK);
}

// Ranks stay, so lists and contacts need no change: the next step passes over those that are gone.
void Engine::remove(const std::vector<bool>& gone) {
  std::vector<int> moved(size(), -1);
  int kept = 0;
  for (int row = 0; row < size(); row++) {
    if (gone[row]) continue;
    if (kept < row) (*particles)[kept] = (*particles)[row];
    if (applied) (*applied)[kept] = (*applied)[row];
    moved[row] = kept++;
  }
  for (int& row : order) row = row < 0 ? row : moved[row];
  particles->resize(kept);
  if (applied) applied->resize(kept);
}

void Engine::drain() {
  std::vector<bool> gone(size());
  for (Sink& sink : sinks) {
    for (int row = 0; row < size(); row++) {
      if (!sink.box.contains((*particles)[row].x) || gone[row]) continue;
      gone[row] = true;
      sink.count++;
      sink.mass += mass((*particles)[row]);
    }
  }
  remove(gone);
}

std::uint32_t Random::next() {
  std::uint32_t y = (words[index] & 0x80000000) | (words[(index + 1) % 624] & 0x7fffffff);
  y = words[index] = words[(index + 397) % 624] ^ y >> 1 ^ (y & 1 ? 0x9908b0df : 0);
  index = (index + 1) % 624;
  y ^= y >> 11;
  y ^= y << 7 & 0x9d2c5680;
  y ^= y << 15 & 0xefc60000;
  return y ^ y >> 18;
}

Real Random::between(Real lo, Real hi) {
  const double low = next(), high = next();
  return lo + Real(std::ldexp(low + std::ldexp(high, 32), -64)) * (hi - lo);
}

void Engine::spawn(Source& s) {
  if (s.R == 0) s.R = random.between(s.Rmin, s.Rmax);
  const double due = std::min(double(s.count), s.rate * (time + dt - s.start) + 0.5);
  std::vector<int> found;
  for (std::int64_t n = 0; n < s.attempts && s.spawned + 1 <= due && size() < s.limit; n++) {
    Vec x;
    for (int k = 0; k < 3; k++) x[k] = random.between(s.box.lo[k], s.box.hi[k]);
    period.wrap(x);
    if (!neighbors->isFree(*this, x, s.R, found)) continue;
    grow(1);
    particles->back() = {x, s.R, s.v, s.material, 0, s.w, {1, {}}, nextId - 1};
    neighbors->insert(*this, found);
    s.spawned++;
    s.R = random.between(s.Rmin, s.Rmax);
  }
}

// ---- The step ----

Engine::Engine() : particles(new std::vector<Particle>), neighbors(new Neighbors) {}
Engine::~Engine() = default;

std::array<Real, 2> Engine::inspect() {
  Real pace = INF, largest = 0;
  for (int i = 0; i < int(order.size()); i++) {
    if (order[i] < 0) continue;
    Particle& p = at(i);
    Vec all = p.x + p.v + p.w + p.q.v;
    if (applied) all = all + (*applied)[order[i]].force + (*applied)[order[i]].torque;
    if (!(p.R > 0) || !std::isfinite(all.x + all.y + all.z + p.q.s + p.R))
      throw Fault{Fault::INVALID, order[i], -1};
    period.wrap(p.x);
    stale = stale || !neighbors->holds(*this, i, p);
    pace = std::min(pace, p.R * substances[p.material].pace);
    largest = std::max(largest, p.R);
  }
  return {{pace, largest}};
}

// Closes the gaps in the ranks, and if asked sorts them by space. Contacts follow their particles.
void Engine::rerank(bool sort) {
  const std::vector<int> former = order;
  order.erase(std::remove(order.begin(), order.end(), -1), order.end());
  const Particle* rows = particles->data();
  if (sort)
    sortSpatially(order.data(), order.data() + size(), [=](int row) { return rows[row].x; });
  std::vector<int> ranks(size());
  for (int i = 0; i < size(); i++) ranks[order[i]] = i;
  const auto renumber = [&](int& i) { return (i = former[i] < 0 ? -1 : ranks[former[i]]) >= 0; };
  std::vector<Block> fresh((size() + BLOCK - 1) / BLOCK);
  for (Block& block : blocks) {
    for (Touch t : block.touches)
      if (renumber(t.contact.i)) fresh[t.contact.i / BLOCK].touches.push_back(t);
    for (Contact c : block.contacts) {
      if (!renumber(c.i) || !renumber(c.j)) continue;
      if (c.i < c.j) c = {c.j, c.i, -c.us, c.ur, c.ut};
      auto& to = fresh[c.i / BLOCK].contacts;
      if (to.size() == to.capacity()) to.reserve(to.size() + to.size() / 8 + 32);  // saves memory
      to.push_back(c);
    }
    block = Block();
  }
  for (Block& block : fresh) {
    std::sort(block.contacts.begin(), block.contacts.end(), before);
    std::stable_sort(block.touches.begin(), block.touches.end(),
                     [](const Touch& a, const Touch& b) { return a.contact.i < b.contact.i; });
  }
  blocks.swap(fresh);
  stale = true;
}

// A thread pays for itself from about 512 particles.
int Engine::team() const { return std::max(1, std::min(threads, size() / 512)); }

void Engine::refresh() {
  if (int(order.size()) > 2 * size() + BLOCK) rerank(false);
  if (stale) neighbors->build(*this);
  stale = false;
}

void Engine::step() {
  if (steps >= nextSort) {
    rerank(true);
    nextSort = steps + 1000;
  }
  refresh();
  for (Source& source : sources) spawn(source);

  // Threads take runs of blocks with equal work. Each writes the sums of its own ranks, and keeps
  // what it owes to lower ranks until all are done. That is the order in which one thread sums.
  const int ranks = int(order.size());
  std::vector<std::size_t> work(1);
  for (const Block& b : blocks)
    work.push_back(work.back() + 32 + b.contacts.size() + 2 * b.touches.size());
  sums.resize(ranks);
  workers.resize(team());
  parallel(team(), [&](int t) {
    Worker& worker = workers[t];
    const auto share = [&](int n) {
      return int(std::lower_bound(work.begin(), work.end(), work.back() * n / team()) -
                 work.begin());
    };
    worker.first = share(t) * BLOCK;
    worker.outbox.clear();
    worker.stale = worker.deep = worker.drained = false;
    std::fill_n(worker.laws, BATCH, nullptr);
    for (int block = share(t), last = share(t + 1); block < last; block++) {
      findTouches(block, worker);
      findContacts(block, worker);
      collide(*this, worker, sums.data(), nullptr);
      blocks[block] = worker.found;
    }
  });
  parallel(team(), [&](int t) {
    const int first = int(std::int64_t(ranks) * t / team()),
              last = int(std::int64_t(ranks) * (t + 1) / team());
    for (const Worker& other : workers)
      for (const auto& owed : other.outbox)
        if (owed.first >= first && owed.first < last)
          add(sums[owed.first], owed.second.force, owed.second.torque);
    for (int i = first; i < last; i += BATCH)
      integrate(*this, *neighbors, workers[t], sums.data(), i, std::min(BATCH, last - i));
  });

  time += dt;
  steps++;
  for (Wall& wall : walls) {
    wall.moveTo(time);
    wall.slack -= dt * wall.motion.speed;
    stale |= wall.slack < 0;
  }
  bool drained = false;
  for (const Worker& worker : workers) {
    stale |= worker.stale;
    deep |= worker.deep;
    drained |= worker.drained;
  }
  if (drained) drain();
  if (stale) inspect();  // a particle that is not finite has left its anchor
}

}  // namespace tinydem
