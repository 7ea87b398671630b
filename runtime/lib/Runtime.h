// The state of one call, and what the runtime's files share.
//
// The runtime stores and moves points; all arithmetic is in generated code. It needs only the C library.

#ifndef EDGE_RUNTIME_RUNTIME_H
#define EDGE_RUNTIME_RUNTIME_H

#include "Tensor.h"

#include <csetjmp>
#include <sched.h>

#define EDGE_EXPORT extern "C" __attribute__((visibility("default")))

namespace edge {

enum Status : i64 {
  kRunning,
  kFailed,
  kInterrupted,
  kNeedsGeneralCode, // the data breaks an assumption of the fast code: a shape is too large, or a NaN turned up
};

constexpr i64 kMaxChunks = 4096;

struct Block;
struct Share;

struct Context {
  Status status;
  i64 threads;
  i64 chunkSize;
  i64 chunkCount;
  char *partials; // a value for each chunk of a reduce to a scalar
  i64 upcoming;   // the coordinate that a heap expects to give next, which is worth a prefetch

  i64 maxGenerations; // negative for no limit
  i64 widthLimit;     // the largest shape that a vector or a dense level may have
  i64 memoryLimit;
  i64 watchesInterrupts;
  Tensor **arguments;
  Tensor **results;
  void *observer; // for a host's own callbacks
  char message[1024];

  // Private to the runtime.
  Share *shares;
  const char *site; // the message template of the Einsum that is allocating
  i64 siteRank, siteShape[kMaxRanks];
  Block *blocks;
  i64 bytesInUse;
  bool blocksLocked, turnTaken;
  Tensor *pool;
  jmp_buf escape;
};

inline void lock(bool &locked) {
  while (__atomic_test_and_set(&locked, __ATOMIC_ACQUIRE))
    sched_yield();
}

inline void unlock(bool &locked) { __atomic_clear(&locked, __ATOMIC_RELEASE); }

// Memory.cpp. A block belongs to the call that allocated it, until it is detached.
void *tryAllocate(Context &context, i64 bytes, bool zeroed = false);
void *tryResize(Context &context, void *memory, i64 bytes);
i64 capacityOf(const void *memory);
void release(void *memory);
void detach(void *memory);
void releaseAll(Context &context);
i64 defaultMemoryLimit();

// Context.cpp. Only the calling thread may stop: it jumps out of the program.
[[noreturn]] void stop(Context &context, Status status);
void report(Context &context, const char *site, const char *text);
void reportNoMemory(Context &context, double bytes);
void *allocate(Context &context, i64 count, i64 bytes, bool zeroed = false);
void reserve(Context &context, void *&memory, i64 bytes, bool withRoomToGrow = true);

/// Notes which tensor is being made, for the message if memory runs out.
inline void enter(Context &context, const char *site, i64 rank, const i64 *shape) {
  context.site = site;
  context.siteRank = rank;
  // A vector is made in every generation, and one word needs no call to memcpy.
  if (rank == 1)
    context.siteShape[0] = shape[0];
  else
    memcpy(context.siteShape, shape, rank * sizeof(i64));
}

// Tensors.cpp
i64 denseSize(const Tensor &tensor);
void checkWidth(Context &context, const Tensor &tensor);
Tensor *create(Context &context, const Type &type, const i64 *shape, bool mayBeStale = false);
void destroy(Tensor *tensor);
void detachTensor(Tensor *tensor);
void fill(char *values, i64 count, const Type &type);
void releaseTensor(Context &context, Tensor *tensor);
Tensor *copy(Context &context, const Tensor &tensor);
Tensor *convert(Context &context, const Tensor &tensor, const Type &type);
i64 occupancy(Tensor &tensor);

// Bitmap.cpp
void allocateBits(Context &context, Tensor &vector);
void clear(Tensor &vector);

// Heap.cpp
void allocateTree(Context &context, Tensor &heap);
extern "C" void edge_set_key(Tensor *heap, i64 coordinate, i64 key);

// NearFar.cpp
void allocatePiles(Context &context, Tensor &heap);
extern "C" void edge_set_piled_key(Tensor *heap, i64 coordinate, i64 key);

// Compressed.cpp. Points go in ascending order, and `seal` makes the tensor readable.
void allocateLevels(Context &context, Tensor &tensor);
void push(Context &context, Tensor &tensor, const i64 *point, const void *value);
void seal(Context &context, Tensor &tensor);

/// Unordered points: a column of values, one of coordinates for each rank, and any further ones.
struct Columns {
  i64 count;
  i64 capacity;
  void *data[1 + kMaxRanks + kMaxMembers];
};

using Fold = void (*)(Context *, void *state, const void *value);

// Sorting.cpp. Stores the points in an empty compressed tensor, folding those that collide in their order.
void assemble(Context &context, Tensor &tensor, const Columns &points, Fold fold);

} // namespace edge

#endif // EDGE_RUNTIME_RUNTIME_H
