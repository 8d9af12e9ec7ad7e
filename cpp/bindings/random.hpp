// The generator's state, as the last 624 words of its recurrence. Standard libraries all read that
// form, but not all write it, so it is found by running back from the next 624 outputs.
#pragma once

#include <array>
#include <sstream>

#include "../tinydem.hpp"

namespace tinydem::bindings {

typedef std::array<std::uint32_t, 624> Words;

inline Words getRandom(const Engine& e) {
  std::mt19937 copy = e.random;
  std::uint32_t x[2 * 624] = {};
  const auto undo = [](std::uint32_t y, int left, int right, std::uint32_t mask) {
    std::uint32_t x = y;
    for (int k = 0; k < 4; k++) x = y ^ (x << left >> right & mask);
    return x;
  };
  for (int k = 624; k < 2 * 624; k++) {
    x[k] = undo(undo(std::uint32_t(copy()), 0, 18, ~0u), 15, 0, 0xefc60000);
    x[k] = undo(undo(x[k], 7, 0, 0x9d2c5680), 0, 11, ~0u);
  }
  for (int k = 623; k >= 0; k--) {
    const std::uint32_t twisted = x[k + 624] ^ x[k + 397];
    const std::uint32_t odd = twisted >> 31;
    const std::uint32_t y = (twisted ^ odd * 0x9908b0df) << 1 | odd;
    x[k] = y & 0x80000000;
    x[k + 1] |= y & 0x7fffffff;
  }
  Words words;
  std::copy_n(x, 624, words.begin());
  return words;
}

inline void setRandom(Engine& e, const Words& state) {
  std::stringstream text;
  text.imbue(std::locale::classic());
  for (std::uint32_t word : state) text << word << ' ';
  text << 624;  // libstdc++ also wants to know that all are used up
  text >> e.random;
}

}  // namespace tinydem::bindings
