// Tensors on the device. Each is copied to the other side when that side first needs it.

#include "Device.h"

#include <algorithm>

namespace edge {

EDGE_EXPORT void edge_retain(Tensor *tensor);
EDGE_EXPORT Tensor *edge_reorder(Context *context, Tensor *tensor, u64 order);

namespace {

/// Calls `visit(array, its twin in the other tensor, count, bytes of each)` for the arrays of a format.
template <typename Visit> void forEachArray(Tensor &tensor, const Tensor &twin, Visit visit) {
  const Type &type = tensor.type;
  i64 values = type.format == kRows ? tensor.count : denseSize(tensor);
  visit(reinterpret_cast<void *&>(tensor.values), twin.values, values, type.valueBytes);
  for (i64 level = 0, words = values; type.format == kBitmap && level < 3; ++level)
    visit(reinterpret_cast<void *&>(tensor.bits[level]), twin.bits[level], words = wordsFor(words), sizeof(u64));
  for (int level = 1; type.format == kRows && level < type.rank; ++level) {
    i64 parents = level == 1 ? tensor.shape[0] : tensor.entries[level - 1];
    visit(tensor.positions[level], twin.positions[level], parents + 1, type.positionBytes);
    visit(tensor.coordinates[level], twin.coordinates[level], tensor.entries[level], type.coordinateBytes);
  }
}

Resident *describe(Context &context, const Type *type, const i64 *shape) {
  auto *tensor = static_cast<Resident *>(allocate(context, 1, sizeof(Resident), true));
  tensor->type = *type;
  tensor->declared = type;
  tensor->references = 1;
  std::transform(shape, shape + type->rank, tensor->shape, [](i64 size) { return std::max<i64>(size, 0); });
  return tensor;
}

Resident *describeLike(Context &context, const Type *type, const Tensor &model) {
  Resident *tensor = describe(context, type, model.shape);
  tensor->count = model.count;
  std::copy_n(model.entries, type->rank, tensor->entries);
  return tensor;
}

/// Gives the tensor device arrays with the contents of `source`, which may be on either side.
Resident *fillFrom(Resident *tensor, const Tensor &source) {
  forEachArray(*tensor, source, [](void *&array, const void *twin, i64 count, i64 bytes) {
    copyBytes(array = allocateOnDevice(count, bytes), twin, count * bytes);
  });
  tensor->isOnDevice = true;
  return tensor;
}

/// Kernels keep no count, and leave the higher bits over a word that they have cleared.
void recount(Tensor &vector) {
  i64 words = wordsFor(vector.shape[0]);
  std::fill_n(vector.bits[1], wordsFor(words), 0);
  std::fill_n(vector.bits[2], wordsFor(wordsFor(words)), 0);
  for (i64 word = 0; word < words; ++word)
    for (u64 bits = vector.bits[0][word]; bits; bits &= bits - 1)
      mark(vector, word * 64 + __builtin_ctzll(bits));
}

Tensor *download(Context &context, const Resident &tensor) {
  checkKernels();
  Tensor &host = *create(context, *tensor.declared, tensor.shape);
  bool isMatrix = host.type.format == kRows;
  if (isMatrix)
    host.count = host.entries[1] = tensor.count;
  forEachArray(host, tensor, [&](void *&array, const void *twin, i64 count, i64 bytes) {
    if (isMatrix)
      reserve(context, array, count * bytes);
    copyBytes(array, twin, count * bytes);
  });
  if (host.type.format == kBitmap)
    recount(host);
  if (auto *starts = static_cast<i64 *>(host.positions[1]); isMatrix)
    host.entries[0] = std::lower_bound(starts, starts + host.shape[0], host.count) - starts;
  return &host;
}

} // namespace

/// Takes over a reference to a tensor of the host.
EDGE_EXPORT Resident *edge_device_wrap(Context *context, const Type *type, Tensor *host) {
  Resident *tensor = describeLike(*context, type, *host);
  tensor->host = host;
  return tensor;
}

/// A tensor whose arrays a kernel has yet to fill. A matrix has no room for points until it is reserved.
EDGE_EXPORT Resident *edge_device_create(Context *context, const char *site, const Type *type, const i64 *shape) {
  enter(*context, site, type->rank, shape);
  Resident *tensor = describe(*context, type, shape);
  checkWidth(*context, *tensor);
  forEachArray(*tensor, *tensor,
               [](void *&array, const void *, i64 count, i64 bytes) { array = allocateOnDevice(count, bytes); });
  tensor->count = type->format == kRows ? 0 : -1;
  tensor->isOnDevice = true;
  return tensor;
}

EDGE_EXPORT void edge_device_reserve(Context *, Resident *matrix, i64 count) {
  releaseOnDevice(matrix->values);
  releaseOnDevice(matrix->coordinates[1]);
  matrix->count = matrix->entries[1] = count;
  matrix->values = static_cast<char *>(allocateOnDevice(count, matrix->type.valueBytes));
  matrix->coordinates[1] = allocateOnDevice(count, matrix->type.coordinateBytes);
}

EDGE_EXPORT void edge_device_release(Context *context, Resident *tensor) {
  if (--tensor->references > 0)
    return;
  for (Tensor *layout = tensor->layouts, *next; layout; layout = next) {
    next = layout->nextLayout;
    edge_device_release(context, static_cast<Resident *>(layout));
  }
  if (tensor->host)
    releaseTensor(*context, tensor->host);
  if (tensor->isOnDevice)
    forEachArray(*tensor, *tensor, [](void *&array, const void *, i64, i64) { releaseOnDevice(array); });
  release(tensor);
}

EDGE_EXPORT void edge_to_device(Context *context, const char *site, Resident *tensor) {
  enter(*context, site, tensor->type.rank, tensor->shape);
  if (!tensor->isOnDevice)
    fillFrom(tensor, *tensor->host);
}

/// The host's copy, which lives as long as the tensor.
EDGE_EXPORT Tensor *edge_to_host(Context *context, Resident *tensor) {
  return tensor->host = tensor->host ? tensor->host : download(*context, *tensor);
}

/// Takes a reference, and gives one to the host's copy.
EDGE_EXPORT Tensor *edge_device_unwrap(Context *context, Resident *tensor) {
  Tensor *host = edge_to_host(context, tensor);
  edge_retain(host);
  edge_device_release(context, tensor);
  return host;
}

/// Takes a reference, and gives a vector with the same points that a kernel may change.
EDGE_EXPORT Resident *edge_device_own(Context *context, const char *site, Resident *vector) {
  edge_to_device(context, site, vector);
  if (vector->references > 1) {
    --vector->references;
    return fillFrom(describeLike(*context, vector->declared, *vector), *vector);
  }
  if (vector->host)
    releaseTensor(*context, vector->host);
  vector->host = nullptr;
  return vector;
}

/// The layout that the tensor keeps for this order of its ranks, or null.
EDGE_EXPORT Tensor *edge_device_layout(Context *, Resident *tensor, u64 order) {
  Tensor *layout = tensor->layouts;
  while (layout && layout->order != order)
    layout = layout->nextLayout;
  return layout;
}

EDGE_EXPORT Tensor *edge_device_keep_layout(Context *, Resident *tensor, u64 order, Resident *layout) {
  layout->order = order;
  layout->nextLayout = tensor->layouts;
  return tensor->layouts = layout;
}

/// A new layout that the host has derived.
EDGE_EXPORT Resident *edge_device_reorder(Context *context, Resident *tensor, u64 order) {
  const Tensor &layout = *edge_reorder(context, edge_to_host(context, tensor), order);
  return fillFrom(describeLike(*context, tensor->declared, layout), layout);
}

/// The bits of one element of a device array, once the kernels so far are known not to have failed.
EDGE_EXPORT u64 edge_device_read(Context *, i64 address, i64 bytes) {
  checkKernels();
  u64 bits = 0;
  copyBytes(&bits, reinterpret_cast<void *>(address), bytes);
  return bits;
}

} // namespace edge
