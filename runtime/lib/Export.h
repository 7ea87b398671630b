// A call from C of a program that was compiled ahead of time.

#ifndef EDGE_RUNTIME_EXPORT_H
#define EDGE_RUNTIME_EXPORT_H

#include "../edge_runtime/edge_export.h"
#include "Runtime.h"

namespace edge {

struct Call : Context {
  const edge_exported *program;
  const char *inputs;
  const edge_options *options;
  bool isGeneral;
  bool hasInvalidInput;
  i64 storedPoints, widestShape;
};

// ExportInputs.cpp. Checks the caller's inputs, and sets the call's arguments.
void bindInputs(Call &call);

// ExportThreads.cpp. Ends the threads that this thread's call has started.
void dismissTeam();

// Context.cpp and Host.cpp
extern "C" Status edge_run(Context *context, void (*program)(Context *), i64 resultCount);
extern "C" void edge_return(Context *context, const char *site, i64 position, Tensor *tensor);

} // namespace edge

#endif // EDGE_RUNTIME_EXPORT_H
