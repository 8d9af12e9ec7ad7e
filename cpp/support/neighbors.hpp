// The neighbour search: lists of the pairs and wall elements that may come to touch.
//
// Each particle has an anchor: a sphere a little larger than itself, and larger still if it is
// fast. Wherever two anchors overlap, the pair is a contact or is in a list. A particle that strays
// from its anchor gets a new one, and only its own entries are renewed. So a fast grain costs the
// slow ones nothing. Lists may also hold pairs twice, or needlessly, until they are pruned.
//
// The lists decide what is tested, never what touches. No bit of a run depends on them.
#pragma once

#include <functional>

#include "clump_table.hpp"
#include "near_walls.hpp"
#include "reference.hpp"
#include "threads.hpp"

namespace tinydem {

class Neighbors {
 public:
  typedef std::function<const std::vector<Pair>&(int block)> Contacts;
  struct List {
    std::vector<Pair> pairs;  // none of which is a contact
    std::size_t pruned;       // how many there were when none was needless
  };
  std::vector<List> lists;  // by block
  NearWalls walls;
  Reference reference;
  std::vector<int> strays;  // slots that have left their anchors, ascending
  bool stale = true;        // All must be listed anew.
  Real stride = 0;  // the longest step, in radii, of any that got an anchor since this was reset

  explicit Neighbors(const Engine& e) : e(e) {}
  const Sphere* anchors() const { return grid.spheres.data(); }

  bool hasStrayed(int slot) const {
    const Particle& p = e.rows->at(slot);
    return !isFinite(p) || !reference.isInside(p.x, p.R, anchors()[slot].x, anchors()[slot].R);
  }

  // Gives up the memory of the lists.
  void forget() {
    stale = true;
    grid = Grid();
    release(lists);
    release(walls.lists);
  }

  // Makes the lists good for the present state. If that fails, they are left stale.
  void refresh(int team, const Contacts& contacts) {
    const bool many = strays.size() > e.rows->size() / std::size_t(6) + 16;
    const bool all = stale || many || reference.hasExpired();
    stale = true;
    if (all) {
      build(team, contacts);
    } else {
      for (std::size_t first = 0; first < strays.size(); first += TURN)
        renewStrays(first, std::min(first + TURN, strays.size()), team, contacts);
      if (walls.haveExpired(e)) listWalls(team);
    }
    strays.clear();
    stale = false;
  }

  // Lists the newest particles.
  void add(int count, int team, const Contacts& contacts) {
    const int end = e.rows->slots();
    stale = true;
    if (grid.isCrowded() || e.rows->size() == count) return refresh(team, contacts);
    resize();
    grid.resize(end);
    for (int slot = end - count; slot < end; slot++) {
      grid.spheres[slot] = anchorOf(slot);
      grid.insert(slot);
      findPartners(slot, slot, own.found);
      for (int j : own.found) lists[slot / BLOCK].pairs.push_back({slot, j});
      renewWalls(slot, own);
    }
    stale = false;
  }

  // Whether a sphere would touch no particle and no wall.
  bool isFree(const Vec& x, Real R) {
    Vec back = reference.takeBack(x);
    reference.cell.wrap(back);
    search(back, reference.swell * R, e.rows->slots(), own.found);
    for (int j : own.found) {
      const Particle& p = e.rows->at(j);
      if (square(e.cell->shortest(x - p.x)) < square(R + p.R)) return false;
    }
    bool free = true;
    for (const Wall& wall : e.walls)
      wall.tree->search(wall.elements, wall.frame->toWall(x), R, [&](int) { free = false; });
    return free;
  }

 private:
  struct Scratch {  // of one thread
    std::vector<int> found;
    std::vector<Pair> pairs, contacts;
    std::vector<Candidate> candidates;
  };
  static const std::size_t TURN = 4096;  // strays at a time, which keeps the scratch small
  const Engine& e;
  std::vector<int> renewing;   // the strays of this turn
  Grid grid;                   // of the anchors, by slot
  std::vector<bool> straying;  // by slot, while strays are renewed
  Real mean = 1;               // radius [L]
  Scratch own;

  void resize() {
    lists.resize(blocksOf(e.rows->slots()));
    walls.lists.resize(lists.size());
    straying.resize(e.rows->slots());
  }

