// Hands the chunks of a launch to its threads.
//
// Each thread starts on its own stretch of the range, the same one in every launch, so that its part of each
// vector stays in its cache. One that runs out takes from the far end of another's, which evens out skew.

#include "Runtime.h"

#include <algorithm>

namespace edge {

/// The chunks from `front` up to `back` that no thread has taken.
struct alignas(64) Share {
  struct alignas(8) Range {
    int32_t front, back;
  } range;
};

namespace {

i64 take(Share &share, bool fromFront) {
  Share::Range seen, rest;
  __atomic_load(&share.range, &seen, __ATOMIC_RELAXED);
  do {
    if (seen.front >= seen.back)
      return -1;
    rest = {seen.front + fromFront, seen.back - !fromFront};
  } while (!__atomic_compare_exchange(&share.range, &seen, &rest, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED));
  return fromFront ? seen.front : rest.back;
}

} // namespace

EDGE_EXPORT i64 edge_stopped(Context *context);

EDGE_EXPORT void edge_plan_chunks(Context *context, i64 extent, i64 grain, double work) {
  constexpr double kWorkPerChunk = 8192;
  i64 threads = context->threads;
  i64 wanted = std::min<double>(std::min(threads * 128, kMaxChunks), std::max(work / kWorkPerChunk, 4.0 * threads));
  context->chunkSize = (extent / wanted / grain + 1) * grain;
  i64 count = context->chunkCount = extent > 0 ? (extent - 1) / context->chunkSize + 1 : 0;
  if (!context->partials) {
    context->partials = static_cast<char *>(allocate(*context, kMaxChunks, sizeof(Type::empty)));
    context->shares = static_cast<Share *>(allocate(*context, threads, sizeof(Share)));
  }
  for (i64 worker = 0; worker < threads; ++worker)
    context->shares[worker].range = {int32_t(count * worker / threads), int32_t(count * (worker + 1) / threads)};
}

/// The number of a chunk that no thread has taken, or -1.
EDGE_EXPORT i64 edge_take_chunk(Context *context, i64 worker) {
  for (i64 step = 0; step < context->threads && !edge_stopped(context); ++step)
    if (i64 chunk = take(context->shares[(worker + step) % context->threads], step == 0); chunk >= 0)
      return chunk;
  return -1;
}

/// Waits until no other thread is writing its backlog, so that this one needs no atomics. With many threads the
/// waits would cost more than those do, so it gives 0 at once.
EDGE_EXPORT i64 edge_take_turn(Context *context) {
  constexpr i64 kMostThreads = 4;
  if (context->threads > kMostThreads)
    return 0;
  lock(context->turnTaken);
  return 1;
}

EDGE_EXPORT void edge_end_turn(Context *context) { unlock(context->turnTaken); }

} // namespace edge
