// The simulated device's memory. It starts as garbage, and knows its own addresses from the host's.

#include "Simulator.h"

#include <algorithm>
#include <cstdlib>

namespace edge {

Statistics statistics;

void tally(i64 &total, i64 amount) { __atomic_fetch_add(&total, amount, __ATOMIC_RELAXED); }

void reportMisuse(Context &context, const char *text) { report(context, "gpu-sim: {}", text); }

namespace {

// As a count or a position this is negative, so loops over garbage end at once.
constexpr char kGarbage = char(0xA5);
constexpr i64 kFenceBytes = 64;

/// Stands before the buffer's bytes, and a fence of garbage after them.
struct alignas(64) Allocation {
  Allocation *next;
  i64 bytes;

  char *begin() { return reinterpret_cast<char *>(this + 1); }
  char *end() { return begin() + bytes; }
};

// Only the thread that makes a call allocates, copies and launches.
__thread Allocation *allocations;
__thread i64 bytesInUse;

Allocation **find(const char *address) {
  Allocation **link = &allocations;
  while (*link && (address < (*link)->begin() || address >= (*link)->end()))
    link = &(*link)->next;
  return link;
}

void misuse(const char *text) { reportMisuse(*currentDevice->context, text); }

} // namespace

EDGE_EXPORT const Statistics *edge_simulator_statistics() { return &statistics; }

/// Null if the device is full. It has as much memory as a call may use on the host.
EDGE_EXPORT char *edge_simulate_alloc(i64 bytes) {
  bool fits = bytes <= currentDevice->context->memoryLimit - bytesInUse;
  void *memory = nullptr;
  if (!fits || posix_memalign(&memory, alignof(Allocation), sizeof(Allocation) + bytes + kFenceBytes))
    return nullptr;
  auto *allocation = static_cast<Allocation *>(memory);
  *allocation = {allocations, bytes};
  allocations = allocation;
  std::fill_n(allocation->begin(), bytes + kFenceBytes, kGarbage);
  bytesInUse += bytes;
  tally(statistics.bytesInUse, bytes);
  return allocation->begin();
}

EDGE_EXPORT void edge_simulate_dealloc(char *address) {
  Allocation **link = find(address), *allocation = *link;
  if (!allocation || allocation->begin() != address)
    return misuse("gpu.dealloc got no buffer of the device");
  if (std::count(allocation->end(), allocation->end() + kFenceBytes, kGarbage) != kFenceBytes)
    misuse("a kernel wrote past the end of a buffer");
  *link = allocation->next;
  bytesInUse -= allocation->bytes;
  tally(statistics.bytesInUse, -allocation->bytes);
  free(allocation);
}

EDGE_EXPORT void edge_simulate_memcpy(char *target, const char *source, i64 bytes) {
  Allocation *to = *find(target), *from = *find(source);
  if (!to && !from)
    return misuse("gpu.memcpy got no buffer of the device");
  if ((to && target + bytes > to->end()) || (from && source + bytes > from->end()))
    return misuse("gpu.memcpy runs past the end of a buffer");
  if (!to || !from)
    tally(to ? statistics.bytesToDevice : statistics.bytesToHost, bytes);
  memcpy(target, source, bytes);
}

/// Checks an argument of the next launch.
EDGE_EXPORT void edge_simulate_argument(const char *address) {
  if (!*find(address))
    misuse("a kernel was passed memory that is not on the device");
}

} // namespace edge