  // An anchor lies ahead of a particle that moves, and so lasts longer.
  Sphere anchorOf(int slot) {
    const Particle& p = e.rows->at(slot);
    const Vec v = e.cell->deforms ? p.v - e.cell->flow * (p.x - e.cell->middle()) : p.v;
    const Real length = norm(v) * e.rules.dt;
    if (length > stride * p.R) stride = length / p.R;
    const Real margin = marginFor(length, p.R, Real(0.25));
    const Real reach = reference.swell * p.R + margin;
    const Real steps = length > 0 ? std::min(Real(0.7) * margin / length, Real(100)) : 0;
    Vec here = reference.takeBack(p.x);
    Vec ahead = here + steps * e.rules.dt * v;
    reference.cell.wrap(ahead);
    if (reference.isInside(p.x, p.R, ahead, reach)) return {ahead, reach};
    reference.cell.wrap(here);  // Rounding, far from the origin, has left it outside.
    return {here, reach};
  }

  // With less leeway than the search, so that rounding cannot make this true where that is false.
  bool surelyOverlap(const Sphere& a, const Sphere& b) const {
    return square(reference.cell.shortest(a.x - b.x)) < Real(0.999) * square(a.R + b.R);
  }
  bool mayOverlap(const Sphere& a, const Sphere& b) const {
    return square(reference.cell.shortest(a.x - b.x)) < Real(1.001) * square(a.R + b.R);
  }

  // Sets `found` to the slots below `limit` whose anchors overlap a sphere, in ascending order.
  void search(const Vec& x, Real R, int limit, std::vector<int>& found) const {
    found.clear();
    reference.cell.forImages(x, [&](const Vec& image) { grid.search(image, R, limit, found); });
    sortUnique(found);
  }

  // The same for the anchor of slot i, without those that it cannot collide with.
  void findPartners(int i, int limit, std::vector<int>& found) const {
    const Rows& rows = *e.rows;
    const Particle& p = rows.at(i);
    search(grid.spheres[i].x, grid.spheres[i].R, limit, found);
    int swallowed = 0;  // A wrong unit of length would make a list of all pairs.
    const Member* members = membersOf(rows);
    const std::int64_t clump = members ? members[rows.order[i]].clump : 0;
    const auto isNone = [&](int j) {
      if (rows.isCopy(i) && rows.isCopy(j)) return true;
      if (clump && members[rows.order[j]].clump == clump) return true;
      const Particle& q = rows.at(j);
      if (j == i || rows.order[j] == GONE || p.perM + q.perM == 0) return true;
      const Real d2 = square(p.x - q.x);
      if (d2 == 0) throw Fault{Fault::COINCIDENT, rows.order[i], rows.order[j]};
      if (d2 < square(p.R / 2) && ++swallowed > 200) throw Fault{Fault::CROWDED, rows.order[i], -1};
      return false;
    };
    found.erase(std::remove_if(found.begin(), found.end(), isNone), found.end());
  }

  void findWalls(int slot, Scratch& scratch) const {
    if (e.rows->at(slot).perM > 0 && !e.rows->isCopy(slot))
      walls.find(e, slot, grid.spheres[slot], scratch.candidates, scratch.found);
  }

  void renewWalls(int slot, Scratch& scratch) {
    scratch.candidates.clear();
    findWalls(slot, scratch);
    walls.replace(slot, scratch.candidates);
  }

  // Calls visit(block, first slot, end, scratch) for each block, on the team's threads.
  template <class Visit>
  void forBlocks(int team, const Visit& visit) {
    parallel(team, [&](int t) {
      Scratch scratch;
      for (int b = t; b < int(lists.size()); b += team)
        visit(b, b * BLOCK, std::min((b + 1) * BLOCK, e.rows->slots()), scratch);
    });
  }

  void listWalls(int team) {
    walls.pose(e, mean);
    forBlocks(team, [&](int b, int first, int end, Scratch& scratch) {
      scratch.candidates.clear();
      for (int slot = first; slot < end; slot++) findWalls(slot, scratch);
      refill(walls.lists[b], scratch.candidates);
    });
  }

  void anchorAll() {
    const Rows& rows = *e.rows;
    double radii = 0;
    double reaches = 0;
    grid.resize(rows.slots());
    for (int slot = 0; slot < rows.slots(); slot++) {
      if (rows.order[slot] == GONE) continue;
      grid.spheres[slot] = anchorOf(slot);
      radii += rows.at(slot).R;
      reaches += grid.spheres[slot].R;
    }
    mean = rows.size() ? Real(radii / rows.size()) : 1;
    grid.reset(rows.slots(), rows.size() ? Real(reaches / rows.size()) : 1);
    for (int slot = rows.slots() - 1; slot >= 0; slot--)
      if (rows.order[slot] != GONE) grid.insert(slot);
  }

