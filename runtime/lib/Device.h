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

/// Lies on the device. Kernels note their first fault here, with its texts as offsets in `Device::texts`.
struct Fault {
  i64 status, site, cause;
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
  Fault *fault;
  DeviceBlock *blocks;
  bool hasLaunched; // since the last look at `fault`
};

/// A tensor whose arrays are on the device, in `host`, or both. Its `count` is -1 until a kernel has counted.
struct Resident : Tensor {
  Tensor *host;
  bool isOnDevice;
};

// Device.cpp. Null on a thread that is not running a program for a device.
extern __thread Device *currentDevice;
void *allocateOnDevice(i64 count, i64 bytes);
void releaseOnDevice(void *address);
void copyBytes(void *target, const void *source, i64 bytes);
void checkKernels();

} // namespace edge

#endif // EDGE_RUNTIME_DEVICE_H
