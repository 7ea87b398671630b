// Collecting a kernel's points thread by thread, and joining them into compressed levels.

#include "Builder.h"

#include <algorithm>
#include <numeric>

namespace edge {
namespace {

/// The threads' points in the order of their chunks. Each column is freed as soon as it is copied.
Columns join(Context &context, Builder &builder) {
  Columns joined = {};
  for (Buffer *buffer = builder.buffers; buffer != builder.buffers + builder.workers; ++buffer) {
    if (buffer->segment)
      buffer->segment->end = buffer->count;
    joined.count += buffer->count;
  }
  Segment *begin = builder.segments, *end = begin + builder.segmentCount;
  std::sort(begin, end, [](const Segment &a, const Segment &b) { return a.chunk < b.chunk; });
  // The first thread began with the first chunks, so its buffer grows into the result and those stay where they are.
  Buffer &first = *builder.buffers;
  i64 settled = 0;
  for (; begin != end && begin->worker == 0 && begin->begin == settled; ++begin)
    settled = begin->end;
  for (int column = 0; column < builder.columns; ++column) {
    i64 width = builder.widths[column];
    char *unsettled = static_cast<char *>(allocate(context, first.count - settled, width));
    std::copy(cell(first, column, settled), cell(first, column, first.count), unsettled);
    reserve(context, first.data[column], joined.count * width, false);
    char *to = cell(first, column, settled);
    for (Segment *segment = begin; segment != end; ++segment) {
      char *from = segment->worker ? cell(builder.buffers[segment->worker], column, segment->begin)
                                   : unsettled + (segment->begin - settled) * width;
      to = std::copy_n(from, (segment->end - segment->begin) * width, to);
    }
    joined.data[column] = first.data[column];
    release(unsettled);
    for (i64 worker = 1; worker < builder.workers; ++worker)
      release(builder.buffers[worker].data[column]);
  }
  return joined;
}

void adoptRows(Tensor &matrix, Columns &points, i64 *lengths) {
  std::partial_sum(lengths, lengths + matrix.shape[0] + 1, lengths);
  release(matrix.positions[1]);
  matrix.positions[1] = lengths;
  std::swap(matrix.coordinates[1], points.data[2]);
  void *placeholder = matrix.values;
  matrix.values = static_cast<char *>(points.data[0]);
  points.data[0] = placeholder;
  matrix.count = matrix.entries[1] = points.count;
  matrix.entries[0] = std::lower_bound(lengths, lengths + matrix.shape[0], points.count) - lengths;
}

} // namespace

EDGE_EXPORT Builder *edge_create_builder(Context *context, const char *site, const Type *type, const i64 *shape,
                                         i64 byRows, i64 keys, i64 workers) {
  enter(*context, site, type->rank, shape);
  auto *builder = static_cast<Builder *>(allocate(*context, 1, sizeof(Builder), true));
  *builder = {context, create(*context, *type, shape), site, workers, 1 + type->rank + keys};
  builder->widths[0] = type->valueBytes;
  std::fill_n(builder->widths + 1 + byRows, type->rank - byRows, type->coordinateBytes);
  std::fill_n(builder->widths + 1 + type->rank, keys, sizeof(i64));
  builder->buffers = static_cast<Buffer *>(allocate(*context, workers, sizeof(Buffer), true));
  builder->segments = static_cast<Segment *>(allocate(*context, workers > 1 ? kMaxChunks : 1, sizeof(Segment)));
  auto *lengths = byRows ? static_cast<i64 *>(allocate(*context, builder->tensor->shape[0] + 1, sizeof(i64), true)) : nullptr;
  for (Buffer *buffer = builder->buffers; buffer != builder->buffers + workers; ++buffer) {
    buffer->builder = builder;
    buffer->rowLengths = lengths;
    buffer->capacity = 64;
    for (int column = 0; column < builder->columns; ++column)
      buffer->data[column] = allocate(*context, buffer->capacity, builder->widths[column]);
  }
  return builder;
}

/// The buffer for the chunk that starts at this coordinate.
EDGE_EXPORT Buffer *edge_open_buffer(Builder *builder, i64 worker, i64 chunk) {
  Buffer &buffer = builder->buffers[worker];
  if (buffer.segment)
    buffer.segment->end = buffer.count;
  buffer.segment = builder->segments + __atomic_fetch_add(&builder->segmentCount, 1, __ATOMIC_RELAXED);
  *buffer.segment = {chunk, worker, buffer.count, buffer.count};
  return &buffer;
}

EDGE_EXPORT void edge_grow(Buffer *buffer) {
  Builder &builder = *buffer->builder;
  i64 capacity = buffer->capacity + std::min<i64>(buffer->capacity, 1 << 26);
  for (int column = 0; column < builder.columns; ++column) {
    if (!builder.widths[column])
      continue;
    bool running = builder.context->status == kRunning;
    void *grown = running ? tryResize(*builder.context, buffer->data[column], capacity * builder.widths[column]) : nullptr;
    if (!grown) {
      reportNoMemory(*builder.context, double(capacity - buffer->capacity) * builder.widths[column]);
      buffer->count = 0;
      return;
    }
    buffer->data[column] = grown;
  }
  buffer->capacity = capacity;
}

bool reserveScratch(Buffer &buffer, i64 bytes) {
  if (bytes <= capacityOf(buffer.scratch))
    return true;
  void *grown = tryResize(*buffer.builder->context, buffer.scratch, 2 * bytes);
  if (grown)
    buffer.scratch = static_cast<char *>(grown);
  else
    reportNoMemory(*buffer.builder->context, bytes);
  return grown;
}

/// `move(to, from)` moves a value, leaves the empty one in its place, and says whether it was present.
template <typename Move> static void flush(Buffer *buffer, Tensor *workspace, i64 last, i64 bytes, Move move) {
  char *gathered = workspace->values;
  drain(*workspace, [=](i64 word, u64 bits) {
    if (buffer->count + 64 > buffer->capacity)
      edge_grow(buffer);
    i64 count = buffer->count;
    auto *values = static_cast<char *>(buffer->data[0]);
    auto *coordinates = static_cast<int32_t *>(buffer->data[1 + last]);
    for (; bits; bits &= bits - 1) {
      i64 coordinate = coordinates[count] = word * 64 + __builtin_ctzll(bits);
      // As a branch, which nearly always goes one way, the next store need not wait for this value.
      if (__builtin_expect_with_probability(move(values + count * bytes, gathered + coordinate * bytes), true, 0.999))
        ++count;
    }
    for (int rank = buffer->rowLengths ? 1 : 0; rank < last; ++rank)
      std::fill(static_cast<int32_t *>(buffer->data[1 + rank]) + buffer->count,
                static_cast<int32_t *>(buffer->data[1 + rank]) + count, buffer->point[rank]);
    buffer->count = count;
  });
}

/// Moves a workspace's points to the buffer of a tensor in rows, as the last rank under those of `buffer->point`.
EDGE_EXPORT void edge_flush(Buffer *buffer, Tensor *workspace) {
  const Type &type = buffer->builder->tensor->type;
  const i64 bytes = type.valueBytes, last = type.rank - 1;
  // The usual case: one word whose empty value is 0. A float's sign bit does not count.
  if (bytes == 8 && !type.empty[0] && !type.singles)
    return flush(buffer, workspace, last, 8, [ignored = type.doubles & 1](char *to, char *from) {
      return (*reinterpret_cast<u64 *>(to) = std::exchange(*reinterpret_cast<u64 *>(from), 0)) << ignored != 0;
    });
  flush(buffer, workspace, last, bytes, [&](char *to, char *from) {
    copyValue(to, from, bytes);
    copyValue(from, type.empty, bytes);
    return !bytes || !type.isEmpty(to);
  });
}

EDGE_EXPORT Tensor *edge_finish_builder(Context *context, Builder *builder, Fold fold) {
  if (context->status != kRunning)
    stop(*context, kFailed);
  Tensor *tensor = builder->tensor;
  enter(*context, builder->site, tensor->type.rank, tensor->shape);
  Columns points = join(*context, *builder);
  if (i64 *lengths = builder->buffers->rowLengths)
    adoptRows(*tensor, points, lengths);
  else
    assemble(*context, *tensor, points, fold);
  std::for_each(points.data, points.data + builder->columns, release);
  for (i64 worker = 0; worker < builder->workers; ++worker)
    release(builder->buffers[worker].scratch);
  release(builder->buffers);
  release(builder->segments);
  release(builder);
  return tensor;
}

} // namespace edge
