// The contact law and the step.
//
// Both work on several contacts or particles at once, one in each lane of a SIMD register. Lanes
// never mix and multiplications are never fused (-ffp-contract=off), so every width gives the same
// bits. The width is that of the instruction set for which this file is compiled.
#include "tinydem.hpp"

#include "neighbors.hpp"

namespace tinydem {

// ---- SIMD ----

#if defined(__AVX512F__)
const int LANES = 8;
#define EACH(f) {f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)}
#elif defined(__AVX__)
const int LANES = 4;
#define EACH(f) {f(0), f(1), f(2), f(3)}
#else
const int LANES = 2;
#define EACH(f) {f(0), f(1)}
#endif
#define HOT __attribute__((flatten, noinline))  // inlines its calls, to keep lanes in registers
#define UNROLL _Pragma("GCC unroll 16")

// Arithmetic on Reals acts on each lane. So do comparisons, which give a Mask, and `?:`.
typedef Real Reals __attribute__((vector_size(LANES * sizeof(Real))));
typedef Reals Words __attribute__((aligned(1), may_alias));  // the same, as a part of any record
typedef decltype(Reals{} < 0) Mask;
typedef Vector<Reals> Vecs;

template <class F>
Reals each(F f) {
  return Reals EACH(f);
}
inline Reals root(Reals a) {
  return each([=](int k) { return std::sqrt(a[k]); });
}
inline Reals all(Real a) { return a - Reals{}; }
inline Reals square(Reals a) { return a * a; }
inline Reals norm(Reals a) { return a > -a ? a : -a; }
inline Reals norm(Vecs a) { return root(square(a)); }
inline Reals choose(Mask m, Reals a, Reals b) { return m ? a : b; }
inline Vecs choose(Mask m, Vecs a, Vecs b) { return {m ? a.x : b.x, m ? a.y : b.y, m ? a.z : b.z}; }
inline bool any(Mask m) {
  std::int64_t bits = 0;
  for (int k = 0; k < LANES; k++) bits |= m[k];
  return bits;
}

// Transposes a square of LANES rows, by swapping blocks of side S and then of half that.
template <int S = LANES / 2>
void transpose(Words* m) {
  UNROLL for (int r = 0; r < LANES; r++) {
    if (r & S) continue;
    const Reals a = m[r], b = m[r + S];
    m[r] = each([=](int k) { return k & S ? b[k - S] : a[k]; });
    m[r + S] = each([=](int k) { return k & S ? b[k] : a[k + S]; });
  }
  if (S > 1) transpose<(S + 1) / 2>(m);
}

inline Words* words(const void* record) { return static_cast<Words*>(const_cast<void*>(record)); }

// Reads *record(k) into lane k, and up to a register past its end. The compiler leaves out the
// columns that are never used.
template <class Columns, class Record>
Columns gather(Record record) {
  const int squares = (sizeof(Columns) / sizeof(Reals) + LANES - 1) / LANES;
  Columns columns[2];  // the second takes that excess
  UNROLL for (int n = 0; n < squares * LANES; n++) {
    words(columns)[n] = words(record(n % LANES))[n / LANES];
    if (n % LANES == LANES - 1) transpose(words(columns) + n + 1 - LANES);
  }
  return columns[0];
}

// Writes lane k to *record(k).
template <class Columns, class Record>
void scatter(Columns columns, Record record) {
  UNROLL for (int n = 0; n < int(sizeof columns / sizeof(Reals)); n++) {
    if (n % LANES == 0) transpose(words(&columns) + n);
    words(record(n % LANES))[n / LANES] = words(&columns)[n];
  }
}

struct Particles {  // the columns of a Particle
  Vecs x;
  Reals R;
  Vecs v, w;
  Quaternion<Reals> q;
  Mask kind, id;  // the kind is `material` and `fixed` together
};
struct Springs {  // the columns of a Contact
  Vecs us, ur;
  Reals ut, ranks;
};

// Whether the kinds differ. In single precision, `fixed` is out of sight and they always may.
inline bool differ(Mask a, Mask b) { return sizeof(Real) < 8 || any(a ^ b); }

struct Worker {  // what one thread needs for itself
  std::vector<Touch> touches;
  int first;                                 // the lowest rank whose sum it may write
  std::vector<std::pair<int, Load>> outbox;  // what it owes to lower ranks
  std::vector<Report> reports;
  bool reporting, stale, deep, drained;  // if reporting, it sums nothing
};

// ---- The contact law ----

// Turns a spring into the plane normal to n, keeping its length.
inline Vecs tangential(Vecs u, Vecs n) {
  const Vecs t = u - dot(u, n) * n;
  return (square(t) > 0 ? root(square(u) / square(t)) : 0) * t;
}

// The force of a spring u and a dashpot, up to Coulomb's limit. Advances u.
template <class T>
T friction(T& u, Reals k, Reals c, T v, Reals limit, Reals dt, Reals lead) {
  const T trial = -k * u - (c + k * lead) * v;
  const Reals size = norm(trial), inverse = 1 / (k * size);  // one division for 1/size and 1/k
  const T f = (size > limit ? limit * k * inverse : 1) * trial;
  u = choose(size > limit, -size * inverse * (f + c * v), u + dt * v);
  return f;
}

// Advances the springs u between p and q. Wi and Wj are their lightnesses. A wall is flat and
// infinitely heavy, and q.x is then the gap.
inline Outcome<Reals> contactLaw(const Engine& e, const LawOf<Reals>& law, Reals Wi, Reals Wj,
                                 const Particles& p, const Particles& q, bool wall, Springs& u) {
  const Reals dt = all(e.dt), lead = all(e.model == CORRECTED ? e.dt : 0);
  const Vecs gap = wall ? q.x : e.period.shortest(p.x - q.x);
  const Reals d = norm(gap), perD = 1 / d, delta = p.R + q.R - d;
  const Reals ri = p.R - delta / 2, rj = q.R - delta / 2, r = wall ? ri : ri * rj * perD;

  // R*, m* and I* follow from si = R* / Rj and sj = R* / Ri, with one division each.
  const Reals perSum = 1 / (p.R + q.R), si = wall ? all(0) : p.R * perSum;
  const Reals sj = wall ? all(1) : q.R * perSum, R = p.R * sj;
  const Reals wi = Wi * sj * sj * sj, wj = Wj * si * si * si, m = R * R * R / (wi + wj);
  const Reals a = root(R * delta), damping = root(m * a);
  const Reals cn = law.cn * damping, cs = law.cs * damping;
  Reals L = R, l = R, ct = cs;  // the rolling and twisting levers, and the twisting dashpot
  if (e.model != PAPER) {
    const Reals I = Real(0.4) * square(R * R) * R / (wi * sj * sj + wj * si * si);
    L = r, l = a, ct = 2 * root(law.kt * I / a);
  }

  const Vecs n = perD * gap, w = p.w - q.w, v = p.v - q.v + cross(n, ri * p.w + rj * q.w);
  const Reals fn = law.kn * a * delta - cn * dot(v, n);
  u.us = tangential(u.us, n), u.ur = tangential(u.ur, n);
  const Vecs fs = friction(u.us, law.ks * a, cs, v - dot(v, n) * n, law.mus * norm(fn), dt, lead);
  const Vecs fr = friction(u.ur, law.kn * a, cn, r * cross(w, n), law.mur * norm(fn), dt, lead);
  const Reals ft = friction(u.ut, law.kt * a, ct, l * dot(w, n), law.mut * norm(fn), dt, lead);

  const Vecs f = fs + fn * n, turn = cross(fs, n), couple = L * cross(n, fr) + l * ft * n;
  return {{f, ri * turn + couple}, delta, n, {-f, rj * turn - couple}};
}

// ---- Contacts with walls ----

// Of one particle's touches on one wall, from `first` on, keeps the local minima of distance: a
// touch goes if its point also lies on a deeper element that is no thinner.
static void mergeSeams(const Wall& wall, Vec x, Real R, std::vector<Touch>& touches, int first) {
  std::sort(touches.begin() + first, touches.end(), [](const Touch& a, const Touch& b) {
    return std::make_pair(norm(a.gap) - a.R, a.j) < std::make_pair(norm(b.gap) - b.R, b.j);
  });
  for (auto t = touches.end() - 1; t > touches.begin() + first; --t) {
    const auto covers = [&](const Touch& deeper) {
      return deeper.R >= t->R && norm(wall.elements[deeper.j].gapTo(x - t->gap)) < R / 1000;
    };
    if (std::any_of(touches.begin() + first, t, covers)) t = touches.erase(t);
  }
}

// Gives a touch the springs that it had in the last step: on the same element or, across a seam,
// in the most nearly parallel touch. The particle's former touches start at `old`.
static void inherit(Touch& t, const Touch* old, const Touch* end, bool acrossSeams) {
  Real best = Real(0.9);
  for (; old != end && old->i == t.i; ++old) {
    if (old->wall != t.wall || (old->j != t.j && !acrossSeams)) continue;
    const Real fit = old->j == t.j ? 2 : dot(old->gap, t.gap) / norm(old->gap) / norm(t.gap);
    if (fit > best) t.us = old->us, t.ur = old->ur, t.ut = old->ut;
    best = std::max(best, fit);
  }
}

HOT static void findTouches(const Engine& e, std::vector<Neighbors::Candidate>& candidates,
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
        touches.emplace_back(i, c->element, w);
        touches.back().gap = gap, touches.back().R = element.R;
      } else {
        c->normal = 1 / norm(gap) * gap;
        c->offset = dot(c->normal, x - gap) + element.R;
      }
    }
    if (wall.mergeSeams && int(touches.size()) > first + 1)
      mergeSeams(wall, x, p.R, touches, first);
    while (old != end && old->i < i) ++old;
    for (auto t = touches.begin() + first; t != touches.end(); ++t) {
      const Vec gap = t->gap = rotate(wall.body.q, t->gap), belt = wall.motion.belt;
      t->v = wall.body.v + cross(wall.body.w, p.x - gap - wall.body.x);
      if (square(belt) > 0) t->v = t->v + belt - dot(belt, gap) / square(gap) * gap;
      inherit(*t, old, end, wall.mergeSeams);
    }
  }
}

