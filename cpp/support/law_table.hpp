// Finds each contact's law by its materials, and puts the laws of a batch into lanes.
#pragma once

#include "records.hpp"

namespace tinydem {

// The laws in the precision of the contacts.
template <class S>
struct LawTable {
  Array<LawOf<S>> laws;
  int width = 1;
  int sole = -1;                      // the material of all particles, if they have but one
  std::vector<std::uint16_t> bySlot;  // else each one's; clear it when slots or materials change

  int index(int a, int b) const { return a * width + b + 1; }
  const LawOf<S>* between(int a, int b) const { return &laws[index(a, b)]; }
  int materialAt(int slot) const { return sole < 0 ? bySlot[slot] : sole; }

  void noticeNewSlots(const Rows& rows) {
    if (sole >= 0) return;
    makeRoom(bySlot, rows.slots());
    for (int slot = int(bySlot.size()); slot < rows.slots(); slot++)
      bySlot.push_back(std::uint16_t(rows.labelAt(slot).material));
  }
};

// Mostly all lanes have one law, and the same as in the last batch. That one is kept.
template <class T>
class BatchLaws {
 public:
  typedef LawOf<typename T::Number> One;

  void reset(bool usesExtended) {
    kept = nullptr;
    extended = usesExtended;
  }

  const LawOf<T>* forAll(const One* law) {
    if (law != kept) keep(law);
    return &lanes[BATCH];
  }

  // Lane k of the batch's group g gets laws[indices[k]]. Groups must come in order.
  const LawOf<T>* forGroup(int g, const One* laws, const int* indices) {
    int differ = 0;
    TINYDEM_UNROLL for (int k = 1; k < T::COUNT; k++) differ |= indices[k] ^ indices[0];
    if (!differ && (g == 0 || laws + indices[0] == kept)) return forAll(laws + indices[0]);
    gatherLaws(lanes[g], extended, [&](int k) { return laws + indices[k]; });
    return &lanes[g];
  }

 private:
  Array<LawOf<T>> lanes = Array<LawOf<T>>(BATCH + 1);
  const One* kept = nullptr;
  bool extended = false;

  TINYDEM_COLD void keep(const One* law) {
    lanes[BATCH] = as<T>(*law);
    kept = law;
  }
};

}  // namespace tinydem
