// Other layouts of a tensor, which it keeps: its ranks in another order, or a host's arrays in a program's format.

#include "Runtime.h"

#include <algorithm>
#include <pthread.h>

namespace edge {
namespace {

constexpr u64 kSameOrder = 0xFEDCBA9876543210, kTransposed = 0x01;

// Several calls may derive layouts of one host tensor at once.
pthread_mutex_t layoutsLock = PTHREAD_MUTEX_INITIALIZER;

Tensor *findLayout(Tensor &owner, const Type &type, u64 order) {
  for (Tensor *layout = __atomic_load_n(&owner.layouts, __ATOMIC_ACQUIRE); layout; layout = layout->nextLayout)
    if (layout->order == order && !memcmp(&layout->type, &type, sizeof type))
      return layout;
  return nullptr;
}

Tensor *keepLayout(Tensor &owner, Tensor *layout, u64 order) {
  if (owner.references == 0)
    detachTensor(layout);
  layout->order = order;
  pthread_mutex_lock(&layoutsLock);
  Tensor *rival = findLayout(owner, layout->type, order);
  if (!rival) {
    layout->nextLayout = owner.layouts;
    __atomic_store_n(&owner.layouts, layout, __ATOMIC_RELEASE);
  }
  pthread_mutex_unlock(&layoutsLock);
  if (rival)
    destroy(layout);
  return rival ? rival : layout;
}

template <typename Position> bool isSymmetric(Context &context, const Tensor &matrix) {
  i64 rows = matrix.shape[0], bytes = matrix.type.valueBytes;
  if (rows != matrix.shape[1])
    return false;
  auto *starts = static_cast<const Position *>(matrix.positions[1]);
  auto *columns = static_cast<const int32_t *>(matrix.coordinates[1]);
  // Row by row, each entry right of the diagonal must be the next unmatched one of its column's row.
  auto *unmatched = static_cast<Position *>(allocate(context, rows, sizeof(Position)));
  std::copy_n(starts, rows, unmatched);
  bool symmetric = true;
  for (i64 row = 0; row < rows && symmetric; ++row)
    for (i64 at = unmatched[row]; at < starts[row + 1] && symmetric; ++at) {
      if (at + 16 < matrix.count)
        __builtin_prefetch(columns + unmatched[columns[at + 16]]);
      i64 mirror = unmatched[columns[at]]++;
      symmetric = mirror < starts[columns[at] + 1] && columns[mirror] == row &&
                  (!bytes || !memcmp(matrix.values + at * bytes, matrix.values + mirror * bytes, bytes));
    }
  release(unmatched);
  return symmetric;
}

template <typename Position> void transpose(Context &context, const Tensor &matrix, Tensor &result) {
  i64 rows = result.shape[0], bytes = matrix.type.valueBytes;
  auto *starts = static_cast<const Position *>(matrix.positions[1]);
  auto *columns = static_cast<const int32_t *>(matrix.coordinates[1]);
  // Shifted by one, so that the cursors end up as the rows' starts.
  auto *cursors = static_cast<Position *>(allocate(context, rows + 2, sizeof(Position), true));
  auto *turned = static_cast<int32_t *>(allocate(context, matrix.count, sizeof(int32_t)));
  auto *values = static_cast<char *>(allocate(context, matrix.count, bytes));
  for (i64 at = 0; at < matrix.count; ++at)
    ++cursors[columns[at] + 2];
  for (i64 row = 0; row < rows; ++row)
    cursors[row + 2] += cursors[row + 1];
  for (i64 row = 0; row < matrix.shape[0]; ++row)
    for (i64 at = starts[row]; at < starts[row + 1]; ++at) {
      i64 to = cursors[columns[at] + 1]++;
      turned[to] = row;
      copyValue(values + to * bytes, matrix.values + at * bytes, bytes);
    }
  for (void *placeholder : {result.positions[1], result.coordinates[1], static_cast<void *>(result.values)})
    release(placeholder);
  result.positions[1] = cursors;
  result.coordinates[1] = turned;
  result.values = values;
  result.entries[0] = rows;
  result.count = result.entries[1] = matrix.count;
}

void permute(Context &context, const Tensor &tensor, u64 order, Tensor &result) {
  const Type &type = tensor.type;
  Columns points = {};
  for (int column = 0; column <= type.rank; ++column)
    points.data[column] = allocate(context, tensor.count, column ? type.coordinateBytes : type.valueBytes);
  forEachPoint(tensor, [&](const i64 *point, const void *value) {
    for (int level = 0; level < type.rank; ++level)
      store(points.data[1 + level], type.coordinateBytes, points.count, point[order >> 4 * level & 15]);
    copyValue(static_cast<char *>(points.data[0]) + points.count++ * type.valueBytes, value, type.valueBytes);
  });
  assemble(context, result, points, nullptr);
  std::for_each(points.data, points.data + type.rank + 1, release);
}

/// A vector over the host's own dense values.
Tensor *viewAsVector(Context &context, const Tensor &dense, const Type &type) {
  Type bitsOnly = type;
  bitsOnly.valueBytes = 0;
  Tensor *vector = create(context, bitsOnly, dense.shape);
  forEachPoint(dense, [&](const i64 *point, const void *) { mark(*vector, point[0]); });
  release(vector->values);
  vector->type = type;
  vector->values = dense.values;
  vector->borrowsValues = true;
  return vector;
}

} // namespace

/// The tensor with its ranks in the given order. The tensor keeps it, and a symmetric matrix is its own transpose.
EDGE_EXPORT Tensor *edge_reorder(Context *context, Tensor *tensor, u64 order) {
  const Type &type = tensor->type;
  if (__atomic_load_n(&tensor->isSymmetric, __ATOMIC_RELAXED))
    return tensor;
  if (Tensor *layout = findLayout(*tensor, type, order))
    return layout;
  bool matrix = type.format == kRows && type.rank == 2 && type.coordinateBytes == 4 && order == kTransposed;
  bool narrow = type.positionBytes == 4;
  if (matrix && (narrow ? isSymmetric<int32_t> : isSymmetric<i64>)(*context, *tensor)) {
    __atomic_store_n(&tensor->isSymmetric, true, __ATOMIC_RELAXED);
    return tensor;
  }
  i64 shape[kMaxRanks] = {};
  for (int level = 0; level < type.rank; ++level)
    shape[level] = tensor->shape[order >> 4 * level & 15];
  Tensor *layout = create(*context, type, shape);
  if (matrix)
    (narrow ? transpose<int32_t> : transpose<i64>)(*context, *tensor, *layout);
  else
    permute(*context, *tensor, order, *layout);
  return keepLayout(*tensor, layout, order);
}

/// An argument in the format that the program wants. The host has given its values their type.
EDGE_EXPORT Tensor *edge_argument(Context *context, i64 position, const Type *type) {
  Tensor &given = *context->arguments[position];
  if (!memcmp(&given.type, type, sizeof *type))
    return &given;
  if (Tensor *layout = findLayout(given, *type, kSameOrder))
    return layout;
  enter(*context, context->site, type->rank, given.shape);
  bool viewable = given.type.format == kDense && type->format == kBitmap && type->valueBytes;
  return keepLayout(given, viewable ? viewAsVector(*context, given, *type) : convert(*context, given, *type), kSameOrder);
}

} // namespace edge