// ---- Forces ----

inline void add(Load& to, Load more) { to = {to.force + more.force, to.torque + more.torque}; }

// Asks for a rank's data ahead of its use. That pays only once the cache no longer holds them all.
inline bool isLarge(const Engine& e) { return e.ranks() > 4096; }
inline void prefetch(const Engine& e, int rank) {
  const int i = std::min(rank, e.ranks() - 1);
  __builtin_prefetch(&e.at(i).x), __builtin_prefetch(&e.at(i).q), __builtin_prefetch(&e.sums[i]);
}

// Sums or reports the forces of c.
template <class C>
void deliver(Engine& e, Worker& worker, const C& c, const Outcome<Real>& out) {
  if (worker.reporting) return worker.reports.push_back({c.i, c.j, c.wall, out});
  add(e.sums[c.i], out.onI);
  if (std::is_same<C, Touch>::value) return;
  if (c.j >= worker.first) return add(e.sums[c.j], out.onJ);
  worker.outbox.emplace_back(c.j, out.onJ);
}

// Applies the law to contacts or to touches, and drops those that have parted.
template <class C>
HOT void collide(Engine& e, std::vector<C>& list, Neighbors::List& nearby, Worker& worker) {
  if (list.empty()) return;
  const bool wall = std::is_same<C, Touch>::value;
  list.insert(list.end(), LANES, list.back());  // fills the last lanes

  // A lane mostly meets the same kinds again, so it keeps what it has looked up for ki and kj.
  LawOf<Reals> law{};
  Reals Wi{}, Wj{};
  Mask ki = ~Mask{}, kj = ki, deep{};
  for (auto c = list.begin(); c != list.end() - LANES;) {
    const auto I = [&](int k) { return e.order[c[k].i]; };
    const auto J = [&](int k) { return wall ? &e.walls[c[k].wall].body : e.order[c[k].j]; };
    Particles p = gather<Particles>(I), q = gather<Particles>(J);
    if (differ(p.kind, ki) || differ(q.kind, kj)) {
      law = gather<LawOf<Reals>>([&](int k) { return e.law(I(k)->material, J(k)->material); });
      ki = p.kind, Wi = each([&](int k) { return e.lightness(*I(k)); });
      kj = q.kind, Wj = each([&](int k) { return e.lightness(*J(k)); });
    }
    if (wall) {  // What follows a touch's Contact is laid out like the start of a Particle.
      const auto t = gather<Particles>([=](int k) { return &static_cast<Contact&>(c[k]) + 1; });
      q.x = t.x, q.R = t.R, q.v = t.v;
    }
    for (int k = 0; k < LANES && !wall && isLarge(e); k++)
      prefetch(e, c->i + BLOCK + k), __builtin_prefetch(&c[k] + 24);

    Springs u = gather<Springs>([=](int k) { return &c[k]; });
    const Outcome<Reals> outcomes = contactLaw(e, law, Wi, Wj, p, q, wall, u);
    deep |= 2 * outcomes.delta > (wall || p.R < q.R ? p.R : q.R);
    alignas(Reals) Outcome<Real> out[LANES];
    scatter(outcomes, [&](int k) { return &out[k]; });
    scatter(u, [=](int k) { return &c[k]; });
    for (int k = 0; k < LANES && c != list.end() - LANES; k++)
      if (out[k].delta > 0) {
        deliver(e, worker, *c++, out[k]);
      } else {
        if (!wall) nearby.pairs.push_back({c->i, c->j});
        c = list.erase(c);
      }
  }
  list.resize(list.size() - LANES);
  worker.deep |= any(deep);
}

