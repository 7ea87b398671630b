// What `run --profile` counts. Only code that was compiled for it calls these. edge_mlir/profile.py mirrors the structs.

#include "Runtime.h"

#include <cstdio>
#include <cstdlib>
#include <ctime>

namespace edge {
namespace {

constexpr i64 kSpans = 20;

struct Counts {
  i64 launches, nanoseconds, points, pushes, pulls, threaded;

  Counts operator+(const Counts &other) const {
    return {launches + other.launches, nanoseconds + other.nanoseconds, points + other.points,
            pushes + other.pushes,     pulls + other.pulls,             threaded + other.threaded};
  }
};

/// One kernel. Each span sums `width` generations, which doubles as need be, so the size is fixed.
struct Record {
  char name[192], cascade[64];
  i64 width;
  Counts spans[kSpans];
};

struct Profile {
  i64 count;
  Record *records;
  i64 started;
  Counts launch;
};

i64 now() {
  timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000 + time.tv_nsec;
}

void widen(Record &record) {
  for (i64 span = 0; span < kSpans; ++span)
    record.spans[span] = 2 * span < kSpans ? record.spans[2 * span] + record.spans[2 * span + 1] : Counts{};
  record.width *= 2;
}

Profile *profileOf(Context *context) { return static_cast<Profile *>(context->observer); }

} // namespace

EDGE_EXPORT void edge_profile_clear(void *observer) {
  auto *profile = static_cast<Profile *>(observer);
  free(profile->records);
  *profile = {};
}

/// Forgets an attempt that had to make way for the general code.
EDGE_EXPORT void edge_profile_start(Context *context, i64 kernels) {
  if (Profile *profile = profileOf(context)) {
    edge_profile_clear(profile);
    profile->records = static_cast<Record *>(calloc(kernels, sizeof(Record)));
    profile->count = profile->records ? kernels : 0;
  }
}

EDGE_EXPORT void edge_profile_enter(Context *context) {
  if (Profile *profile = profileOf(context))
    profile->started = now();
}

EDGE_EXPORT void edge_profile_choice(Context *context, i64 pushes, i64 pulls, i64 workers) {
  if (Profile *profile = profileOf(context))
    profile->launch = {1, 0, 0, pushes, pulls, workers > 1};
}

/// Stops the clock before the result's points are counted.
EDGE_EXPORT void edge_profile_leave(Context *context) {
  if (Profile *profile = profileOf(context))
    profile->launch.nanoseconds = now() - profile->started;
}

EDGE_EXPORT void edge_profile_record(Context *context, i64 kernel, const char *name, const char *cascade,
                                     i64 generation, i64 points) {
  Profile *profile = profileOf(context);
  if (!profile || kernel >= profile->count)
    return;
  Record &record = profile->records[kernel];
  if (!record.width) {
    snprintf(record.name, sizeof record.name, "%s", name);
    snprintf(record.cascade, sizeof record.cascade, "%s", cascade);
    record.width = 1;
  }
  while (generation / record.width >= kSpans)
    widen(record);
  profile->launch.points = points;
  Counts &span = record.spans[generation / record.width];
  span = span + profile->launch;
}

} // namespace edge
