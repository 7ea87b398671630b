// The few OpenMP entry points that generated code calls, on POSIX threads, so that an exported program needs no
// OpenMP library. A call starts its threads when it first needs them, and leaves none behind.

#include "Export.h"

#include <algorithm>
#include <cstdarg>
#include <cstdlib>
#include <pthread.h>
#include <sched.h>

namespace edge {
namespace {

// LLVM outlines a parallel region with all that it captures in one struct.
using Region = void (*)(int32_t *thread, int32_t *member, void *captured);

// Launches follow one another closely, so a thread looks this often for the next before it sleeps.
constexpr int kPolls = 2000;

/// A counter that threads wait on.
struct Signal {
  i64 value;
  pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

  bool hasReached(i64 target) const { return __atomic_load_n(&value, __ATOMIC_ACQUIRE) >= target; }

  void raise() {
    pthread_mutex_lock(&lock);
    __atomic_fetch_add(&value, 1, __ATOMIC_RELEASE);
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
  }

  void await(i64 target) {
    for (int poll = 0; poll < kPolls; ++poll, sched_yield())
      if (hasReached(target))
        return;
    pthread_mutex_lock(&lock);
    while (!hasReached(target))
      pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
  }
};

struct Team;

struct Member {
  Team *team;
  int32_t number;
  i64 launchesSeen;
  pthread_t thread;
  Member *next;
};

struct Team {
  Signal launched, finished;
  i64 launches, finishes;
  Region region; // null to end the threads
  void *captured;
  int32_t wanted, size, started;
  Member *members; // all but the calling thread
};

thread_local Team ownTeam;
// Null on a calling thread.
thread_local Member *self;

void *serve(void *member) {
  self = static_cast<Member *>(member);
  Team &team = *self->team;
  for (team.launched.await(++self->launchesSeen); team.region; team.launched.await(++self->launchesSeen)) {
    if (self->number < team.size)
      team.region(&self->number, &self->number, team.captured);
    team.finished.raise();
  }
  return nullptr;
}

bool recruit(Team &team) {
  auto *member = static_cast<Member *>(malloc(sizeof(Member)));
  if (!member)
    return false;
  *member = {&team, team.started + 1, team.launches, {}, team.members};
  if (pthread_create(&member->thread, nullptr, serve, member)) {
    free(member);
    return false;
  }
  team.members = member;
  ++team.started;
  return true;
}

void launch(Team &team, Region region, void *captured) {
  team.region = region;
  team.captured = captured;
  ++team.launches;
  team.launched.raise();
}

} // namespace

void dismissTeam() {
  Team &team = ownTeam;
  launch(team, nullptr, nullptr);
  while (Member *member = team.members) {
    pthread_join(member->thread, nullptr);
    team.members = member->next;
    free(member);
  }
  team.started = 0;
}

extern "C" int32_t __kmpc_global_thread_num(void *) { return self ? self->number : 0; }

extern "C" void __kmpc_push_num_threads(void *, int32_t, int32_t threads) { ownTeam.wanted = threads; }

/// If the system grants fewer threads than are wanted, those share the work.
extern "C" void __kmpc_fork_call(void *, int32_t count, Region region, ...) {
  va_list arguments;
  va_start(arguments, region);
  void *captured = count ? va_arg(arguments, void *) : nullptr;
  va_end(arguments);
  Team &team = ownTeam;
  while (team.started + 1 < team.wanted && recruit(team)) {
  }
  team.size = std::clamp(team.wanted, 1, team.started + 1);
  launch(team, region, captured);
  int32_t number = 0;
  region(&number, &number, captured);
  team.finished.await(team.finishes += team.started);
}

/// Narrows an inclusive range of iterations to this thread's share. There is at least one for each thread.
extern "C" void __kmpc_for_static_init_8u(void *, int32_t, int32_t, int32_t *isLast, u64 *first, u64 *last, i64 *stride,
                                          i64, i64) {
  u64 size = (self ? *self->team : ownTeam).size, number = self ? self->number : 0;
  u64 begin = *first, count = *last - begin + 1;
  *first = begin + count * number / size;
  *last = begin + count * (number + 1) / size - 1;
  *isLast = number == size - 1;
  *stride = count;
}

extern "C" void __kmpc_for_static_fini(void *, int32_t) {}

} // namespace edge
