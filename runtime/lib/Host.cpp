// Tensors that cross to and from the host program.

#include "Runtime.h"

#include <algorithm>
#include <cstdlib>

namespace edge {
namespace {

Tensor *listPoints(Context &context, const Tensor &tensor) {
  auto *list = static_cast<Tensor *>(allocate(context, 1, sizeof(Tensor), true));
  list->type = tensor.type;
  list->type.format = kPoints;
  list->type.coordinateBytes = sizeof(i64);
  i64 rank = tensor.type.rank, bytes = tensor.type.valueBytes;
  std::copy_n(tensor.shape, rank, list->shape);
  list->values = static_cast<char *>(allocate(context, tensor.count, bytes));
  for (int k = 0; k < rank; ++k)
    list->coordinates[k] = allocate(context, tensor.count, sizeof(i64));
  forEachPoint(tensor, [&](const i64 *point, const void *value) {
    for (int k = 0; k < rank; ++k)
      static_cast<i64 *>(list->coordinates[k])[list->count] = point[k];
    copyValue(list->values + list->count++ * bytes, value, bytes);
  });
  return list;
}

} // namespace

/// A handle on arrays that the host keeps alive and unchanged: dense values, rows, or sorted points.
/// `levels` holds a matrix's offsets and columns, or each rank's coordinates. Null if there is no memory.
EDGE_EXPORT Tensor *edge_borrow(const Type *type, const i64 *shape, i64 count, void *values, void *const *levels) {
  Context context = {};
  context.memoryLimit = INT64_MAX;
  auto *tensor = static_cast<Tensor *>(tryAllocate(context, sizeof(Tensor), true));
  if (!tensor)
    return nullptr;
  detach(tensor);
  tensor->type = *type;
  tensor->count = type->format == kDense ? -1 : count;
  tensor->values = static_cast<char *>(values);
  tensor->borrowsValues = tensor->borrowsLevels = true;
  std::copy_n(shape, type->rank, tensor->shape);
  if (type->format == kPoints)
    std::copy_n(levels, type->rank, tensor->coordinates);
  if (type->format == kRows) {
    tensor->positions[1] = levels[0];
    tensor->coordinates[1] = levels[1];
    tensor->entries[0] = shape[0];
    tensor->entries[1] = count;
  }
  return tensor;
}

/// Frees a result, or a borrowed handle with the layouts derived from it.
EDGE_EXPORT void edge_free(Tensor *tensor) { destroy(tensor); }

EDGE_EXPORT Tensor *edge_own(Context *context, const char *site, Tensor *tensor);

/// Takes a reference, and hands the host its own dense values, vector with values, matrix of rows, or points.
EDGE_EXPORT void edge_return(Context *context, const char *site, i64 position, Tensor *tensor) {
  const Type &type = tensor->type;
  bool asItIs = type.format == kDense || (type.format == kBitmap && type.valueBytes) ||
                (type.format == kRows && type.rank == 2);
  enter(*context, site, type.rank, tensor->shape);
  context->results[position] = asItIs ? edge_own(context, site, tensor) : listPoints(*context, *tensor);
  if (!asItIs)
    releaseTensor(*context, tensor);
}

} // namespace edge
