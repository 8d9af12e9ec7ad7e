// The sweeps of a step, for contacts in the lanes T, shared among threads.
//
// Each thread takes a run of blocks. A particle's load is the sum of its wall contacts, then of the
// pairs of its own block, then of those of higher blocks, each in the order of their ledger.
// Neither threads nor lanes change that order, so neither changes a bit.
#pragma once

#include "census.hpp"
#include "clump_sweep.hpp"
#include "contact_sweep.hpp"
#include "gauge.hpp"
#include "motion_sweep.hpp"
#include "takers.hpp"

namespace tinydem {

template <class T>
class SweepsInLanes : public Sweeps {
 public:
  explicit SweepsInLanes(Engine& e) : e(e) {}

  int team() const override { return std::max(1, std::min(threads, e.rows->size() / 512)); }

  void prepare() override {
    Rows& rows = *e.rows;
    if (e.steps >= nextSort || rows.slots() > 2 * rows.size() + BLOCK) {
      fit();
      e.neighbors->forget();
      release(sums);
      const bool huge = rows.size() > 100000;
      if (huge) giveBack();
      store.sort(rows);
      table.bySlot.clear();
      nextSort = e.steps + 1000;
      fit();
      if (huge) giveBack();
    }
    refresh();
  }

  void add(const Particle& p, int material) override {
    Rows& rows = *e.rows;
    rows.grow(1);
    const int row = rows.owned() - 1;
    rows.particles[row] = p;
    rows.labels[row].material = material;
    e.weigh(rows.particles[row], rows.labels[row]);
    enlist(1);
  }

  void enlist(int count) override {
    const Rows& rows = *e.rows;
    if (rows.size() == count) table.sole = rows.labels[0].material;
    for (int slot = rows.slots() - count; slot < rows.slots(); slot++)
      if (rows.labelAt(slot).material != table.sole) table.sole = -1;
    if (e.neighbors->stale) return;
    e.neighbors->stale = true;  // in case memory runs out here
    fit();
    e.neighbors->add(count, team(), contacts());
  }

  VirialOf<Real> virial() const override {
    VirialOf<Real> total{};
    for (std::size_t t = 0; t + 1 < shares.size(); t++) {
      for (const VirialOf<Real>& block : workers[t]->summer.virial.blocks) {
        total.stress += block.stress;
        total.resistance += block.resistance;
      }
    }
    return total;
  }

  void sumContacts() override {
    shareOut();
    try {
      parallel(int(shares.size()) - 1, [&](int t) { sumShare(t); });
    } catch (...) {
      release(sums);
      e.neighbors->stale = true;
      throw;
    }
    for (std::size_t t = 0; t + 1 < shares.size(); t++) {
      const int slot = workers[t]->summer.deep;
      if (slot >= 0 && !deep.found) deep = {true, e.rows->labelAt(slot).id, e.time};
      workers[t]->summer.tracker.addUp();
      workers[t]->summer.pusher.addUp();
    }
    for (const Wall& wall : e.walls)
      if (wall.loads) wall.loads->duration += e.rules.dt;
  }

  void moveParticles() override {
    const int count = int(shares.size()) - 1;
    const std::int64_t clumps = e.clumps->size();
    if (clumps) {  // A clump's members may lie in the slots of any thread.
      parallel(count, [&](int t) { collectDebts(t); });
      parallel(count, [&](int t) {
        workers[t]->clumps.sweep(sums.data(), int(clumps * t / count),
                                 int(clumps * (t + 1) / count));
      });
    }
    if (e.clumps->loose() || !clumps) {
      parallel(count, [&](int t) {
        if (!clumps) collectDebts(t);
        workers[t]->motion.sweep(sums.data(), firstSlot(t), firstSlot(t + 1));
      });
    }
    std::vector<int>& strays = e.neighbors->strays;
    for (int t = 0; t < count; t++) {
      for (const std::vector<int>* own : {&workers[t]->motion.strays, &workers[t]->clumps.strays})
        strays.insert(strays.end(), own->begin(), own->end());
    }
    if (clumps) std::sort(strays.begin(), strays.end());
  }

