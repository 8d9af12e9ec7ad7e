// Lists and contacts are kept by blocks of consecutive slots. A pair belongs to the block of its
// higher slot. A block is small enough for the cache, and is the unit of work of a thread.
#pragma once

#include <cstdint>

namespace tinydem {

const int BLOCK = 256;
inline int blocksOf(int slots) { return (slots + BLOCK - 1) / BLOCK; }

struct Pair {
  int i, j;  // slots, i > j
  std::int64_t key() const { return std::int64_t(i) * (std::int64_t(1) << 32) + j; }
  bool operator<(const Pair& other) const { return key() < other.key(); }
  bool operator==(const Pair& other) const { return (i == other.i) & (j == other.j); }
};

}  // namespace tinydem
