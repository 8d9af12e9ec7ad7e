// The particles, and all that follows them when they come and go.
//
// A particle has two numbers. Its row is its place in the columns, in order of creation, which is
// what users see. Its slot is its place in `order`, which follows space, and is what lists and
// contacts go by. A removal closes up the rows at once, and leaves a slot empty until the next
// sort. On one of several ranks, the last rows are copies of other ranks' particles.
#pragma once

#include <cstring>
#include <limits>
#include <numeric>

#include "../tinydem.hpp"
#include "memory.hpp"

namespace tinydem {

// Some bytes for each row, and for a row -1 before the first. Views share the buffer. Growth moves
// to a new one, so a view never dangles.
class Column {
 public:
  typedef Array<unsigned char> Buffer;

  explicit Column(std::size_t width, int size = 0)
      : bytes(width), buffer(std::make_shared<Buffer>((size + std::size_t(1)) * width)) {
    first = buffer->data() + width;
  }
  std::size_t width() const { return bytes; }
  unsigned char* at(std::ptrdiff_t row) const { return first + row * std::ptrdiff_t(bytes); }
  std::shared_ptr<Buffer> owner() const { return buffer; }

  void reserve(int size) {
    const std::size_t needed = (size + std::size_t(1)) * bytes;
    if (needed <= buffer->capacity()) return;
    const auto larger = std::make_shared<Buffer>();
    larger->reserve(std::max(needed, 2 * buffer->size()));
    larger->resize(buffer->size());
    std::memcpy(larger->data(), buffer->data(), buffer->size());
    buffer = larger;
    first = buffer->data() + bytes;
  }

  // New rows are zero. Room for them must have been reserved.
  void resize(int size) { buffer->resize((size + std::size_t(1)) * bytes); }

  // Makes zeroed rows, which ascend and are numbered as they will be. Room must have been reserved.
  void insert(const std::vector<int>& rows, int size) {
    const int count = int(rows.size());
    resize(size + count);
    for (int k = count - 1, next = size + count; k >= 0; next = rows[k--]) {
      std::memmove(at(rows[k] + 1), at(rows[k] - k), (next - rows[k] - 1) * bytes);
      std::memset(at(rows[k]), 0, bytes);
    }
  }

  void remove(const std::vector<int>& rows, int size) {
    for (int k = 0, count = int(rows.size()); k < count; k++) {
      const int next = k + 1 < count ? rows[k + 1] : size;
      std::memmove(at(rows[k] - k), at(rows[k] + 1), (next - rows[k] - 1) * bytes);
    }
    resize(size - int(rows.size()));
  }

 protected:
  std::size_t bytes;
  std::shared_ptr<Buffer> buffer;
  unsigned char* first;
};

template <class T>
struct ColumnOf : Column {
  explicit ColumnOf(int size = 0) : Column(sizeof(T), size) {}
  T* data() const { return reinterpret_cast<T*>(first); }
  T& operator[](int row) const { return data()[row]; }
};

const int GONE = -1;  // the row of an empty slot: a particle that touches nothing

inline bool isFinite(const Particle& p) {
  return std::isfinite(dot(p.x + p.v + p.w + p.q.v, {1, 1, 1}) + p.q.s + p.R);
}

struct Fault {  // thrown when the state allows no further step
  enum Kind { INVALID, COINCIDENT, CROWDED, INVALID_CLUMP, TORN, TWICE, NARROW, WIDE } kind;
  int i, j;  // rows, or for the last two an axis of the cell
};

class Rows {
 public:
  ColumnOf<Particle> particles;
  ColumnOf<Label> labels;
  std::unique_ptr<ColumnOf<Load>> applied;  // null until it is used
  std::unique_ptr<Column> members;          // likewise; see clump_table.hpp
  std::vector<Column> data;                 // the user's own
  std::vector<int> order;                   // the row in each slot
  std::int64_t nextId = 0;
  int copies = 0;
  std::int64_t layout = 0;  // counts the changes of rows and slots, other than growth

  Rows() {
    particles[GONE].R = std::numeric_limits<Real>::quiet_NaN();
    particles[GONE].q.s = 1;
  }
  int size() const { return count; }
  int owned() const { return count - copies; }
  bool isCopy(int slot) const { return copies && order[slot] >= owned(); }
  int slots() const { return int(order.size()); }
  const Particle& at(int slot) const { return particles[order[slot]]; }
  const Label& labelAt(int slot) const { return labels[order[slot]]; }

  void reserve(int more) {
    makeRoom(order, order.size() + more);
    forColumns([&](Column& column) { column.reserve(count + more); });
  }

  // Adds zeroed rows after its own, with new ids and slots. If memory runs out, nothing has
  // changed.
  void grow(int more) {
    const int first = owned();
    if (copies) {
      std::vector<int> rows(more);
      std::iota(rows.begin(), rows.end(), first);
      insert(rows);
    } else {
      append(more);
    }
    for (int row = first; row < first + more; row++) labels[row].id = nextId++;
  }

  // Adds zeroed rows at the very end, with new slots.
  void append(int more) {
    reserve(more);
    forColumns([&](Column& column) { column.resize(count + more); });
    for (; more > 0; more--) order.push_back(count++);
  }

  // The same anywhere, as in Column::insert.
  void insert(const std::vector<int>& rows) {
    if (rows.empty()) return;
    reserve(int(rows.size()));
    const int first = rows[0];
    std::vector<int> moved(count - first);
    for (int row = first, k = 0; row < count; row++) {
      while (k < int(rows.size()) && rows[k] <= row + k) k++;
      moved[row - first] = row + k;
    }
    for (int& row : order)
      if (row >= first) row = moved[row - first];
    order.insert(order.end(), rows.begin(), rows.end());
    forColumns([&](Column& column) { column.insert(rows, count); });
    count += int(rows.size());
    layout++;
  }

  // Removes rows, which must ascend.
  void remove(const std::vector<int>& rows) {
    if (rows.empty()) return;
    const int first = rows[0];
    if (rows.size() == 1) {
      for (int& row : order) row = row == first ? GONE : row - (row > first);
    } else {
      std::vector<int> moved(count - first);
      for (int row : rows) moved[row - first] = GONE;
      int next = first;
      for (int& row : moved) row = row == GONE ? GONE : next++;
      for (int& row : order)
        if (row >= first) row = moved[row - first];
    }
    forColumns([&](Column& column) { column.remove(rows, count); });
    count -= int(rows.size());
    layout++;
  }

  // Removes the copy in a slot at once. The last row, whose slot is `last`, takes its row.
  void dropCopy(int slot, int last) {
    const int row = order[slot];
    count--;
    copies--;
    forColumns([&](Column& column) {
      std::memmove(column.at(row), column.at(count), column.width());
      column.resize(count);
    });
    order[last] = row;
    order[slot] = GONE;
    layout++;
  }

 private:
  int count = 0;

  template <class Visit>
  void forColumns(const Visit& visit) {
    visit(particles);
    visit(labels);
    if (applied) visit(*applied);
    if (members) visit(*members);
    for (Column& column : data) visit(column);
  }
};

}  // namespace tinydem
