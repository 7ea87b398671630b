// The simulated device's threads. Blocks run at once on the host's threads, and everything in a shuffled order.
//
// Each lane of a warp is a coroutine, which runs until its kernel ends or it meets the others at a shuffle.

// A fortified longjmp refuses to change stacks.
#undef _FORTIFY_SOURCE

#include "Simulator.h"

#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <pthread.h>
#include <ucontext.h>

namespace edge {

namespace {

constexpr i64 kLanes = 32, kStackBytes = 256 << 10, kMaxWorkers = 64;

struct Lane;
using Kernel = void (*)(const i64 *arguments, Lane *lane);

/// A permutation of the numbers below `size`.
struct Shuffled {
  Shuffled(i64 size, u64 seed) : size(size) {
    seed = (seed + 1) * 0x9E3779B97F4A7C15;
    start = (seed >> 40) % size;
    for (step = (seed >> 16) % size + 1; std::gcd(step, size) != 1;)
      ++step;
  }
  i64 operator[](i64 turn) const { return (start + turn * step) % size; }
  i64 size, start, step;
};

struct Launch {
  Context *context;
  Kernel kernel;
  const i64 *arguments;
  i64 blockSize;
  Shuffled blocks;
  i64 nextTurn;
};

struct Warp;

struct Lane {
  // Generated code reads these four.
  i64 thread, block, blockSize, gridSize;
  Warp *warp;
  bool isDone;
  i64 site, partner; // of the shuffle that it waits at
  int32_t offered, received;
  jmp_buf resume;
  alignas(64) char stack[kStackBytes];
};

struct Warp {
  Warp *next;
  Launch *launch;
  jmp_buf scheduler;
  Lane lanes[kLanes];
};

// Starting a coroutine takes system calls, so warps are kept for later launches.
Warp *spareWarps;
pthread_mutex_t sparesLock = PTHREAD_MUTEX_INITIALIZER;
__thread Lane *startingLane;

__attribute__((noinline)) void transfer(jmp_buf from, jmp_buf to) {
  if (!_setjmp(from))
    _longjmp(to, 1);
}

void runLane() {
  for (Lane &lane = *startingLane;; lane.isDone = true) {
    transfer(lane.resume, lane.warp->scheduler);
    lane.warp->launch->kernel(lane.warp->launch->arguments, &lane);
  }
}

__attribute__((noinline)) void startLane(Warp &warp, Lane &lane) {
  ucontext_t start;
  getcontext(&start);
  start.uc_stack = {lane.stack, 0, kStackBytes};
  start.uc_link = nullptr;
  makecontext(&start, runLane, 0);
  lane.warp = &warp;
  startingLane = &lane;
  if (!_setjmp(warp.scheduler))
    setcontext(&start);
}

Warp *takeWarp() {
  pthread_mutex_lock(&sparesLock);
  Warp *warp = spareWarps;
  spareWarps = warp ? warp->next : nullptr;
  pthread_mutex_unlock(&sparesLock);
  if (!warp && (warp = static_cast<Warp *>(aligned_alloc(alignof(Warp), sizeof(Warp)))))
    for (Lane &lane : warp->lanes)
      startLane(*warp, lane);
  return warp;
}

/// Runs all lanes to their end. False if they did not all meet at the same shuffles.
bool runWarp(Warp &warp, const Shuffled &order) {
  Lane *begin = warp.lanes, *end = begin + kLanes;
  for (i64 shuffles = 0;; ++shuffles) {
    for (i64 turn = 0; turn < kLanes; ++turn)
      transfer(warp.scheduler, warp.lanes[order[turn]].resume);
    if (std::all_of(begin, end, [](Lane &lane) { return lane.isDone; })) {
      tally(statistics.shuffles, shuffles);
      return true;
    }
    if (std::any_of(begin, end, [&](Lane &lane) { return lane.isDone || lane.site != begin->site; }))
      return false;
    for (Lane &lane : warp.lanes)
      lane.received = warp.lanes[lane.partner].offered;
  }
}

bool runBlock(Warp &warp, const Launch &launch, i64 block) {
  Shuffled warps(launch.blockSize / kLanes, block + launch.blocks.start), lanes(kLanes, block + launch.blocks.step);
  for (i64 turn = 0; turn < warps.size; ++turn) {
    i64 thread = warps[turn] * kLanes;
    for (Lane &lane : warp.lanes) {
      lane.thread = thread++;
      lane.block = block;
      lane.blockSize = launch.blockSize;
      lane.gridSize = launch.blocks.size;
      lane.isDone = false;
    }
    if (!runWarp(warp, lanes))
      return false;
  }
  return true;
}

void *runBlocks(void *argument) {
  Launch &launch = *static_cast<Launch *>(argument);
  Warp *warp = takeWarp();
  if (!warp) {
    reportMisuse(*launch.context, "the host has no memory for a warp");
    return nullptr;
  }
  warp->launch = &launch;
  for (i64 turn; (turn = __atomic_fetch_add(&launch.nextTurn, 1, __ATOMIC_RELAXED)) < launch.blocks.size;) {
    if (edge_stopped(launch.context))
      break;
    if (!runBlock(*warp, launch, launch.blocks[turn])) {
      reportMisuse(*launch.context, "the lanes of a warp did not all reach a gpu.shuffle");
      free(warp);
      return nullptr;
    }
  }
  pthread_mutex_lock(&sparesLock);
  warp->next = spareWarps;
  spareWarps = warp;
  pthread_mutex_unlock(&sparesLock);
  return nullptr;
}

} // namespace

EDGE_EXPORT void edge_simulate_launch(Kernel kernel, const i64 *arguments, i64 gridSize, i64 blockSize) {
  Context &context = *currentDevice->context;
  if (gridSize < 1 || gridSize > INT32_MAX || blockSize < 1 || blockSize > 1024 || blockSize % kLanes)
    return reportMisuse(context, "a launch needs at least one block, of 1 to 32 whole warps");
  u64 number = __atomic_fetch_add(&statistics.launches, 1, __ATOMIC_RELAXED);
  Launch launch = {&context, kernel, arguments, blockSize, Shuffled(gridSize, number), 0};
  pthread_t helpers[kMaxWorkers];
  i64 started = 0;
  while (started < std::min({context.threads, gridSize, kMaxWorkers}) - 1 &&
         !pthread_create(helpers + started, nullptr, runBlocks, &launch))
    ++started;
  runBlocks(&launch);
  while (started)
    pthread_join(helpers[--started], nullptr);
}

/// Waits for the whole warp, and gives the value of the lane whose number differs from this one's by `mask`.
EDGE_EXPORT int32_t edge_simulate_shuffle(Lane *lane, i64 site, int32_t value, int32_t mask) {
  lane->site = site;
  lane->offered = value;
  lane->partner = (lane->thread ^ mask) & (kLanes - 1);
  transfer(lane->resume, lane->warp->scheduler);
  return lane->received;
}

} // namespace edge