  std::vector<int> rowsInSinks() override {
    std::vector<int> rows;
    for (std::size_t t = 0; t + 1 < shares.size(); t++) {
      const std::vector<int>& own = workers[t]->motion.leaving;
      rows.insert(rows.end(), own.begin(), own.end());
    }
    std::sort(rows.begin(), rows.end());
    return rows;
  }

  // What is not finite has left its anchor.
  void checkParticles() override {
    int first = INT32_MAX;
    for (int slot : e.neighbors->strays) {
      const int row = e.rows->order[slot];
      if (row != GONE && !isFinite(e.rows->particles[row])) first = std::min(first, row);
    }
    if (first != INT32_MAX) throw Fault{Fault::INVALID, first, -1};
  }

  void noticeLaws() override {
    Array<LawOf<S>> laws;
    for (const Law& law : e.laws) laws.push_back(as<S>(law));
    table.laws.swap(laws);
    table.width = int(e.substances.size()) + 1;
    const auto has = [&](Real Law::* friction) {
      return std::any_of(e.laws.begin(), e.laws.end(),
                         [&](const Law& l) { return l.*friction > 0; });
    };
    e.rules.sliding = has(&Law::mus);
    e.rules.rolling = has(&Law::mur);
    e.rules.twisting = has(&Law::mut);
    e.rules.adhesive = has(&Law::w);
    e.rules.wet = has(&Law::rupture);
    e.rules.kinetic =
        std::any_of(e.laws.begin(), e.laws.end(), [](const Law& l) { return l.muk < l.mus; });
    if (e.rules.adhesive || e.rules.wet) e.neighbors->stale = true;  // Walls may reach further.
  }

  Census noticeParticles() override {
    table.bySlot.clear();
    return takeCensus(e, table.sole);
  }

  std::vector<Report> report(bool wallsOnly) override {
    Reporter<T> reporter{*e.rows, {}};
    survey(wallsOnly, reporter);
    return std::move(reporter.reports);
  }

  StepLimits gauge() override {
    fitSums();
    e.clumps->index();
    Gauge<T> gauge(e, sums.data());
    try {
      survey(false, gauge);
    } catch (...) {
      release(sums);
      throw;
    }
    return gauge.finish();
  }

  std::vector<SavedPair> savePairs() override {
    fit();
    return store.savePairs([](const Pair&) { return true; });
  }

  std::vector<SavedTouch> saveTouches() override {
    fit();
    return store.saveTouches([](const Seat&) { return true; });
  }

  void saveContactsOf(const std::vector<bool>& rows, std::vector<SavedPair>& pairs,
                      std::vector<SavedTouch>& touches) override {
    fit();
    const std::vector<int>& order = e.rows->order;
    pairs = store.savePairs([&](const Pair& pair) {
      const int i = order[pair.i], j = order[pair.j];
      return i != GONE && j != GONE && (rows[i] || rows[j]);
    });
    touches =
        store.saveTouches([&](const Seat& s) { return order[s.i] != GONE && rows[order[s.i]]; });
  }

  void addContacts(const std::vector<SavedPair>& pairs,
                   const std::vector<SavedTouch>& touches) override {
    fit();
    e.neighbors->stale = true;
    store.add(pairs, touches);
  }

  void loadPairs(const std::vector<SavedPair>& pairs) override {
    fit();
    for (Block<T>& block : store.blocks) block.pairs.resize(0);
    addContacts(pairs, {});
  }

  void loadTouches(const std::vector<SavedTouch>& touches) override {
    fit();
    for (Block<T>& block : store.blocks) block.touches.resize(0);
    addContacts({}, touches);
  }

 private:
  typedef typename T::Number S;
  struct Worker {  // what one thread needs for itself
    ContactSweep<T> contacts;
    MotionSweep<S> motion;
    ClumpSweep<S> clumps;
    Summer<T> summer;
    char apart[64];  // from the next thread's line of cache
  };

  Engine& e;
  Store<T> store;
  LawTable<S> table;
  Array<Sum<S>> sums;  // by slot, and zero between steps
  std::vector<std::unique_ptr<Worker>> workers;
  std::vector<int> shares;  // the first block of each thread, and the end

  void fit() { store.fit(e.rows->slots(), keptUnder(e.rules)); }

  void fitSums() {
    makeRoom(sums, e.rows->slots() + Grid::SPARE);
    sums.resize(e.rows->slots() + Grid::SPARE);
  }

