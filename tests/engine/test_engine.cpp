// Tests of the engine alone. On seeded random scenes, the neighbour search must find exactly what
// brute force finds, step after step, and the threads must not change a bit. The last lines are
// hashes of all final states, which .ci/engine compares between builds.
#include <cstdio>
#include <cstdlib>
#include <set>
#include <tuple>

#include "extensions/feeding.hpp"
#include "extensions/wall_loads.hpp"
#include "support/neighbors.hpp"
#include "support/sweeps.hpp"

using namespace tinydem;

typedef std::set<std::tuple<int, int, int>> Found;  // row, row or element, wall

static void require(bool condition, const char* what, int seed) {
  if (condition) return;
  std::printf("FAILED with seed %d: %s\n", seed, what);
  std::exit(1);
}

struct Dice {
  std::mt19937 random;
  Real between(Real lo, Real hi) { return lo + (hi - lo) * Real(random() % 65536) / 65536; }
  Vec within(Real s) { return {between(-s, s), between(-s, s), between(-s, s)}; }
};

// Elements of all kinds. The second wall moves.
static void addWalls(Engine& e, Dice& dice, Real half) {
  for (int w = 0; w < 2; w++) {
    Wall wall{};
    for (int k = 0; k < 24; k++) {
      const Vec a = dice.within(half);
      const Vec u = dice.within(half / 2);
      const Vec v = cross(u, dice.within(1));
      const Vec last = k % 4 == 2 ? u + v : v;
      const Vec n = cross(u, last);
      const Vec s = 1 / square(n) * cross(last, n);
      const Vec t = 1 / square(n) * cross(n, u);
      const Real R = k % 3 * Real(0.2);
      wall.elements.push_back({{a, a + u, a + u + v, a + v}, 1 / norm(n) * n, s, t, R, 1 + k % 4});
    }
    wall.material = w - 1;
    wall.tree = std::make_shared<Tree>(wall.elements);
    wall.frame = std::make_shared<Frame>();
    Motion& motion = wall.frame->motion;
    motion.attitude = {1, {}};
    if (w == 1) {
      motion.v = dice.within(2);
      motion.w = dice.within(Real(0.5));
      motion.amplitude = dice.within(Real(0.2));
      motion.frequency = 3;
    }
    wall.frame->moveTo(0, e.rules);
    e.walls.push_back(wall);
  }
}

// Grains of radius 0.1 to 4 in a cube, among walls, a source and a sink.
static void build(Engine& e, int seed, int count, Real half) {
  Dice dice{std::mt19937(seed)};
  e.rules.model = Model(seed % 3);
  e.rules.dt = Real(0.002);
  e.rules.g = {0, 0, -5};
  e.rules.drag = Real(0.05);
  e.substances = {{4}, {8}};
  e.laws.assign(6, {2000, 2500, 1500, 10, 3, 0.5f, 0.25f, 0.125f, 0.5f, 0, 0, 0, 0, {}});
  e.sweeps->noticeLaws();
  for (int k = 0; k < 3; k++) {
    if (!(seed >> k & 1)) continue;
    e.cell->lo[k] = -half;
    e.cell->hi[k] = half;
    e.cell->axes |= 1 << k;
  }

  e.rows->grow(count);
  for (int row = 0; row < count; row++) {
    Particle& p = e.rows->particles[row];
    p.R = row % 100 == 0 ? dice.between(2, 3) : dice.between(Real(0.1), Real(0.6));
    p.x = row == 1 ? Vec{Real(1e6), 0, 0} : dice.within(half);
    p.v = dice.within(5);
    p.w = dice.within(60);
    p.q = {1, {}};
    e.rows->labels[row] = {row % 2, row % 50 == 7, row};
  }
  e.sweeps->noticeParticles();
  addWalls(e, dice, half);

  Source source{};
  source.box = {{-half, -half, -half}, {half, half, half}};
  source.v = {0, 0, -9};
  source.Rmin = Real(0.1);
  source.Rmax = 1;
  source.rate = 400;
  source.count = source.limit = 9999;
  source.attempts = 5;
  source.material = 1;
  source.massLimit = source.massRate = 1e9;
  e.sources = {source};
  e.feeds = {std::make_shared<Feed>()};
  Sink sink{};
  sink.box = {{-half, -half, -half}, {half, half, 1 - half}};
  e.sinks = {sink};
}

