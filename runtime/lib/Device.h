// The device of one call: its memory, and the tensors that may be there.
//
// The runtime only keeps the books. Allocations and copies are `gpu` ops in the program, which lends them here.

#ifndef EDGE_RUNTIME_DEVICE_H
#define EDGE_RUNTIME_DEVICE_H

#include "Runtime.h"

namespace edge {

/// The operands of an allocation, which sets `target`, of a release of `target`, or of a copy.
struct Transfer {
  void *target;
  const void *source;
  i64 bytes;
};

using DeviceOp = void (*)(Transfer *);

/// Lies on the device. Kernels note here that they have run, and their first fault.
struct Record {
  i64 status;
  i64 site, cause; // offsets in `Device::texts`
  i64 launches;
};

struct DeviceBlock {
  DeviceBlock *next;
  void *address;
  i64 bytes;
  bool isIdle;
};

struct Device {
  Context *context;
  DeviceOp allocate, release, copy;
  const char *texts;
  Record *record;
  DeviceBlock *blocks;
  i64 launches, checkedLaunches;
};

/// A tensor whose arrays are on the device, in `host`, or both. Its `count` is -1 until a kernel has counted.
struct Resident : Tensor {
  Tensor *host;
  bool isOnDevice;
};

EDGE_EXPORT i64 edge_stopped(Context *context);

// Device.cpp. Null on a thread that is not running a program for a device.
extern __thread Device *currentDevice;
void *allocateOnDevice(i64 count, i64 bytes);
void releaseOnDevice(void *address);
void copyBytes(void *target, const void *source, i64 bytes);
void checkKernels();

} // namespace edge

#endif // EDGE_RUNTIME_DEVICE_H