  Neighbors::Contacts contacts() const {
    return [this](int block) -> const std::vector<Pair>& { return store.blocks[block].pairs.keys; };
  }

  void refresh() {
    fit();
    e.neighbors->refresh(team(), contacts());
  }

  void hire(int count) {
    while (int(workers.size()) < count) {
      std::unique_ptr<Worker> worker(
          new Worker{{e, table}, MotionSweep<S>(e), ClumpSweep<S>(e), {}, {}});
      workers.push_back(std::move(worker));
    }
  }

  int firstSlot(int t) const { return std::min(shares[t] * BLOCK, e.rows->slots()); }

  // Gives each thread a run of blocks with about equal work.
  void shareOut() {
    const int count = team();
    const int blocks = int(store.blocks.size());
    const auto work = [&](int b) {
      const Block<T>& block = store.blocks[b];
      return std::int64_t(8) * block.pairs.size() + 24 * block.touches.size() +
             std::int64_t(e.neighbors->lists[b].pairs.size() + e.neighbors->walls.lists[b].size());
    };
    std::int64_t total = 0;
    for (int b = 0; count > 1 && b < blocks; b++) total += 4 * BLOCK + work(b);
    shares.assign(1, 0);
    std::int64_t done = 0;
    for (int b = 0; int(shares.size()) < count;) {
      const std::int64_t next = b < blocks ? 4 * BLOCK + work(b) : 0;
      if (b == blocks || (2 * done + next) * count > 2 * total * std::int64_t(shares.size())) {
        shares.push_back(b);
      } else {
        done += next;
        b++;
      }
    }
    shares.push_back(blocks);
    hire(count);
    fitSums();
    table.noticeNewSlots(*e.rows);
    makeRoom(e.neighbors->strays, e.rows->slots());
    for (int t = 0; t < count; t++) workers[t]->motion.prepare(firstSlot(t + 1) - firstSlot(t));
    e.clumps->index();
    for (int t = 0; t < count; t++) {
      workers[t]->clumps.strays.clear();
      makeRoom(workers[t]->clumps.strays, e.rows->size() - e.clumps->loose());
    }
  }

  void collectDebts(int t) {
    for (std::size_t other = t + 1; other + 1 < shares.size(); other++)
      workers[other]->summer.pay(firstSlot(t), firstSlot(t + 1));
  }

  void sumShare(int t) {
    Worker& worker = *workers[t];
    Neighbors& neighbors = *e.neighbors;
    worker.summer.start(e, sums.data(), firstSlot(t));
    worker.contacts.start();
    for (int b = shares[t]; b < shares[t + 1]; b++) {
      Block<T>& block = store.blocks[b];
      const int end = firstSlot(t + 1);
      worker.contacts.foresight.aim(*e.rows, std::min((b + 1) * BLOCK, end),
                                    std::min((b + 2) * BLOCK, end));
      worker.contacts.sweepWalls(block.touches, neighbors.walls.lists[b], worker.summer);
      worker.contacts.sweepPairs(block.pairs, neighbors.lists[b].pairs, worker.summer);
      worker.summer.virial.endBlock();
    }
  }

  // Hands the present contacts to a taker. It works on copies, so the springs stay as they are.
  template <class Taker>
  void survey(bool wallsOnly, Taker& taker) {
    const NoDenormals guard;
    refresh();
    hire(1);
    table.noticeNewSlots(*e.rows);
    workers[0]->contacts.start();
    Block<T> copy;
    std::vector<Pair> nearby;
    for (std::size_t b = 0; b < store.blocks.size(); b++) {
      copy.touches = store.blocks[b].touches;
      workers[0]->contacts.sweepWalls(copy.touches, e.neighbors->walls.lists[b], taker);
      if (wallsOnly) continue;
      copy.pairs = store.blocks[b].pairs;
      nearby = e.neighbors->lists[b].pairs;
      workers[0]->contacts.sweepPairs(copy.pairs, nearby, taker);
    }
  }
};

inline Sweeps* makeSweeps(Engine& e, bool mixed) {
  if (mixed) return new SweepsInLanes<Widest<float>>(e);
  return new SweepsInLanes<Widest<Real>>(e);
}

}  // namespace tinydem
