// From unordered points to compressed levels.

#include "Runtime.h"

#include <algorithm>
#include <numeric>

namespace edge {
namespace {

struct Keyed {
  u64 key;
  i64 index;
};

int bitsFor(i64 size) { return size <= 1 ? 0 : 64 - __builtin_clzll(size - 1); }

void radixSort(Keyed *&items, Keyed *&spare, i64 count, int bits) {
  constexpr int kDigit = 11;
  for (int shift = 0; shift < bits; shift += kDigit) {
    i64 starts[(1 << kDigit) + 1] = {};
    auto digit = [&](const Keyed &item) { return item.key >> shift & ((1 << kDigit) - 1); };
    for (i64 at = 0; at < count; ++at)
      ++starts[digit(items[at]) + 1];
    std::partial_sum(starts, starts + (1 << kDigit), starts);
    for (i64 at = 0; at < count; ++at)
      spare[starts[digit(items[at])]++] = items[at];
    std::swap(items, spare);
  }
}

/// The points' indices in stable ascending order, or null if they are in order already.
Keyed *sortedOrder(Context &context, const Tensor &tensor, const Columns &points) {
  const Type &type = tensor.type;
  auto coordinate = [&](int rank, i64 at) { return load(points.data[1 + rank], type.coordinateBytes, at); };
  auto before = [&](i64 a, i64 b) {
    for (int rank = 0; rank < type.rank; ++rank)
      if (coordinate(rank, a) != coordinate(rank, b))
        return coordinate(rank, a) < coordinate(rank, b);
    return a < b;
  };
  i64 count = points.count, ordered = 1;
  while (ordered < count && before(ordered - 1, ordered))
    ++ordered;
  if (ordered >= count)
    return nullptr;
  auto *items = static_cast<Keyed *>(allocate(context, count, sizeof(Keyed)));
  for (i64 at = 0; at < count; ++at)
    items[at].index = at;
  if (count < 1024) {
    std::sort(items, items + count, [&](const Keyed &a, const Keyed &b) { return before(a.index, b.index); });
    return items;
  }
  auto *spare = static_cast<Keyed *>(allocate(context, count, sizeof(Keyed)));
  // From the last rank, as many ranks at a time as fit in a key.
  for (int end = type.rank, begin; end > 0; end = begin) {
    int bits = 0;
    for (begin = end; begin > 0 && bits + bitsFor(tensor.shape[begin - 1]) <= 64;)
      bits += bitsFor(tensor.shape[--begin]);
    for (i64 at = 0; at < count; ++at) {
      items[at].key = 0;
      for (int rank = begin; rank < end; ++rank)
        items[at].key = items[at].key << bitsFor(tensor.shape[rank]) | coordinate(rank, items[at].index);
    }
    radixSort(items, spare, count, bits);
  }
  release(spare);
  return items;
}

} // namespace

void assemble(Context &context, Tensor &tensor, const Columns &points, Fold fold) {
  const Type &type = tensor.type;
  Keyed *order = sortedOrder(context, tensor, points);
  alignas(16) u64 state[kMaxMembers], incoming[kMaxMembers];
  i64 current[kMaxRanks], point[kMaxRanks];
  auto finishPoint = [&] {
    if (!fold || !type.isEmpty(state))
      push(context, tensor, current, state);
  };
  for (i64 k = 0; k < points.count; ++k) {
    i64 at = order ? order[k].index : k;
    for (int rank = 0; rank < type.rank; ++rank)
      point[rank] = load(points.data[1 + rank], type.coordinateBytes, at);
    bool collides = k > 0 && std::equal(point, point + type.rank, current);
    if (k > 0 && !collides)
      finishPoint();
    std::copy_n(point, type.rank, current);
    copyValue(collides ? incoming : state, static_cast<char *>(points.data[0]) + at * type.valueBytes, type.valueBytes);
    if (collides && fold)
      fold(&context, state, incoming);
  }
  if (points.count)
    finishPoint();
  seal(context, tensor);
  release(order);
}

} // namespace edge
