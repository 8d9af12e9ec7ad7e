// What takes all contacts and particles through the physics. This is its face, which is the same
// for every precision and instruction set. sweeps_in_lanes.hpp is the thing itself.
#pragma once

#include <functional>

#include "../extensions/step_limits.hpp"
#include "../extensions/virial.hpp"
#include "rows.hpp"

namespace tinydem {

struct Memory {  // what a contact keeps from step to step
  Vec us, ur;    // the sliding and rolling springs [L]
  Real ut;       // the twisting spring [L]
  Real slipping, bond;
};

struct SavedPair {
  int i, j;  // slots
  Memory memory;
};

struct SavedTouch {
  int i, wall, element;
  Vec gap;  // to the particle's centre from the closest point [L]
  Memory memory;
};

struct Report {  // of a contact as it is now
  int i, j;      // rows; j is -1 at a wall
  int wall;      // or -1
  int element;   // of that wall
  Real delta;    // the overlap [L]
  Vec n;         // the normal, towards i
  Load onI;      // about i's centre
};

struct DeepOverlap {  // the first that passed half a radius
  bool found;
  std::int64_t id;  // of the smaller particle
  double time;      // [T]
};

struct Census {                         // of the particles
  std::vector<Real> smallest, largest;  // radii of each material; infinite and 0 if it has none [L]
  bool displaced;                       // Some were added, or are not where the lists expect them.
};

class Sweeps {
 public:
  int threads = 1;
  std::int64_t nextSort = 0;  // the step at which the slots are next sorted by space
  DeepOverlap deep{};

  virtual ~Sweeps() = default;
  virtual int team() const = 0;  // as many of the threads as pay

  // The parts of a step.
  virtual void prepare() = 0;
  virtual void add(const Particle& p, int material) = 0;
  virtual void enlist(int count) = 0;  // the newest slots, if they were added in another way
  virtual void sumContacts() = 0;
  virtual VirialOf<Real> virial() const = 0;  // of those contacts, while the cell holds a stress
  virtual void moveParticles() = 0;
  virtual std::vector<int> rowsInSinks() = 0;  // ascending
  virtual void checkParticles() = 0;

  // Must follow outside changes: to the laws, or to any particle.
  virtual void noticeLaws() = 0;
  virtual Census noticeParticles() = 0;  // throws if one is invalid

  // The present contacts. Asking changes no bit of the run.
  virtual std::vector<Report> report(bool wallsOnly) = 0;
  virtual StepLimits gauge() = 0;

  // The contacts of the last step, in the order in which they are summed.
  virtual std::vector<SavedPair> savePairs() = 0;
  virtual std::vector<SavedTouch> saveTouches() = 0;
  // Those of some particles, by a flag for each row.
  virtual void saveContactsOf(const std::vector<bool>& rows, std::vector<SavedPair>& pairs,
                              std::vector<SavedTouch>& touches) = 0;
  virtual void addContacts(const std::vector<SavedPair>& pairs,
                           const std::vector<SavedTouch>& touches) = 0;
  virtual void loadPairs(const std::vector<SavedPair>& pairs) = 0;
  virtual void loadTouches(const std::vector<SavedTouch>& touches) = 0;
};

}  // namespace tinydem