// Puts a contact in its place. Growth by doubling would waste much of the memory of a run.
static void insert(std::vector<Contact>& contacts, const Contact& c) {
  if (contacts.size() + LANES >= contacts.capacity()) contacts.reserve(contacts.size() + 24);
  contacts.insert(std::lower_bound(contacts.begin(), contacts.end(), c), c);
}

// All contacts of a block. A listed pair becomes one when it touches, and returns when it parts.
HOT static void interact(Engine& e, Block& block, Neighbors::List& list, Worker& worker) {
  findTouches(e, list.candidates, block.touches, worker.touches);
  collide(e, worker.touches, list, worker);
  block.touches = worker.touches;
  const auto joins = [&](Neighbors::Pair pair) {
    const Particle &p = e.at(pair.first), &q = e.at(pair.second);
    const bool touch = square(e.period.shortest(p.x - q.x)) < square(p.R + q.R);
    if (touch) insert(block.contacts, {{}, {}, 0, pair.first, pair.second});
    return touch;
  };
  list.pairs.erase(std::remove_if(list.pairs.begin(), list.pairs.end(), joins), list.pairs.end());
  if (list.pairs.capacity() > list.pairs.size() + BLOCK) list.pairs.shrink_to_fit();
  collide(e, block.contacts, list, worker);
}

