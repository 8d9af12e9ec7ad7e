// A log of the grains that sinks have taken. The package empties it between steps.
#pragma once

#include "../support/clump_table.hpp"

namespace tinydem {

struct Removal {
  double time;  // [T]
  std::int64_t id;
  std::int64_t clump;  // the same for a clump, and -1 for a loose sphere
  Real R, mass;        // [L], [M]
  int material, sink;
};

struct SinkRecords {
  std::vector<Removal> removals;
  std::vector<unsigned char> data;  // for each, its row of each of the user's columns

  void note(const Engine& e, int row, int sink, const Clump* clump = nullptr) {
    const Label& label = e.rows->labels[row];
    const Real R = clump ? clump->R : e.rows->particles[row].R;
    const std::int64_t id = clump ? clump->id : label.id;
    for (const Column& column : e.rows->data)
      data.insert(data.end(), column.at(row), column.at(row + 1));
    removals.push_back(
        {e.time, id, clump ? id : -1, R, e.mass(R, label.material), label.material, sink});
  }

  // After this, noting so many more cannot fail.
  void reserve(const Rows& rows, std::size_t count) {
    std::size_t width = 0;
    for (const Column& column : rows.data) width += column.width();
    makeRoom(removals, removals.size() + count);
    makeRoom(data, data.size() + count * width);
  }
};

}  // namespace tinydem
