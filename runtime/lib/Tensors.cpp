// The life of a tensor: reference counts, the pool of vectors, copies and conversions.

#include "Runtime.h"

#include <algorithm>

namespace edge {
namespace {

bool isVector(const Type &type) { return type.format == kBitmap || type.format == kMarks; }
bool isCompressed(const Type &type) { return type.format == kRows || type.format == kFibers; }

template <typename Visit> void forEachBuffer(Tensor *tensor, Visit visit) {
  if (!tensor->borrowsValues)
    visit(tensor->values);
  for (u64 *level : tensor->bits)
    visit(level);
  for (int level = 0; level < kMaxRanks && !tensor->borrowsLevels; ++level) {
    visit(tensor->positions[level]);
    visit(tensor->coordinates[level]);
  }
  visit(tensor);
}

Tensor *takeFromPool(Context &context, const Type &type, const i64 *shape) {
  for (Tensor **link = &context.pool; *link; link = &(*link)->next)
    if (Tensor *vector = *link; vector->declared == &type && vector->shape[0] == std::max<i64>(shape[0], 0)) {
      *link = vector->next;
      vector->next = nullptr;
      vector->references = 1;
      return vector;
    }
  return nullptr;
}

} // namespace

i64 denseSize(const Tensor &tensor) {
  i64 size = 1;
  for (int rank = 0; rank < tensor.type.rank; ++rank)
    if (__builtin_mul_overflow(size, tensor.shape[rank], &size))
      size = INT64_MAX;
  return size;
}

void checkWidth(Context &context, const Tensor &tensor) {
  const Type &type = tensor.type;
  bool fits = type.format == kFibers || type.rank == 0 || tensor.shape[0] <= context.widthLimit;
  if (type.format == kDense)
    fits = denseSize(tensor) / 64 <= context.widthLimit;
  for (int rank = 0; rank < type.rank; ++rank)
    fits &= type.format == kDense || type.coordinateBytes == 8 || tensor.shape[rank] < INT32_MAX;
  if (!fits)
    stop(context, kNeedsGeneralCode);
}

bool Type::sameWords(const char *a, const char *b) const {
  for (i64 word = 0; word * 8 < elementBytes; ++word, a += 8, b += 8)
    if (!(doubles >> word & 1   ? sameNumber<double>(a, b)
          : singles >> word & 1 ? sameNumber<float>(a, b)
          : elementBytes >= 8   ? !memcmp(a, b, 8)
                                : !memcmp(a, b, elementBytes)))
      return false;
  return true;
}

void fill(char *values, i64 count, const Type &type) {
  i64 bytes = count * type.valueBytes, done = std::min(bytes, type.valueBytes);
  memcpy(values, type.empty, done);
  // Doubles the filled part while that stays in the fastest cache, then repeats it.
  for (i64 run = done; done < bytes; done += run) {
    run = std::min(done <= 4096 ? done : run, bytes - done);
    memcpy(values + done, values, run);
  }
}

static Tensor *allocateTensor(Context &context, const Type &type, const i64 *shape) {
  auto *tensor = static_cast<Tensor *>(allocate(context, 1, sizeof(Tensor), true));
  tensor->type = type;
  tensor->declared = &type;
  tensor->references = 1;
  // A shape such as N - 1 can be negative.
  std::transform(shape, shape + type.rank, tensor->shape, [](i64 size) { return std::max<i64>(size, 0); });
  checkWidth(context, *tensor);
  if (isCompressed(type)) {
    allocateLevels(context, *tensor);
    return tensor;
  }
  if (type.format == kPiles) {
    allocatePiles(context, *tensor);
    return tensor;
  }
  // Vectors are padded to whole words of bits.
  i64 size = type.format == kDense ? denseSize(*tensor) : wordsFor(tensor->shape[0]) * 64;
  bool zero = std::all_of(type.empty, type.empty + kMaxMembers, [](u64 word) { return word == 0; });
  tensor->stale = type.format == kBitmap && type.valueBytes;
  tensor->values = static_cast<char *>(allocate(context, size, type.valueBytes, zero && !tensor->stale));
  if (!zero && !tensor->stale)
    fill(tensor->values, size, type);
  if (type.format == kDense)
    tensor->count = -1;
  else if (type.format == kHeap)
    allocateTree(context, *tensor);
  else
    allocateBits(context, *tensor);
  return tensor;
}

/// Fills the values of a stale vector, in the words of bits that this range touches.
EDGE_EXPORT void edge_refill(Tensor *vector, i64 begin, i64 end) {
  const Type &type = vector->type;
  fill(vector->values + begin * type.valueBytes, std::max<i64>(wordsFor(end) * 64 - begin, 0), type);
}

Tensor *create(Context &context, const Type &type, const i64 *shape, bool mayBeStale) {
  Tensor *tensor = takeFromPool(context, type, shape);
  tensor = tensor ? tensor : allocateTensor(context, type, shape);
  if (tensor->stale && !mayBeStale) {
    edge_refill(tensor, 0, tensor->shape[0]);
    tensor->stale = false;
  }
  return tensor;
}

static void destroyLayouts(Tensor *tensor) {
  while (Tensor *layout = tensor->layouts) {
    tensor->layouts = layout->nextLayout;
    destroy(layout);
  }
  tensor->isSymmetric = false;
  tensor->longestRow = 0;
}

void destroy(Tensor *tensor) {
  destroyLayouts(tensor);
  forEachBuffer(tensor, release);
}

void detachTensor(Tensor *tensor) {
  tensor->references = 0;
  forEachBuffer(tensor, detach);
}

void releaseTensor(Context &context, Tensor *tensor) {
  if (tensor->references == 0 || --tensor->references > 0)
    return;
  if (!isVector(tensor->type))
    return destroy(tensor);
  clear(*tensor);
  tensor->next = context.pool;
  context.pool = tensor;
}

Tensor *convert(Context &context, const Tensor &tensor, const Type &type) {
  Tensor &result = *create(context, type, tensor.shape);
  forEachPoint(tensor, [&](const i64 *point, const void *value) {
    if (isCompressed(type))
      return push(context, result, point, value);
    i64 position = 0;
    for (int rank = 0; rank < type.rank; ++rank)
      position = position * result.shape[rank] + point[rank];
    if (type.format == kHeap || type.format == kPiles)
      return (type.format == kHeap ? edge_set_key : edge_set_piled_key)(&result, position, load(value, 8, 0));
    copyValue(result.values + position * type.valueBytes, value, type.valueBytes);
    if (type.format == kBitmap)
      mark(result, position);
  });
  if (isCompressed(type))
    seal(context, result);
  return &result;
}

EDGE_EXPORT Tensor *edge_create(Context *context, const char *site, const Type *type, const i64 *shape) {
  enter(*context, site, type->rank, shape);
  Tensor *tensor = create(*context, *type, shape);
  if (isCompressed(*type))
    seal(*context, *tensor);
  return tensor;
}

/// A vector whose kernel refills it chunk by chunk if it is stale, on the threads that then write it.
EDGE_EXPORT Tensor *edge_create_stale(Context *context, const char *site, const Type *type, const i64 *shape) {
  enter(*context, site, type->rank, shape);
  return create(*context, *type, shape, true);
}

Tensor *copy(Context &context, const Tensor &tensor) {
  const Type &type = tensor.type.format == kBitmap && tensor.references ? *tensor.declared : tensor.type;
  if (type.format != kBitmap || tensor.count < tensor.shape[0] / 16)
    return convert(context, tensor, type);
  Tensor *result = create(context, type, tensor.shape);
  memcpy(result->values, tensor.values, tensor.shape[0] * type.valueBytes);
  for (i64 level = 0, words = tensor.shape[0]; level < 3; ++level)
    memcpy(result->bits[level], tensor.bits[level], (words = wordsFor(words)) * sizeof(u64));
  result->count = tensor.count;
  return result;
}

i64 occupancy(Tensor &tensor) {
  if (__atomic_load_n(&tensor.count, __ATOMIC_RELAXED) < 0) {
    i64 count = 0;
    forEachPoint(tensor, [&](const i64 *, const void *) { ++count; });
    __atomic_store_n(&tensor.count, count, __ATOMIC_RELAXED);
  }
  return tensor.count;
}

EDGE_EXPORT i64 edge_occupancy(Tensor *tensor) { return occupancy(*tensor); }

EDGE_EXPORT void edge_retain(Tensor *tensor) {
  if (tensor->references)
    ++tensor->references;
}

EDGE_EXPORT void edge_release(Context *context, Tensor *tensor) { releaseTensor(*context, tensor); }

/// Takes a reference, and gives a tensor with the same points that may be changed.
EDGE_EXPORT Tensor *edge_own(Context *context, const char *site, Tensor *tensor) {
  if (tensor->references == 1) {
    if (tensor->layouts || isCompressed(tensor->type))
      destroyLayouts(tensor);
    return tensor;
  }
  enter(*context, site, tensor->type.rank, tensor->shape);
  Tensor *result = copy(*context, *tensor);
  releaseTensor(*context, tensor);
  return result;
}

EDGE_EXPORT Tensor *edge_convert(Context *context, const char *site, Tensor *tensor, const Type *type) {
  enter(*context, site, type->rank, tensor->shape);
  return convert(*context, *tensor, *type);
}

/// One clean vector for each thread, chained through `next`.
EDGE_EXPORT Tensor *edge_create_workspaces(Context *context, const char *site, const Type *type, i64 size, i64 count) {
  Tensor *first = nullptr;
  while (count--) {
    Tensor *vector = edge_create(context, site, type, &size);
    vector->next = first;
    first = vector;
  }
  return first;
}

EDGE_EXPORT Tensor *edge_workspace(Tensor *group, i64 worker) {
  while (worker--)
    group = group->next;
  return group;
}

EDGE_EXPORT void edge_release_workspaces(Context *context, Tensor *group) {
  for (Tensor *next; group; group = next) {
    next = group->next;
    releaseTensor(*context, group);
  }
}

} // namespace edge