static Found bruteForce(const Engine& e) {
  const Rows& rows = *e.rows;
  Found found;
  for (int i = 0; i < rows.size(); i++) {
    const Particle& p = rows.particles[i];
    const bool fixed = rows.labels[i].fixed;
    for (int j = 0; j < i; j++) {
      const Particle& q = rows.particles[j];
      const bool touch = square(e.cell->shortest(p.x - q.x)) < square(p.R + q.R);
      if (touch && !(fixed && rows.labels[j].fixed)) found.emplace(i, j, -1);
    }
    for (int w = 0; w < int(e.walls.size()) && !fixed; w++)
      for (const Element& element : e.walls[w].elements)
        if (square(element.gapTo(e.walls[w].frame->toWall(p.x))) < square(p.R + element.R))
          found.emplace(i, int(&element - e.walls[w].elements.data()), w);
  }
  return found;
}

// A step leaves the contacts of the state before it, so the source and sink pause for this one.
static void checkNextStep(Engine& e, int seed) {
  const Found expected = bruteForce(e);
  require(e.sweeps->report(false).size() == expected.size(), "the report differs", seed);
  std::vector<Source> sources;
  std::vector<Sink> sinks;
  sources.swap(e.sources);
  sinks.swap(e.sinks);
  e.step();
  sources.swap(e.sources);
  sinks.swap(e.sinks);
  const std::vector<int>& row = e.rows->order;
  const std::vector<SavedPair> pairs = e.sweeps->savePairs();
  const std::vector<SavedTouch> touches = e.sweeps->saveTouches();
  Found found;
  for (const SavedPair& c : pairs)
    found.emplace(std::max(row[c.i], row[c.j]), std::min(row[c.i], row[c.j]), -1);
  for (const SavedTouch& t : touches) found.emplace(row[t.i], t.element, t.wall);
  require(!expected.empty(), "the scene has no contacts", seed);
  require(found == expected, "the search differs", seed);
  require(pairs.size() + touches.size() == expected.size(), "a contact is doubled", seed);
}

static std::uint64_t hash(const Engine& e) {
  std::uint64_t result = 0;
  const unsigned char* bytes = e.rows->particles.at(0);
  for (std::size_t k = 0; k < e.rows->size() * sizeof(Particle); k++)
    result = result * 1000003 + bytes[k];
  return result;
}

static std::uint64_t testSearch(int seed, bool mixed) {
  Engine e(mixed);
  build(e, seed, 200, 7);
  for (int round = 0; round < 100; round++) {
    checkNextStep(e, seed);
    e.step();
    if (round == 50) e.sweeps->nextSort = e.steps;
    if (round != 80) continue;
    std::vector<int> rows;
    for (int row = 0; row < e.rows->size(); row++)
      if (row % 5 > 0) rows.push_back(row);
    e.rows->remove(rows);
  }
  require(e.sources[0].spawned > 0 && e.sinks[0].count > 0, "source or sink are idle", seed);
  return hash(e);
}

static void addExtensions(Engine& e, Cohesion cohesion) {
  e.rules.cohesion = cohesion;
  e.rules.damping = Real(0.1);
  for (Law& law : e.laws) {
    law.muk = Real(0.3);
    law.w = 2;
    law.capillary = 3;
    law.perVolume = 1000;
    law.rupture = Real(0.1);
  }
  e.sweeps->noticeLaws();
  e.walls[1].loads.reset(new WallLoads{std::vector<FaceLoad>(24), 0});
  e.sinks[0].records = true;
}

static std::uint64_t testThreads(int seed, bool mixed) {
  std::set<std::uint64_t> hashes;
  for (int threads : {1, 2, 5}) {
    Engine e(mixed);
    build(e, seed, 3000, 15);
    e.sweeps->threads = threads;
    if (seed > 3) addExtensions(e, Cohesion(seed % 2));
    for (Wall& wall : e.walls) wall.mergeSeams = true;
    for (int step = 0; step < 40; step++) {
      if (step == 20) e.sweeps->nextSort = e.steps;
      if (step % 20 == threads) e.sweeps->report(false);
      if (step % 9 == threads) e.sweeps->gauge();
      if (step % 7 == threads) e.sweeps->noticeParticles();
      e.step();
    }
    require(e.sweeps->team() == threads, "the scene is too small for its threads", seed);
    hashes.insert(hash(e));
  }
  require(hashes.size() == 1, "threads change the bits", seed);
  return *hashes.begin();
}

int main() {
  for (bool mixed : {false, true}) {
    std::uint64_t all = 0;
    for (int seed = 0; seed < 8; seed++) all ^= testSearch(seed, mixed);
    for (int seed : {3, 4, 5}) all ^= testThreads(seed, mixed);
    std::printf("%s %016llx\n", mixed ? "mixed" : "double", static_cast<unsigned long long>(all));
  }
}
