// A tournament heap: each key stays at its coordinate, and each node above holds the least of eight and whose it is.
// Nothing moves, so lowering a key costs a few stores, and ties go to the smallest coordinate.

#include "Runtime.h"

#include <algorithm>

namespace edge {
namespace {

constexpr i64 kFanBits = 3, kFan = 1 << kFanBits, kAbsent = INT64_MAX;

i64 *levelOf(const Tensor &heap, int level) {
  return level ? static_cast<i64 *>(heap.positions[level]) : reinterpret_cast<i64 *>(heap.values);
}

int32_t *winnersOf(const Tensor &heap, int level) { return static_cast<int32_t *>(heap.coordinates[level]); }

int height(const Tensor &heap) { return heap.entries[0]; }

struct Entry {
  i64 key, index;
};

/// The first of the least among `kCount` keys, by a tournament with no branches.
template <int kCount> [[gnu::always_inline]] inline Entry leastOf(const i64 *keys, i64 first) {
  if constexpr (kCount == 1) {
    return {keys[first], first};
  } else {
    Entry left = leastOf<kCount / 2>(keys, first), right = leastOf<kCount / 2>(keys, first + kCount / 2);
    i64 takesRight = -i64(right.key < left.key);
    return {std::min(left.key, right.key), left.index ^ ((left.index ^ right.index) & takesRight)};
  }
}

unsigned childrenUpTo(const i64 *keys, i64 bound) {
  unsigned children = 0;
  for (int child = 0; child < kFan; ++child)
    children |= unsigned(keys[child] <= bound) << child;
  return children;
}

void markUpTo(const Tensor &heap, int level, i64 node, i64 bound, Tensor &marks) {
  if (level == 0)
    return mark(marks, node);
  for (unsigned found = childrenUpTo(levelOf(heap, level - 1) + node * kFan, bound); found; found &= found - 1)
    markUpTo(heap, level - 1, node * kFan + __builtin_ctz(found), bound, marks);
}

Entry root(const Tensor &heap) { return {levelOf(heap, height(heap))[0], winnersOf(heap, height(heap))[0]}; }

/// Stores a key, and plays again the rounds that it may change.
void replay(Tensor &heap, i64 coordinate, i64 key) {
  i64 old = std::exchange(levelOf(heap, 0)[coordinate], key);
  for (i64 level = 1, node = coordinate >> kFanBits; key != old && level <= height(heap); ++level, node >>= kFanBits) {
    i64 &least = levelOf(heap, level)[node];
    int32_t &winner = winnersOf(heap, level)[node];
    if (key < old ? least < key || (least == key && winner < coordinate) : winner != coordinate)
      break;
    if (key < old) {
      least = key;
      winner = coordinate;
    } else {
      Entry best = leastOf<kFan>(levelOf(heap, level - 1), node * kFan);
      least = best.key;
      winner = level == 1 ? best.index : winnersOf(heap, level - 1)[best.index];
    }
  }
}

void putBack(Tensor &heap) {
  if (heap.takenOut.coordinate >= 0)
    replay(heap, std::exchange(heap.takenOut.coordinate, -1), heap.takenOut.key);
}

/// The low levels are too large to stay in the cache.
void prefetchPath(const Tensor &heap, i64 coordinate) {
  __builtin_prefetch(levelOf(heap, 0) + coordinate);
  for (int level = 1; level <= std::min(height(heap), 3); ++level) {
    __builtin_prefetch(levelOf(heap, level) + (coordinate >> kFanBits * level));
    __builtin_prefetch(winnersOf(heap, level) + (coordinate >> kFanBits * level));
  }
}

} // namespace

void allocateTree(Context &context, Tensor &heap) {
  int level = 0;
  for (i64 nodes = heap.shape[0]; level == 0 || nodes > 1;) {
    nodes = (nodes + kFan - 1) / kFan;
    i64 padded = (nodes / kFan + 1) * kFan;
    heap.positions[++level] = allocate(context, padded, sizeof(i64));
    heap.coordinates[level] = allocate(context, padded, sizeof(int32_t), true);
    std::fill_n(levelOf(heap, level), padded, kAbsent);
  }
  heap.entries[0] = level;
  heap.takenOut.coordinate = -1;
}

EDGE_EXPORT void edge_set_key(Tensor *heap, i64 coordinate, i64 key) {
  bool wasOut = coordinate == heap->takenOut.coordinate;
  heap->count += (key != kAbsent) - (wasOut || levelOf(*heap, 0)[coordinate] != kAbsent);
  if (wasOut)
    heap->takenOut.coordinate = -1;
  replay(*heap, coordinate, key);
}

EDGE_EXPORT void edge_mark_up_to(Tensor *heap, i64 bound, Tensor *marks) {
  putBack(*heap);
  bound = std::min(bound, kAbsent - 1);
  if (root(*heap).key <= bound)
    markUpTo(*heap, height(*heap), 0, bound, *marks);
}

/// The winner nearly always leaves the heap next. Taking it out now shows who follows, a generation ahead of time.
EDGE_EXPORT void edge_mark_least(Context *context, Tensor *heap, Tensor *marks) {
  putBack(*heap);
  Entry winner = root(*heap);
  // The greatest key that can be stored also stands for the one above it, so its ties are all marked.
  if (winner.key >= kAbsent - 1)
    return edge_mark_up_to(heap, winner.key, marks);
  mark(*marks, winner.index);
  heap->takenOut = {winner.index, winner.key};
  replay(*heap, winner.index, kAbsent);
  prefetchPath(*heap, context->upcoming = root(*heap).index);
}

} // namespace edge
