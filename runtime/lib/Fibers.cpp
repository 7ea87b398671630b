// Populate's edits of the fiber at the end of a buffer, which starts at `begin`.

#include "Builder.h"

#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <numeric>

namespace edge {
namespace {

struct Edit {
  bool isWrite;
  i64 point[kMaxRanks];
  u64 value[kMaxMembers];
};

void moveEntries(Buffer &buffer, i64 to, i64 from, i64 count) {
  for (int column = 0; column < buffer.builder->columns; ++column)
    memmove(cell(buffer, column, to), cell(buffer, column, from), count * buffer.builder->widths[column]);
}

void applyEdit(Buffer &buffer, i64 begin, const Edit &edit) {
  const Tensor &tensor = *buffer.builder->tensor;
  const Type &type = tensor.type;
  for (int rank = 0; rank < type.rank; ++rank)
    if (u64(edit.point[rank]) >= u64(tensor.shape[rank]))
      return;
  auto compare = [&](i64 at) {
    i64 difference = 0;
    for (int rank = 0; rank < type.rank && !difference; ++rank)
      difference = load(buffer.data[1 + rank], type.coordinateBytes, at) - edit.point[rank];
    return difference;
  };
  i64 at = begin;
  for (i64 end = buffer.count; at < end;)
    if (i64 middle = (at + end) / 2; compare(middle) < 0)
      at = middle + 1;
    else
      end = middle;
  bool occupied = at < buffer.count && compare(at) == 0;
  if (!edit.isWrite) {
    if (occupied)
      moveEntries(buffer, at, at + 1, --buffer.count - at);
    return;
  }
  if (occupied)
    return report(*buffer.builder->context, buffer.builder->site, "a coordinate operator writes an occupied coordinate");
  if (type.isEmpty(edit.value))
    return;
  if (buffer.count == buffer.capacity)
    edge_grow(&buffer);
  if (at > buffer.count)
    return;
  moveEntries(buffer, at + 1, at, buffer.count++ - at);
  copyValue(cell(buffer, 0, at), edit.value, type.valueBytes);
  for (int rank = 0; rank < type.rank; ++rank)
    store(buffer.data[1 + rank], type.coordinateBytes, at, edit.point[rank]);
}

} // namespace

/// Keeps the `count` entries with the least keys, the earliest of equals, in their order.
EDGE_EXPORT void edge_keep_least(Buffer *buffer, i64 begin, i64 count) {
  i64 size = buffer->count - begin;
  if (size <= count || !reserveScratch(*buffer, size * sizeof(i64)))
    return;
  const Builder &builder = *buffer->builder;
  auto *order = reinterpret_cast<i64 *>(buffer->scratch);
  std::iota(order, order + size, begin);
  std::nth_element(order, order + count, order + size, [&](i64 a, i64 b) {
    for (int column = 1 + builder.tensor->type.rank; column < builder.columns; ++column)
      if (auto *keys = static_cast<const i64 *>(buffer->data[column]); keys[a] != keys[b])
        return keys[a] < keys[b];
    return a < b;
  });
  std::sort(order, order + count);
  for (i64 kept = 0; kept < count; ++kept)
    moveEntries(*buffer, begin + kept, order[kept], 1);
  buffer->count = begin + count;
}

/// Notes a write of `buffer->value`, or a delete, at `buffer->point`.
EDGE_EXPORT void edge_queue_edit(Buffer *buffer, i64 isWrite) {
  if (!reserveScratch(*buffer, (buffer->edits + 1) * sizeof(Edit)))
    return;
  Edit &edit = reinterpret_cast<Edit *>(buffer->scratch)[buffer->edits++];
  const Type &type = buffer->builder->tensor->type;
  edit.isWrite = isWrite;
  std::copy_n(buffer->point, type.rank, edit.point);
  memcpy(edit.value, buffer->value, type.elementBytes);
}

EDGE_EXPORT void edge_apply_edits(Buffer *buffer, i64 begin) {
  auto *edits = reinterpret_cast<Edit *>(buffer->scratch);
  for (bool writes : {false, true})
    for (Edit *edit = edits; edit != edits + buffer->edits; ++edit)
      if (edit->isWrite == writes && begin <= buffer->count)
        applyEdit(*buffer, begin, *edit);
  buffer->edits = 0;
}

} // namespace edge
