// Grains that pass to another rank, with their springs and their data. Between ranks, and between
// the parts of a checkpoint, contacts go by the ids of their particles.
#pragma once

#include <tuple>

#include "copies.hpp"

namespace tinydem {

struct Travelling {   // a contact
  std::int64_t i, j;  // ids; j is -1 at a wall
  int wall, element;
  Vec gap;
  Memory memory;
  bool operator<(const Travelling& b) const { return std::tie(i, j) < std::tie(b.i, b.j); }
};

class Migration {
 public:
  std::vector<Travelling> waiting;  // for both of their particles to be here

  // Takes out the rows whose `destination` is not `here`, and returns a message for each rank.
  // `data` lists the user's columns in an order that all ranks share.
  std::vector<Message> depart(Engine& e, const int* destination, int here, int ranks,
                              const std::vector<int>& data) {
    Rows& rows = *e.rows;
    std::vector<std::vector<int>> leaving(ranks);
    std::vector<int> all;
    for (int row = 0; row < rows.owned(); row++) {
      if (destination[row] == here) continue;
      leaving[destination[row]].push_back(row);
      all.push_back(row);
    }
    std::vector<Message> messages(ranks);
    if (all.empty()) return messages;
    if (all.size() > MANY) giveBack();
    collect(e, all);
    std::vector<std::vector<Travelling>> contacts(ranks);
    for (const Travelling& c : waiting) {
      for (std::int64_t id : {c.i, c.j}) {
        const int row = ownRow(rows, id);
        if (row != GONE && destination[row] != here) contacts[destination[row]].push_back(c);
      }
    }
    std::vector<std::vector<Clump>> clumps(ranks);
    e.clumps->index();
    for (int k = 0; k < e.clumps->size(); k++)
      clumps[destination[e.clumps->table[k].first]].push_back(e.clumps->table[k]);
    const std::vector<Column*> columns = columnsOf(e, data);
    for (int rank = 0; rank < ranks; rank++) {
      if (leaving[rank].empty()) continue;
      putAll(messages[rank], contacts[rank]);
      putAll(messages[rank], clumps[rank]);
      release(contacts[rank]);
      messages[rank].reserve(messages[rank].size() + leaving[rank].size() * widthOf(columns));
      for (int row : leaving[rank])
        for (const Column* column : columns) put(messages[rank], column->at(row), column->width());
    }
    rows.remove(all);
    e.clumps->index();
    return messages;
  }

  // Puts the newcomers among the rows, in the order of their ids.
  void arrive(Engine& e, std::vector<Reader> messages, const std::vector<int>& data) {
    Rows& rows = *e.rows;
    const std::vector<Column*> columns = columnsOf(e, data);
    std::vector<Clump> clumps;
    std::vector<std::pair<std::int64_t, const unsigned char*>> newcomers;
    for (Reader& message : messages) {
      getAll(message, waiting);
      getAll(message, clumps);
      for (; message.next != message.end; message.next += widthOf(columns)) {
        Label label;
        std::memcpy(&label, message.next, sizeof label);
        newcomers.emplace_back(label.id, message.next);
      }
    }
    if (newcomers.empty()) return;
    if (newcomers.size() > MANY) giveBack();
    std::sort(newcomers.begin(), newcomers.end());
    std::vector<int> places;
    for (const auto& one : newcomers)
      places.push_back(rowFor(rows, one.first) + int(places.size()));
    e.neighbors->stale = true;
    rows.insert(places);
    for (std::size_t k = 0; k < places.size(); k++) {
      Reader record = {newcomers[k].second, nullptr};
      for (const Column* column : columns) record.get(column->at(places[k]), column->width());
    }
    e.sweeps->enlist(int(places.size()));
    if (int(places.size()) > rows.size() / 8) e.sweeps->nextSort = e.steps;
    if (clumps.empty()) return;
    clumps.insert(clumps.end(), e.clumps->table.data(), e.clumps->table.data() + e.clumps->size());
    std::sort(clumps.begin(), clumps.end(),
              [](const Clump& a, const Clump& b) { return a.id < b.id; });
    const NoDenormals guard;
    e.clumps->adopt(clumps);
  }

