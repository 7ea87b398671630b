// A device that the host plays, for the code that --edge-simulate-gpu makes.

#ifndef EDGE_RUNTIME_SIMULATOR_H
#define EDGE_RUNTIME_SIMULATOR_H

#include "Device.h"

namespace edge {

/// Totals over the process. edge_runtime/device_abi.py mirrors it.
struct Statistics {
  i64 bytesInUse, bytesToDevice, bytesToHost, launches, shuffles;
};

// SimulatorMemory.cpp
extern Statistics statistics;
void tally(i64 &total, i64 amount);
/// Fails the call for something that a real device would get wrong in silence.
void reportMisuse(Context &context, const char *text);

} // namespace edge

#endif // EDGE_RUNTIME_SIMULATOR_H
