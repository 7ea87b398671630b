// From a C caller's arrays to a program's arguments. Generated code trusts what passes these checks.

#include "Export.h"

#include <algorithm>
#include <cinttypes>
#include <cstdarg>
#include <cstdio>

namespace edge {
namespace {

[[noreturn]] __attribute__((format(printf, 2, 3))) void refuse(Call &call, const char *format, ...) {
  va_list values;
  va_start(values, format);
  vsnprintf(call.message, sizeof call.message, format, values);
  va_end(values);
  call.hasInvalidInput = true;
  stop(call, kFailed);
}

template <typename T> T *allocateArray(Call &call, i64 count) {
  return static_cast<T *>(allocate(call, count, sizeof(T), true));
}

/// A size's value, and the input that gave it.
struct Size {
  i64 value;
  const char *origin;
};

Tensor *createView(Call &call, const edge_input &input, Format format, const i64 *shape, const void *values) {
  auto *view = allocateArray<Tensor>(call, 1);
  memcpy(&view->type, input.type, sizeof(Type));
  view->type.format = format;
  view->type.coordinateBytes = format == kPoints ? sizeof(i64) : sizeof(int32_t);
  view->count = -1;
  view->values = static_cast<char *>(const_cast<void *>(values));
  view->borrowsValues = view->borrowsLevels = true;
  std::copy_n(shape, view->type.rank, view->shape);
  for (int rank = 0; rank < view->type.rank; ++rank)
    call.widestShape = std::max(call.widestShape, shape[rank]);
  return view;
}

void checkExtent(Call &call, const char *name, i64 extent) {
  if (extent < 0 || extent > call.program->max_extent)
    refuse(call, "%s has a shape of %" PRId64 ", which is not from 0 to %" PRId64, name, extent, call.program->max_extent);
}

void checkShape(Call &call, const edge_input &input, const edge_tensor &given, Size *sizes) {
  i64 ranks = reinterpret_cast<const Type *>(input.type)->rank;
  if (given.layout < EDGE_DENSE || given.layout > EDGE_POINTS)
    refuse(call, "%s is missing: its layout is not set", input.name);
  if (given.rank != ranks || (given.layout == EDGE_CSR && ranks != 2))
    refuse(call, "%s is declared with %" PRId64 " ranks, but its input has %d", input.name, ranks,
           given.rank != ranks ? given.rank : 2);
  for (int rank = 0; rank < ranks; ++rank) {
    auto [position, fixed] = input.extents[rank];
    i64 found = given.shape[rank];
    checkExtent(call, input.name, found);
    if (fixed >= 0 && fixed != found)
      refuse(call, "rank %d of %s is declared with the shape %" PRId64 ", but its input has %" PRId64, rank, input.name,
             fixed, found);
    if (position < 0)
      continue;
    if (Size &size = sizes[position]; !size.origin)
      size = {found, input.name};
    else if (size.value != found)
      refuse(call, "the size %s is %" PRId64 " from %s, but %" PRId64 " from rank %d of %s",
             call.program->inputs[position].name, size.value, size.origin, found, rank, input.name);
  }
}

Tensor *viewDense(Call &call, const edge_input &input, const edge_tensor &given) {
  i64 size = std::count(given.shape, given.shape + given.rank, 0) ? 0 : 1;
  for (int rank = 0; rank < given.rank; ++rank)
    if (__builtin_mul_overflow(size, given.shape[rank], &size) || size >> 48)
      refuse(call, "%s has too large a shape to be dense", input.name);
  if (size && !given.values)
    refuse(call, "%s is dense, but has no values", input.name);
  call.storedPoints += size;
  return createView(call, input, kDense, given.shape, given.values);
}

Tensor *viewRows(Call &call, const edge_input &input, const edge_tensor &given) {
  const i64 *offsets = given.offsets, rows = given.shape[0];
  if (!offsets || offsets[0] != 0)
    refuse(call, "the offsets of %s must start with 0", input.name);
  if (const i64 *fall = std::is_sorted_until(offsets, offsets + rows + 1); fall != offsets + rows + 1)
    refuse(call, "the offsets of %s decrease at row %" PRId64, input.name, i64(fall - offsets - 1));
  if (offsets[rows] && !given.columns)
    refuse(call, "%s has no columns", input.name);
  for (i64 row = 0; row < rows; ++row)
    for (i64 at = offsets[row], last = -1; at < offsets[row + 1]; last = given.columns[at++])
      if (int32_t column = given.columns[at]; column < 0 || column >= given.shape[1])
        refuse(call, "row %" PRId64 " of %s has the column %d, outside its shape of %" PRId64, row, input.name, column,
               given.shape[1]);
      else if (column <= last)
        refuse(call, "the columns in row %" PRId64 " of %s must ascend, with no repeats", row, input.name);
  Tensor *view = createView(call, input, kRows, given.shape, given.values);
  view->positions[1] = const_cast<i64 *>(offsets);
  view->coordinates[1] = const_cast<int32_t *>(given.columns);
  view->entries[0] = rows;
  view->count = view->entries[1] = offsets[rows];
  call.storedPoints += view->count + rows + 1;
  return view;
}

Tensor *viewPoints(Call &call, const edge_input &input, const edge_tensor &given) {
  if (given.count < 0 || (given.count && std::count(given.coordinates, given.coordinates + given.rank, nullptr)))
    refuse(call, "%s needs a count of 0 or more, and coordinates for each rank", input.name);
  for (i64 at = 0; at < given.count; ++at) {
    i64 step = at == 0;
    for (int rank = 0; rank < given.rank; ++rank) {
      const i64 *coordinate = given.coordinates[rank] + at;
      if (*coordinate < 0 || *coordinate >= given.shape[rank])
        refuse(call, "point %" PRId64 " of %s has the coordinate %" PRId64 ", outside its shape of %" PRId64, at,
               input.name, *coordinate, given.shape[rank]);
      step = step ? step : *coordinate - coordinate[-1];
    }
    if (step <= 0)
      refuse(call, "point %" PRId64 " of %s is out of order: points must ascend, with no repeats", at, input.name);
  }
  Tensor *view = createView(call, input, kPoints, given.shape, given.values);
  for (int rank = 0; rank < given.rank; ++rank)
    view->coordinates[rank] = const_cast<i64 *>(given.coordinates[rank]);
  view->count = given.count;
  call.storedPoints += given.count;
  return view;
}

/// The view's points as the runtime wants them: each with a value that is not empty, and has no stray padding.
Tensor *cleanCopy(Call &call, const edge_input &input, Tensor &view) {
  i64 most = occupancy(view), bytes = view.type.elementBytes;
  Tensor *list = createView(call, input, kPoints, view.shape, allocate(call, most, bytes));
  list->count = 0;
  for (int rank = 0; rank < view.type.rank; ++rank)
    list->coordinates[rank] = allocateArray<i64>(call, most);
  forEachPoint(view, [&](const i64 *point, const void *given) {
    u64 value[kMaxMembers];
    memcpy(value, view.type.valueBytes ? given : input.one, bytes);
    for (i64 word = 0; input.masks && word < bytes / 8; ++word)
      value[word] &= input.masks[word];
    if (view.type.isEmpty(value))
      return;
    for (int rank = 0; rank < view.type.rank; ++rank)
      static_cast<i64 *>(list->coordinates[rank])[list->count] = point[rank];
    memcpy(list->values + list->count++ * bytes, value, bytes);
  });
  return list;
}

Tensor *cleaned(Call &call, const edge_input &input, Tensor *view) {
  Type &type = view->type;
  if (type.format == kDense)
    return input.masks ? cleanCopy(call, input, *view) : view;
  bool isClean = !input.masks;
  if (!view->values) {
    if (view->count && !input.one)
      refuse(call, "%s holds tuples, so it needs values", input.name);
    isClean = input.is_boolean && !type.isEmpty(input.one);
    type.valueBytes = 0;
  }
  for (i64 at = 0; isClean && view->values && at < view->count; ++at)
    isClean = !type.isEmpty(view->values + at * type.valueBytes);
  if (!isClean)
    return cleanCopy(call, input, *view);
  type.valueBytes = input.is_boolean ? 0 : type.valueBytes;
  return view;
}

Tensor *bindTensor(Call &call, const edge_input &input, const edge_tensor &given, Size *sizes) {
  checkShape(call, input, given, sizes);
  auto view = given.layout == EDGE_DENSE ? viewDense : given.layout == EDGE_CSR ? viewRows : viewPoints;
  return cleaned(call, input, view(call, input, given));
}

Tensor *bindSet(Call &call, const edge_input &input, const edge_set &given, const Size *sizes) {
  if (given.count < 0 || (given.count && !given.members))
    refuse(call, "the set %s needs a count of 0 or more, and members", input.name);
  i64 *members = allocateArray<i64>(call, given.count), *end = std::copy_n(given.members, given.count, members);
  std::sort(members, end);
  end = std::unique(members, end);
  i64 shape = input.extents->size >= 0 ? sizes[input.extents->size].value : input.extents->fixed;
  i64 limit = shape < 0 ? call.program->max_extent : shape;
  if (given.count && (members[0] < 0 || end[-1] >= limit))
    refuse(call, "%s holds %" PRId64 ", outside its rank, whose shape is %" PRId64, input.name,
           members[0] < 0 ? members[0] : end[-1], limit);
  shape = shape >= 0 ? shape : given.count ? end[-1] + 1 : 0;
  Tensor *view = createView(call, input, kPoints, &shape, nullptr);
  view->type.valueBytes = 0;
  view->coordinates[0] = members;
  view->count = end - members;
  call.storedPoints += view->count;
  return view;
}

} // namespace

void bindInputs(Call &call) {
  const edge_input *inputs = call.program->inputs;
  i64 count = call.program->input_count;
  Size *sizes = allocateArray<Size>(call, count);
  auto field = [&](i64 k) -> const void * { return call.inputs + inputs[k].field; };
  for (i64 k = 0; k < count; ++k)
    if (inputs[k].kind == EDGE_IS_SIZE && inputs[k].field >= 0) {
      sizes[k] = {*static_cast<const i64 *>(field(k)), "the caller"};
      checkExtent(call, inputs[k].name, sizes[k].value);
    } else if (inputs[k].labels >= 0) {
      sizes[k] = {inputs[k].labels, "its labels"};
    }
  // Tensors give the sizes that sets need.
  for (i64 k = 0; k < count; ++k)
    if (inputs[k].kind == EDGE_IS_TENSOR)
      call.arguments[k] = bindTensor(call, inputs[k], *static_cast<const edge_tensor *>(field(k)), sizes);
  for (i64 k = 0; k < count; ++k)
    if (inputs[k].kind == EDGE_IS_SET)
      call.arguments[k] = bindSet(call, inputs[k], *static_cast<const edge_set *>(field(k)), sizes);
    else if (inputs[k].kind != EDGE_IS_TENSOR) {
      const void *value = inputs[k].kind == EDGE_IS_SIZE ? &sizes[k].value : field(k);
      call.arguments[k] = cleaned(call, inputs[k], createView(call, inputs[k], kDense, nullptr, value));
    }
}

} // namespace edge