std::vector<Report> Engine::report(bool wallsOnly) {
  refresh();
  Worker worker{};
  worker.reporting = true;
  for (std::size_t n = 0; n < blocks.size(); n++) {
    Block block = {blocks[n].touches, {}};
    Neighbors::List list = {{}, neighbors->lists[n].candidates};
    if (!wallsOnly) block.contacts = blocks[n].contacts, list.pairs = neighbors->lists[n].pairs;
    interact(*this, block, list, worker);
  }
  return std::move(worker.reports);
}

// ---- Motion ----

// As for one Vec, but by its series where that is exact to rounding.
inline Quaternion<Reals> exponential(Vecs h) {
  const Real one = 1, small = one / 100;
  const Reals s = square(h);
  Reals cos = 1 - s * (one / 2 - s * (one / 24 - s * (one / 720 - s * (one / 40320))));
  Reals sinc = 1 - s * (one / 6 - s * (one / 120 - s * (one / 5040 - s * (one / 362880))));
  for (int k = 0; k < LANES && any(s > small); k++)
    if (s[k] > small) cos[k] = std::cos(root(s)[k]), sinc[k] = std::sin(root(s)[k]) / root(s)[k];
  return {cos, sinc * h};
}

// Advances the particles of the ranks from `first` to `last`, and clears their sums.
HOT static void integrate(Engine& e, Worker& worker, int first, int last) {
  const Reals dt = all(e.dt);
  const Vecs g = {all(e.g.x), all(e.g.y), all(e.g.z)};
  Reals W{};
  Mask kind = ~Mask{}, strayed{};
  Particle *at[LANES], spare = e.gone;
  for (int i = first; e.applied && i < last; i++)
    if (e.exists(i)) add(e.sums[i], (*e.applied)[e.row(i)]);
  for (int i = first; i < last; i += LANES) {
    for (int k = 0; k < LANES && isLarge(e); k++) prefetch(e, i + 32 + k);
    for (int k = 0; k < LANES; k++)
      at[k] = i + k < last && e.exists(i + k) ? e.order[i + k] : &spare;
    Particles p = gather<Particles>([&](int k) { return at[k]; });
    if (differ(p.kind, kind)) kind = p.kind, W = each([&](int k) { return e.lightness(*at[k]); });
    const auto sum = gather<LoadOf<Reals>>([&](int k) { return &e.sums[i + k]; });
    std::fill_n(&e.sums[i], LANES, Load{});

    const Reals perR = 1 / p.R, perM = W * perR * perR * perR, c = e.drag * p.R * perM;
    const Vecs a = choose(perM > 0, g, Vecs{}) - c * p.v + perM * sum.force;
    const Vecs alpha = Real(-10) / 3 * c * p.w + Real(2.5) * perM * perR * perR * sum.torque;
    const auto spin = exponential(dt / 2 * p.w), change = exponential(dt * dt / 4 * alpha);
    p.v = p.v + dt * a, p.x = p.x + dt * p.v, p.w = p.w + dt * alpha;
    p.q = e.model == PAPER ? p.q * spin * change : change * spin * p.q;
    scatter(p, [&](int k) { return at[k]; });

    // An anchor is laid out like the start of a Particle. Lanes that are gone have no radius, and
    // a spin that is not finite leaves q.s unequal to itself.
    const auto anchor = gather<Particles>([&](int k) { return &e.neighbors->anchors[i + k]; });
    strayed |= p.R > 0 && !(Neighbors::holds(e.period, anchor, p) && p.q.s == p.q.s);
    for (int k = 0; k < LANES && (e.period.axes || !e.sinks.empty()); k++) {
      e.period.wrap(at[k]->x);
      for (const Sink& sink : e.sinks) worker.drained |= sink.box.contains(at[k]->x);
    }
  }
  worker.stale |= any(strayed);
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
    particles->back() = {x, s.R, s.v, s.w, {1, {}}, s.material, 0, nextId - 1};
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
    stale = stale || (exists(i) && !Neighbors::holds(period, neighbors->anchors[i], at(i)));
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
      if ((t.i = follow(t.i)) >= 0) fresh[t.i / BLOCK].touches.push_back(t);
    for (const Contact& c : old.contacts) {
      const int i = follow(c.i), j = follow(c.j);
      const Contact moved = {i > j ? c.us : -c.us, c.ur, c.ut, std::max(i, j), std::min(i, j)};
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
  sums.resize(ranks() + 2 * LANES);  // for the last lanes to read past the end
  workers.resize(team());
  parallel(team(), [&](int t) {
    Worker& worker = workers[t];
    worker.first = share(t) * BLOCK;
    worker.outbox.clear();
    for (int block = share(t), last = share(t + 1); block < last; block++)
      interact(*this, blocks[block], neighbors->lists[block], worker);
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
