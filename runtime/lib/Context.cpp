// Running a program: errors, interrupts and limits.

#include "Runtime.h"

#include <algorithm>
#include <cinttypes>
#include <csignal>
#include <cstdio>

namespace edge {
namespace {

volatile sig_atomic_t interrupted;
struct sigaction hostAction;

void onInterrupt(int signal, siginfo_t *info, void *machine) {
  interrupted = 1;
  if (hostAction.sa_flags & SA_SIGINFO)
    hostAction.sa_sigaction(signal, info, machine);
  else if (hostAction.sa_handler != SIG_DFL)
    hostAction.sa_handler(signal);
}

/// Whether this is the call's first fault, which alone is reported.
bool claim(Context &context, Status status) {
  Status running = kRunning;
  return __atomic_compare_exchange(&context.status, &running, &status, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

/// Puts the texts in the places of the template's `{}`, from the last, since a file's name may hold one too.
void expand(Context &context, const char *site, const char *const *texts, int count) {
  char *message = context.message, rest[sizeof context.message];
  snprintf(message, sizeof context.message, "%s", site);
  for (char *at = message + strlen(message); count > 0 && at-- > message;)
    if (at[0] == '{' && at[1] == '}') {
      strcpy(rest, at + 2);
      snprintf(at, sizeof context.message - (at - message), "%s%s", texts[--count], rest);
    }
}

} // namespace

void stop(Context &context, Status status) {
  claim(context, status);
  _longjmp(context.escape, 1);
}

void report(Context &context, const char *site, const char *text) {
  if (claim(context, kFailed))
    expand(context, site, &text, 1);
}

void reportNoMemory(Context &context, double bytes) {
  char shape[kMaxRanks * 24] = "", text[sizeof shape + 200];
  for (int rank = 0, length = 0; rank < context.siteRank; ++rank)
    length += sprintf(shape + length, rank ? " x %" PRId64 : " for a tensor of shape %" PRId64, context.siteShape[rank]);
  snprintf(text, sizeof text, "too large: at least %.0f MiB of memory are needed%s, and the limit is %" PRId64 " MiB,",
           (bytes + context.bytesInUse) / (1 << 20), shape, context.memoryLimit >> 20);
  report(context, context.site, text);
}

void *allocate(Context &context, i64 count, i64 bytes, bool zeroed) {
  i64 total;
  if (void *memory = __builtin_mul_overflow(count, bytes, &total) ? nullptr : tryAllocate(context, total, zeroed))
    return memory;
  reportNoMemory(context, double(count) * bytes);
  stop(context, kFailed);
}

void reserve(Context &context, void *&memory, i64 bytes, bool withRoomToGrow) {
  if (memory && bytes <= capacityOf(memory))
    return;
  void *grown = tryResize(context, memory, std::max(bytes, withRoomToGrow ? 2 * capacityOf(memory) : 0));
  if (!grown) {
    reportNoMemory(context, bytes);
    stop(context, kFailed);
  }
  memory = grown;
}

EDGE_EXPORT i64 edge_context_bytes() { return sizeof(Context); }

/// Runs a program on a zeroed context whose public fields the host has set. On success the host owns the results.
EDGE_EXPORT Status edge_run(Context *context, void (*program)(Context *), i64 resultCount) {
  context->site = "{} in the program's inputs";
  context->memoryLimit = context->memoryLimit ? context->memoryLimit : defaultMemoryLimit();
  if (context->watchesInterrupts) {
    struct sigaction action = {};
    action.sa_sigaction = onInterrupt;
    action.sa_flags = SA_SIGINFO;
    interrupted = 0;
    sigaction(SIGINT, &action, &hostAction);
  }
  if (!_setjmp(context->escape))
    program(context);
  if (context->watchesInterrupts)
    sigaction(SIGINT, &hostAction, nullptr);
  if (context->status == kRunning)
    std::for_each(context->results, context->results + resultCount, detachTensor);
  releaseAll(*context);
  return context->status;
}

/// Whether the call has failed or been interrupted. Any thread may ask.
EDGE_EXPORT i64 edge_stopped(Context *context) {
  if (context->watchesInterrupts && interrupted)
    claim(*context, kInterrupted);
  return __atomic_load_n(&context->status, __ATOMIC_RELAXED) != kRunning;
}

/// Records a fault. The code that found it goes on with a harmless value, until the next check.
EDGE_EXPORT void edge_fault(Context *context, const char *site, const char *cause) { report(*context, site, cause); }

EDGE_EXPORT void edge_give_up(Context *context) { claim(*context, kNeedsGeneralCode); }

EDGE_EXPORT void edge_check(Context *context) {
  if (edge_stopped(context))
    stop(*context, kFailed);
}

EDGE_EXPORT void edge_fail(Context *context, const char *site, i64 count, i64 first, i64 second, i64 third) {
  char digits[3][24];
  const char *texts[] = {digits[0], digits[1], digits[2]};
  i64 values[] = {first, second, third};
  for (int k = 0; k < 3; ++k)
    sprintf(digits[k], "%" PRId64, values[k]);
  if (claim(*context, kFailed))
    expand(*context, site, texts, count);
  stop(*context, kFailed);
}

EDGE_EXPORT void edge_begin_generation(Context *context, const char *site, i64 finished) {
  edge_check(context);
  if (finished == context->maxGenerations)
    edge_fail(context, site, 1, finished, 0, 0);
}

/// Refuses at once a result that is known to fill its shape and cannot fit.
EDGE_EXPORT void edge_expect_full(Context *context, const char *site, const Type *type, const i64 *shape) {
  double bytes = type->valueBytes + type->coordinateBytes;
  for (int rank = 0; rank < type->rank; ++rank)
    bytes *= shape[rank];
  if (bytes > context->memoryLimit) {
    enter(*context, site, type->rank, shape);
    reportNoMemory(*context, bytes);
    stop(*context, kFailed);
  }
}

} // namespace edge
