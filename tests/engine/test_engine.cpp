// Tests of the engine alone. On seeded random scenes, the neighbour search must find exactly what
// brute force finds, step after step, and the threads must not change a bit. The last line is a
// hash of all final states, which .ci/engine compares between builds.
#include <cstdio>
#include <cstdlib>
#include <set>
#include <tuple>

#include "tinydem.hpp"

using namespace tinydem;

typedef std::set<std::tuple<int, int, int>> Found;  // row, row or element, wall

static void require(bool condition, const char* what, int seed) {
  if (condition) return;
  std::printf("FAILED with seed %d: %s\n", seed, what);
  std::exit(1);
}

// Grains of radius 0.1 to 4 in a cube, among elements of all kinds, a source and a sink.
static void build(Engine& e, int seed, int count, Real half) {
  std::mt19937 random(seed);
  const auto between = [&](Real lo, Real hi) {
    return lo + (hi - lo) * Real(random() % 65536) / 65536;
  };
  const auto within = [&](Real s) { return Vec{between(-s, s), between(-s, s), between(-s, s)}; };
  e.model = Model(seed % 3);
  e.dt = Real(0.002);
  e.g = {0, 0, -5};
  e.substances = {{4, 0}, {8, 0}};
  e.drag = Real(0.05);
  for (int k = 0; k < 6; k++) e.laws.push_back({2000, 2500, 1500, 10, 3, 0.5f, 0.25f, 0.125f});
  for (int k = 0; k < 3; k++)
    if (seed >> k & 1) e.period.lo[k] = -half, e.period.hi[k] = half, e.period.axes |= 1 << k;

  e.grow(count);
  for (int row = 0; row < count; row++) {
    const Real R = row % 100 == 0 ? between(2, 4) : between(Real(0.1), Real(0.6));
    const Vec x = row == 1 ? Vec{Real(1e6), 0, 0} : within(half);
    e.rows()[row] = {x, R, within(5), within(60), {1, {}}, row % 2, row % 50 == 7, row};
  }
  e.notice();
  for (int w = 0; w < 2; w++) {
    Wall wall{};
    for (int k = 0; k < 24; k++) {
      const Vec a = within(half), u = within(half / 2), v = cross(u, within(1));
      const Vec last = k % 4 == 2 ? u + v : v, n = cross(u, last);
      const Vec s = 1 / square(n) * cross(last, n), t = 1 / square(n) * cross(n, u);
      const Real R = k % 3 * Real(0.2);
      wall.elements.push_back({{a, a + u, a + u + v, a + v}, 1 / norm(n) * n, s, t, R, 1 + k % 4});
    }
    wall.body.material = w - 1, wall.body.fixed = true;
    wall.motion.attitude = {1, {}};
    if (w == 1) {
      wall.motion.v = within(2), wall.motion.w = within(Real(0.5));
      wall.motion.amplitude = within(Real(0.2)), wall.motion.frequency = 3;
      wall.motion.speed = 4 + 5 * half + 7;
    }
    wall.moveTo(0);
    e.walls.push_back(wall);
  }
  const Box everywhere = {{-half, -half, -half}, {half, half, half}};
  e.sources = {{everywhere, {0, 0, -9}, {}, Real(0.1), 1, 0, 400, 0, 9999, 9999, 5, 0, 1}};
  e.sinks = {{{{-half, -half, -half}, {half, half, 1 - half}}, 0, 0}};
}

static Found bruteForce(const Engine& e) {
  Found found;
  for (int i = 0; i < e.size(); i++) {
    const Particle& p = e.rows()[i];
    for (int j = 0; j < i; j++) {
      const Particle& q = e.rows()[j];
      const bool touch = square(e.period.shortest(p.x - q.x)) < square(p.R + q.R);
      if (touch && !(p.fixed && q.fixed)) found.emplace(i, j, -1);
    }
    for (int w = 0; w < int(e.walls.size()) && !p.fixed; w++)
      for (const Element& element : e.walls[w].elements)
        if (square(element.gapTo(e.walls[w].toLocal(p.x))) < square(p.R + element.R))
          found.emplace(i, int(&element - e.walls[w].elements.data()), w);
  }
  return found;
}

// A step leaves the contacts of the state before it, so the source and sink pause for this one.
static void checkNextStep(Engine& e, int seed) {
  const Found expected = bruteForce(e);
  std::vector<Source> sources;
  std::vector<Sink> sinks;
  sources.swap(e.sources), sinks.swap(e.sinks);
  e.step();
  sources.swap(e.sources), sinks.swap(e.sinks);
  Found found;
  std::size_t total = 0;
  for (const Block& block : e.blocks) {
    for (const Contact& c : block.contacts)
      found.emplace(std::max(e.row(c.i), e.row(c.j)), std::min(e.row(c.i), e.row(c.j)), -1);
    for (const Touch& t : block.touches) found.emplace(e.row(t.i), t.j, t.wall);
    total += block.contacts.size() + block.touches.size();
  }
  require(!expected.empty(), "the scene has no contacts", seed);
  require(found == expected && total == expected.size(), "the search differs", seed);
}

static std::uint64_t hash(const Engine& e) {
  std::uint64_t result = 0;
  const unsigned char* bytes = reinterpret_cast<const unsigned char*>(e.rows());
  for (std::size_t k = 0; k < e.size() * sizeof(Particle); k++)
    result = result * 1000003 + bytes[k];
  return result;
}

int main() {
  std::uint64_t all = 0;
  for (int seed = 0; seed < 8; seed++) {
    Engine e;
    build(e, seed, 200, 7);
    for (int round = 0; round < 100; round++) {
      checkNextStep(e, seed);
      e.step();
      if (round == 50) e.nextSort = e.steps;
      if (round == 80) e.remove([](int row) { return row % 5 > 0; });
    }
    require(e.sources[0].spawned > 0 && e.sinks[0].count > 0, "source or sink are idle", seed);
    all ^= hash(e);
  }
  for (int seed : {3, 4, 5}) {
    std::set<std::uint64_t> hashes;
    for (int threads : {1, 2, 5}) {
      Engine e;
      build(e, seed, 3000, 15);
      e.threads = threads;
      for (Wall& wall : e.walls) wall.mergeSeams = true;
      for (int step = 0; step < 40; step++) {
        if (step == 20) e.nextSort = e.steps;
        if (step % 20 == threads) e.report(false);
        e.step();
      }
      require(e.team() == threads, "the scene is too small for its threads", seed);
      hashes.insert(hash(e));
    }
    require(hashes.size() == 1, "threads change the bits", seed);
    all ^= *hashes.begin();
  }
  std::printf("state %016llx\n", static_cast<unsigned long long>(all));
}
