// Every allocation is on its call's list, so a call that fails anywhere leaks nothing.

#include "Runtime.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

namespace edge {

struct alignas(64) Block {
  Block *previous, *next;
  Context *owner;
  i64 bytes; // with this header
};

namespace {

// Large blocks are mapped, to get huge pages and to grow without a copy.
constexpr i64 kMapped = 1 << 20;
constexpr i64 kHugePage = 2 << 20;

// Freed mappings wait here for the next call, which would otherwise fault them in again.
constexpr int kSpareSlots = 32;
constexpr i64 kSpareBytes = 512 << 20;
Block *spares[kSpareSlots];
pthread_mutex_t sparesLock = PTHREAD_MUTEX_INITIALIZER;

Block *headerOf(const void *memory) { return static_cast<Block *>(const_cast<void *>(memory)) - 1; }

i64 roundUp(i64 bytes, i64 unit) { return (bytes + unit - 1) / unit * unit; }

i64 blockSize(i64 bytes) {
  bytes += sizeof(Block);
  return roundUp(bytes, bytes < kMapped - 64 ? 64 : 4096);
}

/// A spare of this size. If there is none, as many bytes of spares go, so they never add to the peak.
Block *takeSpare(i64 bytes) {
  pthread_mutex_lock(&sparesLock);
  Block **found = std::find_if(spares, spares + kSpareSlots, [&](Block *b) { return b && b->bytes == bytes; });
  Block *taken = nullptr;
  if (found != spares + kSpareSlots)
    std::swap(taken, *found);
  for (int slot = 0; !taken && slot < kSpareSlots && bytes > 0; ++slot)
    if (Block *spare = spares[slot]) {
      bytes -= spare->bytes;
      munmap(spare, spare->bytes);
      spares[slot] = nullptr;
    }
  pthread_mutex_unlock(&sparesLock);
  return taken;
}

void giveSpare(Block *block) {
  pthread_mutex_lock(&sparesLock);
  i64 total = block->bytes;
  for (Block *spare : spares)
    total += spare ? spare->bytes : 0;
  Block **slot = std::find(spares, spares + kSpareSlots, nullptr);
  if (slot != spares + kSpareSlots && total <= kSpareBytes)
    *slot = block;
  else
    munmap(block, block->bytes);
  pthread_mutex_unlock(&sparesLock);
}

/// Address space that starts on a huge page.
char *mapAligned(i64 bytes) {
  void *mapped = mmap(nullptr, bytes + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED)
    return nullptr;
  char *start = static_cast<char *>(mapped), *aligned = start + (-uintptr_t(start) & (kHugePage - 1));
  if (aligned != start)
    munmap(start, aligned - start);
  munmap(aligned + bytes, start + kHugePage - aligned);
  madvise(aligned, bytes, MADV_HUGEPAGE);
  return aligned;
}

struct BlocksLock {
  explicit BlocksLock(Context &context) : locked(context.blocksLocked) { lock(locked); }
  ~BlocksLock() { unlock(locked); }
  bool &locked;
};

void *link(Context &context, Block *block, i64 bytes) {
  BlocksLock lock(context);
  *block = {nullptr, context.blocks, &context, bytes};
  if (context.blocks)
    context.blocks->previous = block;
  context.blocks = block;
  context.bytesInUse += bytes;
  return block + 1;
}

bool fits(Context &context, i64 bytes) {
  BlocksLock lock(context);
  return bytes >= 0 && bytes <= context.memoryLimit - context.bytesInUse;
}

i64 readNumber(const char *path) {
  long long number = -1;
  if (FILE *file = fopen(path, "r")) {
    if (fscanf(file, "%lld", &number) != 1)
      number = -1;
    fclose(file);
  }
  return number;
}

} // namespace

void *tryAllocate(Context &context, i64 bytes, bool zeroed) {
  if (!fits(context, bytes))
    return nullptr;
  i64 size = blockSize(bytes);
  void *block = size < kMapped ? aligned_alloc(alignof(Block), size) : takeSpare(size);
  if (block && zeroed)
    memset(block, 0, size);
  if (!block && size >= kMapped)
    block = mapAligned(size);
  return block ? link(context, static_cast<Block *>(block), size) : nullptr;
}

void *tryResize(Context &context, void *memory, i64 bytes) {
  i64 old = memory ? headerOf(memory)->bytes : 0, size = blockSize(bytes);
  if (old < kMapped || size <= old) {
    void *resized = tryAllocate(context, bytes);
    if (resized && memory) {
      memcpy(resized, memory, std::min(capacityOf(memory), bytes));
      release(memory);
    }
    return resized;
  }
  char *target = fits(context, size - old) ? mapAligned(size) : nullptr;
  if (!target)
    return nullptr;
  detach(memory);
  if (mremap(headerOf(memory), old, size, MREMAP_MAYMOVE | MREMAP_FIXED, target) == MAP_FAILED) {
    memcpy(target, headerOf(memory), old);
    munmap(headerOf(memory), old);
  }
  return link(context, reinterpret_cast<Block *>(target), size);
}

i64 capacityOf(const void *memory) { return memory ? headerOf(memory)->bytes - i64(sizeof(Block)) : 0; }

void detach(void *memory) {
  Block *block = memory ? headerOf(memory) : nullptr;
  if (!block || !block->owner)
    return;
  Context &context = *block->owner;
  BlocksLock lock(context);
  (block->previous ? block->previous->next : context.blocks) = block->next;
  if (block->next)
    block->next->previous = block->previous;
  context.bytesInUse -= block->bytes;
  block->owner = nullptr;
}

void release(void *memory) {
  if (!memory)
    return;
  detach(memory);
  Block *block = headerOf(memory);
  if (block->bytes < kMapped)
    free(block);
  else
    giveSpare(block);
}

void releaseAll(Context &context) {
  while (context.blocks)
    release(context.blocks + 1);
}

i64 defaultMemoryLimit() {
  static i64 machine;
  if (const char *megabytes = getenv("EDGE_MLIR_MEMORY_MB"); megabytes && atoll(megabytes) > 0)
    return std::min<i64>(atoll(megabytes), i64(1) << 40) << 20;
  if (!__atomic_load_n(&machine, __ATOMIC_RELAXED)) {
    i64 bytes = i64(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
    for (const char *path : {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"})
      if (i64 group = readNumber(path); group > 0)
        bytes = std::min(bytes, group);
    __atomic_store_n(&machine, bytes, __ATOMIC_RELAXED);
  }
  // The rest is for the inputs, the host program and its neighbours.
  return machine / 2;
}

} // namespace edge