  void build(int team, const Contacts& contacts) {
    resize();
    reference.reset(*e.cell);
    std::fill(straying.begin(), straying.end(), false);
    anchorAll();
    forBlocks(team, [&](int b, int first, int end, Scratch& scratch) {
      scratch.contacts = contacts(b);
      std::sort(scratch.contacts.begin(), scratch.contacts.end());
      auto contact = scratch.contacts.begin();
      scratch.pairs.clear();
      for (int i = first; i < end; i++) {
        if (e.rows->order[i] == GONE) continue;
        findPartners(i, i, scratch.found);
        for (int j : scratch.found) {
          const Pair pair = {i, j};
          while (contact != scratch.contacts.end() && *contact < pair) ++contact;
          if (contact == scratch.contacts.end() || pair < *contact) scratch.pairs.push_back(pair);
        }
      }
      refill(lists[b].pairs, scratch.pairs);
      lists[b].pruned = scratch.pairs.size();
    });
    listWalls(team);
  }

  static bool contains(const std::vector<Pair>& pairs, const Pair& wanted) {
    int count = 0;  // Counting vectorises, and finding does not.
    for (const Pair& pair : pairs) count += pair == wanted;
    return count > 0;
  }

  // Collects the pairs that the new anchor of stray k makes, and its former one did not.
  void findNewPairs(std::size_t k, const std::vector<Sphere>& former, const Contacts& contacts,
                    Scratch& scratch) const {
    const int i = renewing[k];
    const auto formerOf = [&](int j) -> const Sphere& {
      if (!straying[j]) return grid.spheres[j];
      return former[std::lower_bound(renewing.begin(), renewing.end(), j) - renewing.begin()];
    };
    findPartners(i, e.rows->slots(), scratch.found);
    for (int j : scratch.found) {
      if ((straying[j] && j > i) || surelyOverlap(former[k], formerOf(j))) continue;
      const Pair pair = {std::max(i, j), std::min(i, j)};
      if (!contains(contacts(pair.i / BLOCK), pair)) scratch.pairs.push_back(pair);
    }
  }

  void renewStrays(std::size_t first, std::size_t end, int team, const Contacts& contacts) {
    renewing.clear();
    for (std::size_t k = first; k < end; k++)
      if (e.rows->order[strays[k]] != GONE) renewing.push_back(strays[k]);
    std::vector<Sphere> former;
    former.reserve(renewing.size());
    for (int slot : renewing) {
      former.push_back(grid.spheres[slot]);
      grid.replace(slot, anchorOf(slot));
      straying[slot] = true;
    }
    team = std::max(1, std::min(team, int(renewing.size() / 16)));
    std::vector<Scratch> others(team - 1);
    const auto scratchOf = [&](int t) -> Scratch& { return t ? others[t - 1] : own; };
    parallel(team, [&](int t) {
      scratchOf(t).pairs.clear();
      for (std::size_t k = 0; k < renewing.size(); k++) {
        if (renewing[k] / BLOCK % team != t) continue;
        findNewPairs(k, former, contacts, scratchOf(t));
        renewWalls(renewing[k], scratchOf(t));
      }
    });
    for (int slot : renewing) straying[slot] = false;
    for (int t = 0; t < team; t++)
      for (const Pair& pair : scratchOf(t).pairs) append(lists[pair.i / BLOCK], pair);
  }

  void append(List& list, const Pair& pair) {
    std::vector<Pair>& pairs = list.pairs;
    list.pruned = std::min(list.pruned, pairs.size());  // Some may have become contacts.
    makeRoom(pairs, pairs.size() + 1);
    pairs.push_back(pair);
    if (pairs.size() < list.pruned + list.pruned / 8 + 16) return;
    const auto isNeedless = [&](const Pair& p) {
      return !mayOverlap(grid.spheres[p.i], grid.spheres[p.j]);
    };
    pairs.erase(std::remove_if(pairs.begin(), pairs.end(), isNeedless), pairs.end());
    sortUnique(pairs);
    list.pruned = pairs.size();
  }
};

}  // namespace tinydem
