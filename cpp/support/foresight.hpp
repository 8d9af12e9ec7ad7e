// Asks for memory ahead of its use. That pays once the cache no longer holds all particles.
#pragma once

#include "rows.hpp"

namespace tinydem {

inline bool isLarge(const Rows& rows) { return rows.slots() > 2048; }

inline void prefetch(const Particle& p) {
  __builtin_prefetch(&p.x);
  __builtin_prefetch(&p.w);
}

// Fetches the particles of the next block a few at a time, while the present one is worked on.
class Foresight {
 public:
  void aim(const Rows& rows, int first, int end) {
    particles = rows.particles.data();
    row = rows.order.data() + first;
    last = isLarge(rows) ? rows.order.data() + end : row;
  }

  void next(int count) {
    if (last - row < count) return;
    for (int k = 0; k < count; k++) prefetch(particles[row[k]]);
    row += count;
  }

 private:
  const Particle* particles = nullptr;
  const int* row = nullptr;
  const int* last = nullptr;
};

}  // namespace tinydem