  // Gives the waiting contacts to the sweeps, once the copies are renewed. Others' are forgotten.
  void settle(Engine& e) {
    if (waiting.empty()) return;
    const Rows& rows = *e.rows;
    std::vector<int> slotOfRow(rows.size());
    std::unordered_map<std::int64_t, int> copies;
    for (int slot = 0; slot < rows.slots(); slot++) {
      if (rows.order[slot] != GONE) slotOfRow[rows.order[slot]] = slot;
      if (rows.isCopy(slot)) copies[rows.labelAt(slot).id] = slot;
    }
    const auto slotOf = [&](std::int64_t id) {
      const int row = ownRow(rows, id);
      return row != GONE ? slotOfRow[row] : copies.count(id) ? copies[id] : GONE;
    };
    std::stable_sort(waiting.begin(), waiting.end());
    std::vector<SavedPair> pairs;
    std::vector<SavedTouch> touches;
    for (auto c = waiting.begin(); c != waiting.end(); ++c) {
      const int i = slotOf(c->i);
      const int j = slotOf(c->j);
      if (i == GONE) continue;
      if (c->j < 0 && !rows.isCopy(i))
        touches.push_back({i, c->wall, c->element, c->gap, c->memory});
      const bool again = c != waiting.begin() && !(c[-1] < *c);
      if (j == GONE || again || (rows.isCopy(i) && rows.isCopy(j))) continue;
      pairs.push_back({std::max(i, j), std::min(i, j), i > j ? c->memory : reversed(c->memory)});
    }
    std::stable_sort(touches.begin(), touches.end(),
                     [](const SavedTouch& a, const SavedTouch& b) { return a.i < b.i; });
    release(waiting);
    e.sweeps->addContacts(pairs, touches);
  }

  // A pair waits as seen from its higher id.
  void add(Travelling c) {
    if (c.i < c.j) c = {c.j, c.i, 0, 0, {}, reversed(c.memory)};
    waiting.push_back(c);
  }

 private:
  static const std::size_t MANY = 20000;  // So many grains on the move set a rank's peak of memory.

  static Memory reversed(Memory memory) {
    memory.us = -memory.us;
    return memory;
  }

  static int rowFor(const Rows& rows, std::int64_t id) {
    const Label* labels = rows.labels.data();
    const auto before = [](const Label& label, std::int64_t id) { return label.id < id; };
    return int(std::lower_bound(labels, labels + rows.owned(), id, before) - labels);
  }

  static int ownRow(const Rows& rows, std::int64_t id) {
    const int row = rowFor(rows, id);
    return row < rows.owned() && rows.labels[row].id == id ? row : GONE;
  }

  void collect(Engine& e, const std::vector<int>& leaving) {
    const Rows& rows = *e.rows;
    std::vector<bool> leaves(rows.size());
    for (int row : leaving) leaves[row] = true;
    std::vector<SavedPair> pairs;
    std::vector<SavedTouch> touches;
    e.sweeps->saveContactsOf(leaves, pairs, touches);
    for (const SavedPair& p : pairs)
      add({rows.labelAt(p.i).id, rows.labelAt(p.j).id, 0, 0, {}, p.memory});
    for (const SavedTouch& t : touches)
      add({rows.labelAt(t.i).id, -1, t.wall, t.element, t.gap, t.memory});
  }

  static std::vector<Column*> columnsOf(Engine& e, const std::vector<int>& data) {
    if (e.clumps->nextId) e.clumps->reserve(0, 0);
    Rows& rows = *e.rows;
    std::vector<Column*> columns = {&rows.labels, &rows.particles};
    if (rows.applied) columns.push_back(rows.applied.get());
    if (rows.members) columns.push_back(rows.members.get());
    for (int k : data) columns.push_back(&rows.data.at(k));
    return columns;
  }

  static std::size_t widthOf(const std::vector<Column*>& columns) {
    std::size_t width = 0;
    for (const Column* column : columns) width += column->width();
    return width;
  }

  template <class T>
  static void putAll(Message& message, const std::vector<T>& list) {
    const std::size_t count = list.size();
    put(message, &count, sizeof count);
    put(message, list.data(), count * sizeof(T));
  }

  template <class T>
  static void getAll(Reader& message, std::vector<T>& list) {
    std::size_t count;
    message.get(&count, sizeof count);
    list.resize(list.size() + count);
    if (count) message.get(&list[list.size() - count], count * sizeof(T));
  }
};

}  // namespace tinydem
