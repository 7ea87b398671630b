// A tournament heap: each key stays at its coordinate, and each node above holds the least of eight.
// Nothing moves, so lowering a key costs a few stores, and ties go to the smallest coordinate.

#include "Runtime.h"

#include <algorithm>

namespace edge {
namespace {

constexpr i64 kFan = 8, kAbsent = INT64_MAX;

i64 *levelOf(const Tensor &heap, int level) {
  return level ? static_cast<i64 *>(heap.positions[level]) : reinterpret_cast<i64 *>(heap.values);
}

int height(const Tensor &heap) { return heap.entries[0]; }

i64 leastOf(const i64 *keys) {
  return std::min(std::min(std::min(keys[0], keys[1]), std::min(keys[2], keys[3])),
                  std::min(std::min(keys[4], keys[5]), std::min(keys[6], keys[7])));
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

} // namespace

void allocateTree(Context &context, Tensor &heap) {
  int level = 0;
  for (i64 nodes = heap.shape[0]; level == 0 || nodes > 1;) {
    nodes = (nodes + kFan - 1) / kFan;
    i64 padded = (nodes / kFan + 1) * kFan;
    heap.positions[++level] = allocate(context, padded, sizeof(i64));
    std::fill_n(levelOf(heap, level), padded, kAbsent);
  }
  heap.entries[0] = level;
}

void setKey(Tensor &heap, i64 coordinate, i64 key) {
  i64 &slot = levelOf(heap, 0)[coordinate], old = slot;
  heap.count += (key != kAbsent) - (old != kAbsent);
  slot = key;
  for (int level = 1; level <= height(heap); ++level) {
    i64 &parent = levelOf(heap, level)[coordinate /= kFan];
    if (key < old ? parent <= key : parent != old)
      break;
    parent = key < old ? key : leastOf(levelOf(heap, level - 1) + coordinate * kFan);
  }
}

EDGE_EXPORT void edge_set_key(Tensor *heap, i64 coordinate, i64 key) { setKey(*heap, coordinate, key); }

EDGE_EXPORT void edge_mark_up_to(const Tensor *heap, i64 bound, Tensor *marks) {
  bound = std::min(bound, kAbsent - 1);
  if (levelOf(*heap, height(*heap))[0] <= bound)
    markUpTo(*heap, height(*heap), 0, bound, *marks);
}

EDGE_EXPORT void edge_mark_least(const Tensor *heap, Tensor *marks) {
  i64 least = levelOf(*heap, height(*heap))[0], node = 0;
  // The greatest key that can be stored also stands for the one above it, so its ties are all marked.
  if (least >= kAbsent - 1)
    return edge_mark_up_to(heap, least, marks);
  for (int level = height(*heap); level > 0; --level)
    node = node * kFan + __builtin_ctz(childrenUpTo(levelOf(*heap, level - 1) + node * kFan, least));
  mark(*marks, node);
}

} // namespace edge
