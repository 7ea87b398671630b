// Keys in two unordered piles, for a vector that is searched by a threshold: those up to a pivot, and the rest.
//
// One array holds both, the near pile from its front and the far one from its back, and each coordinate knows its
// slot. A search scans only the near pile. The pivot moves so that this costs about as much as refilling it does.

#include "Runtime.h"

#include <algorithm>
#include <cmath>

namespace edge {
namespace {

constexpr i64 kAbsent = INT64_MAX;

i64 pick(i64 flag, i64 ifSet, i64 ifClear) { return ifClear ^ ((ifSet ^ ifClear) & -flag); }

struct State {
  i64 nearEnd, farBegin, pivot;
  i64 searches, hits; // since the pivot last moved
};

class Piles {
public:
  explicit Piles(const Tensor &heap)
      : slots(reinterpret_cast<int32_t *>(heap.values)), keys(static_cast<i64 *>(heap.positions[0])),
        owners(static_cast<int32_t *>(heap.coordinates[0])), state(*static_cast<State *>(heap.positions[1])),
        size(heap.shape[0]) {}

  /// Gives the change in the number of keys. Which case applies is as good as random, so none gets a branch:
  /// a step that is not needed works on the spare slot and coordinate past the end.
  i64 set(i64 coordinate, i64 key) {
    i64 slot = slots[coordinate] - 1, had = slot >= 0, has = key != kAbsent;
    i64 leavesNear = had & (slot < state.nearEnd), joinsNear = has & (key <= state.pivot);
    state.nearEnd -= leavesNear;
    i64 last = pick(had, pick(leavesNear, state.nearEnd, state.farBegin), size);
    state.farBegin += had - leavesNear - (has - joinsNear);
    place(pick(had, slot, size), owners[last], keys[last]);
    slots[coordinate] = 0;
    place(pick(has, pick(joinsNear, state.nearEnd, state.farBegin), size), pick(has, coordinate, size), key);
    state.nearEnd += joinsNear;
    return has - had;
  }

  void markUpTo(i64 bound, Tensor &marks) {
    rebalance(bound);
    // In pieces, so that the scan has no branch that depends on a key.
    constexpr i64 kPiece = 256;
    for (i64 begin = 0; begin < state.nearEnd; begin += kPiece) {
      int32_t found[kPiece];
      i64 count = 0;
      for (i64 slot = begin, end = std::min(begin + kPiece, state.nearEnd); slot < end; ++slot) {
        found[count] = owners[slot];
        count += keys[slot] <= bound;
      }
      std::for_each(found, found + count, [&](int32_t coordinate) { mark(marks, coordinate); });
      state.hits += count;
    }
    ++state.searches;
  }

  void markLeast(Tensor &marks) {
    if (state.nearEnd == 0)
      movePivot(INT64_MIN);
    i64 least[4] = {kAbsent, kAbsent, kAbsent, kAbsent}, slot = 0;
    for (; slot + 4 <= state.nearEnd; slot += 4)
      for (int lane = 0; lane < 4; ++lane)
        least[lane] = std::min(least[lane], keys[slot + lane]);
    for (; slot < state.nearEnd; ++slot)
      least[0] = std::min(least[0], keys[slot]);
    i64 key = *std::min_element(least, least + 4);
    // The greatest key that can be stored also stands for the one above it, so its ties are all marked.
    if (key == kAbsent - 1)
      markUpTo(key, marks);
    else if (key != kAbsent)
      mark(marks, owners[std::find(keys, keys + state.nearEnd, key) - keys]);
  }

private:
  void place(i64 slot, i64 coordinate, i64 key) {
    keys[slot] = key;
    owners[slot] = coordinate;
    slots[coordinate] = slot + 1;
  }

  i64 farCount() const { return size - state.farBegin; }

  /// The size of the near pile at which scans and refills cost the same.
  i64 wantedNear() const {
    double hitsPerSearch = (state.hits + 1.0) / (state.searches + 1);
    return 64 + std::sqrt(hitsPerSearch * (state.nearEnd + farCount()));
  }

  void rebalance(i64 bound) {
    if (bound > state.pivot || (state.searches % 16 == 15 && state.nearEnd > 4 * wantedNear()))
      movePivot(bound);
  }

  /// To a key that about `wantedNear` do not exceed, judged by a sample, or to `lowest` if that is more.
  void movePivot(i64 lowest) {
    constexpr i64 kSamples = 256;
    i64 total = state.nearEnd + farCount(), count = std::min(total, kSamples), sample[kSamples];
    for (i64 k = 0; k < count; ++k) {
      i64 rank = k * total / count;
      sample[k] = keys[rank < state.nearEnd ? rank : rank - state.nearEnd + state.farBegin];
    }
    i64 pivot = lowest;
    if (count) {
      i64 *chosen = sample + std::min(wantedNear() * count / total, count - 1);
      std::nth_element(sample, chosen, sample + count);
      pivot = std::max(pivot, *chosen);
    }
    i64 previous = std::exchange(state.pivot, pivot);
    // A key that moves is replaced by one that has been seen, so neither loop skips any.
    for (i64 slot = state.nearEnd - 1; pivot < previous && slot >= 0; --slot)
      if (keys[slot] > pivot)
        set(owners[slot], keys[slot]);
    for (i64 slot = state.farBegin; pivot > previous && slot < size; ++slot)
      if (keys[slot] <= pivot)
        set(owners[slot], keys[slot]);
    state.searches = state.hits = 0;
  }

  int32_t *slots; // one more than each coordinate's slot, or 0
  i64 *keys;
  int32_t *owners;
  State &state;
  i64 size;
};

} // namespace

void allocatePiles(Context &context, Tensor &heap) {
  i64 size = heap.shape[0];
  heap.values = static_cast<char *>(allocate(context, size + 1, sizeof(int32_t), true));
  heap.positions[0] = allocate(context, size + 1, sizeof(i64));
  heap.coordinates[0] = allocate(context, size + 1, sizeof(int32_t));
  static_cast<int32_t *>(heap.coordinates[0])[size] = size;
  static_cast<i64 *>(heap.positions[0])[size] = kAbsent;
  heap.positions[1] = allocate(context, 1, sizeof(State));
  *static_cast<State *>(heap.positions[1]) = {0, size, INT64_MIN, 0, 0};
}

EDGE_EXPORT void edge_set_piled_key(Tensor *heap, i64 coordinate, i64 key) {
  heap->count += Piles(*heap).set(coordinate, key);
}

EDGE_EXPORT void edge_mark_piled_up_to(const Tensor *heap, i64 bound, Tensor *marks) {
  Piles(*heap).markUpTo(bound, *marks);
}

EDGE_EXPORT void edge_mark_piled_least(Context *, const Tensor *heap, Tensor *marks) { Piles(*heap).markLeast(*marks); }

} // namespace edge
