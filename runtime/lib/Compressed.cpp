// Compressed levels: building them point by point, appending generations, and comparing them.

#include "Runtime.h"

#include <algorithm>

namespace edge {
namespace {

bool hasDenseTop(const Tensor &tensor) { return tensor.type.format == kRows; }

i64 lastCoordinate(const Tensor &tensor, int level) {
  i64 last = tensor.entries[level] - 1;
  return level == 0 && hasDenseTop(tensor) ? last : load(tensor.coordinates[level], tensor.type.coordinateBytes, last);
}

void put(Context &context, void *&array, i64 bytes, i64 at, i64 value) {
  reserve(context, array, (at + 1) * bytes);
  store(array, bytes, at, value);
}

/// Makes the rows from the last one in use up to `end` empty.
void closeRows(Context &context, Tensor &tensor, i64 end) {
  reserve(context, tensor.positions[1], (end + 1) * tensor.type.positionBytes);
  for (i64 row = tensor.entries[0]; row < end; ++row)
    store(tensor.positions[1], tensor.type.positionBytes, row + 1, tensor.entries[1]);
}

bool sameValues(const Tensor &left, const Tensor &right, i64 begin, i64 count) {
  const Type &type = left.type;
  const char *a = left.values + begin * type.valueBytes, *b = right.values + begin * type.valueBytes;
  if (!type.valueBytes || !memcmp(a, b, count * type.valueBytes))
    return true;
  for (i64 at = 0; at < count * type.valueBytes; at += type.valueBytes)
    if (!type.same(a + at, b + at))
      return false;
  return true;
}

} // namespace

void allocateLevels(Context &context, Tensor &tensor) {
  for (int level = hasDenseTop(tensor); level < tensor.type.rank; ++level) {
    tensor.positions[level] = allocate(context, 2, tensor.type.positionBytes, true);
    tensor.coordinates[level] = allocate(context, 1, tensor.type.coordinateBytes);
  }
  tensor.values = static_cast<char *>(allocate(context, 1, tensor.type.valueBytes));
}

void push(Context &context, Tensor &tensor, const i64 *point, const void *value) {
  const Type &type = tensor.type;
  int level = 0;
  while (tensor.count && level < type.rank - 1 && point[level] == lastCoordinate(tensor, level))
    ++level;
  if (level == 0 && hasDenseTop(tensor)) {
    closeRows(context, tensor, point[0] + 1);
    tensor.entries[level++] = point[0] + 1;
  }
  for (; level < type.rank; ++level) {
    put(context, tensor.coordinates[level], type.coordinateBytes, tensor.entries[level]++, point[level]);
    put(context, tensor.positions[level], type.positionBytes, level ? tensor.entries[level - 1] : 1, tensor.entries[level]);
  }
  void *values = tensor.values;
  reserve(context, values, (tensor.count + 1) * type.valueBytes);
  tensor.values = static_cast<char *>(values);
  copyValue(tensor.values + tensor.count++ * type.valueBytes, value, type.valueBytes);
}

void seal(Context &context, Tensor &tensor) {
  if (hasDenseTop(tensor))
    closeRows(context, tensor, tensor.shape[0]);
}

/// Adds `slice` at the leading coordinates `generation` to a history that the caller owns, and returns the history.
EDGE_EXPORT Tensor *edge_append(Context *context, const char *site, Tensor *history, const i64 *generation, Tensor *slice) {
  const Type &type = history->type;
  int leading = type.rank - slice->type.rank;
  if (std::any_of(generation, generation + leading, [](i64 coordinate) { return coordinate < 0; }))
    return history;
  i64 point[kMaxRanks], last[kMaxRanks];
  for (int rank = 0; rank < leading; ++rank) {
    if (generation[rank] >= (type.coordinateBytes == 8 ? INT64_MAX : INT32_MAX - 1))
      stop(*context, kNeedsGeneralCode);
    point[rank] = generation[rank];
    last[rank] = history->count ? lastCoordinate(*history, rank) : -1;
    history->shape[rank] = std::max(history->shape[rank], generation[rank] + 1);
  }
  enter(*context, site, type.rank, history->shape);
  auto pushSlice = [&](Tensor &target) {
    forEachPoint(*slice, [&](const i64 *coordinates, const void *value) {
      std::copy_n(coordinates, slice->type.rank, point + leading);
      if (std::equal(point + leading, point + type.rank, target.shape + leading, [](i64 c, i64 size) { return c < size; }))
        push(*context, target, point, value);
    });
  };
  if (std::lexicographical_compare(last, last + leading, generation, generation + leading)) {
    pushSlice(*history);
    seal(*context, *history);
    return history;
  }
  // Not the newest generation, so the history is built again around it.
  seal(*context, *history);
  Tensor *merged = create(*context, type, history->shape);
  bool placed = false;
  forEachPoint(*history, [&](const i64 *coordinates, const void *value) {
    if (!placed && !std::lexicographical_compare(coordinates, coordinates + leading, generation, generation + leading)) {
      if (std::equal(generation, generation + leading, coordinates) && occupancy(*slice)) {
        report(*context, site, "a generation is written twice");
        stop(*context, kFailed);
      }
      pushSlice(*merged);
      placed = true;
    }
    push(*context, *merged, coordinates, value);
  });
  seal(*context, *merged);
  releaseTensor(*context, history);
  return merged;
}

/// Whether two tensors of one type and format have the same points.
EDGE_EXPORT i64 edge_equal(Context *context, Tensor *left, Tensor *right) {
  const Type &type = left->type;
  if (left == right || occupancy(*left) != occupancy(*right))
    return left == right;
  bool sameShape = std::equal(left->shape, left->shape + type.rank, right->shape), equal = true;
  if (type.format == kBitmap && sameShape) {
    forEachWord(*left, [&](i64 word) {
      equal = equal && left->bits[0][word] == right->bits[0][word] &&
              sameValues(*left, *right, word * 64, std::min<i64>(64, left->shape[0] - word * 64));
    });
    return equal;
  }
  if (type.format == kFibers || (type.format == kRows && sameShape)) {
    for (int level = hasDenseTop(*left); level < type.rank && equal; ++level) {
      i64 parents = level == 0 ? 1 : level == 1 && hasDenseTop(*left) ? left->shape[0] : left->entries[level - 1];
      equal = left->entries[level] == right->entries[level] &&
              !memcmp(left->positions[level], right->positions[level], (parents + 1) * type.positionBytes) &&
              !memcmp(left->coordinates[level], right->coordinates[level], left->entries[level] * type.coordinateBytes);
    }
    return equal && sameValues(*left, *right, 0, left->count);
  }
  Type fibers = type;
  fibers.format = kFibers;
  fibers.positionBytes = fibers.coordinateBytes = 8;
  Tensor *a = convert(*context, *left, fibers), *b = convert(*context, *right, fibers);
  equal = edge_equal(context, a, b);
  destroy(a);
  destroy(b);
  return equal;
}

} // namespace edge
