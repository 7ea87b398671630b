// Where a kernel's threads put the points of a compressed result. edge_runtime/abi.py mirrors `Buffer`.

#ifndef EDGE_RUNTIME_BUILDER_H
#define EDGE_RUNTIME_BUILDER_H

#include "Runtime.h"

namespace edge {

struct Builder;

/// What one thread emitted for one chunk of the outermost loop.
struct Segment {
  i64 chunk, worker, begin, end;
};

struct alignas(64) Buffer : Columns {
  i64 *rowLengths;      // shifted by one; only when the kernel emits a matrix row by row
  i64 point[kMaxRanks]; // coordinates that generated code hands to the runtime
  alignas(16) u64 value[kMaxMembers];

  Builder *builder;
  Segment *segment;
  char *scratch;
  i64 edits; // how many writes and deletes wait in `scratch`
};

struct Builder {
  Context *context;
  Tensor *tensor;
  const char *site;
  i64 workers, columns, segmentCount;
  i64 widths[1 + kMaxRanks + kMaxMembers]; // 0 for a column that is not stored
  Buffer *buffers;
  Segment *segments;
};

/// Makes room for one more point. Without memory it records a fault and empties the buffer.
extern "C" void edge_grow(Buffer *buffer);

/// Makes `buffer.scratch` this large, or records a fault.
bool reserveScratch(Buffer &buffer, i64 bytes);

inline char *cell(const Buffer &buffer, int column, i64 at) {
  return static_cast<char *>(buffer.data[column]) + at * buffer.builder->widths[column];
}

} // namespace edge

#endif // EDGE_RUNTIME_BUILDER_H
