// Device memory and the faults of kernels. Every block is on its call's list, so a call that fails leaks nothing.

#include "Device.h"

#include <cstdio>

namespace edge {

__thread Device *currentDevice;

namespace {

// A driver is slow to allocate and to free, so a generation takes over the blocks of the one before.
constexpr i64 kGranule = 256, kMaxIdleBlocks = 48, kMaxIdleBytes = i64(256) << 20;

void freeBlocks(Device &device, bool onlyIdle) {
  for (DeviceBlock **link = &device.blocks; DeviceBlock *block = *link;) {
    if (onlyIdle && !block->isIdle) {
      link = &block->next;
      continue;
    }
    Transfer transfer = {block->address, nullptr, block->bytes};
    if (block->address)
      device.release(&transfer);
    *link = block->next;
    release(block);
  }
}

[[noreturn]] void stopForMemory(Context &context, double bytes) {
  char text[120];
  snprintf(text, sizeof text, "too large: the device has no room for %.0f MiB more memory", bytes / (1 << 20));
  report(context, context.site, text);
  stop(context, kFailed);
}

void runGuarded(Device &device, void (*program)(Context *)) {
  if (_setjmp(device.context->escape))
    return;
  const Record none = {};
  device.record = static_cast<Record *>(allocateOnDevice(1, sizeof none));
  copyBytes(device.record, &none, sizeof none);
  program(device.context);
}

} // namespace

void *allocateOnDevice(i64 count, i64 width) {
  Device &device = *currentDevice;
  if (double(count) * width > 0x1p60)
    stopForMemory(*device.context, double(count) * width);
  i64 bytes = (count * width / kGranule + 1) * kGranule, idleBlocks = 0, idleBytes = 0;
  for (DeviceBlock *block = device.blocks; block; block = block->next) {
    if (block->isIdle && block->bytes == bytes) {
      block->isIdle = false;
      return block->address;
    }
    idleBlocks += block->isIdle;
    idleBytes += block->isIdle * block->bytes;
  }
  if (idleBlocks > kMaxIdleBlocks || idleBytes + bytes > kMaxIdleBytes)
    freeBlocks(device, true);
  auto *block = static_cast<DeviceBlock *>(allocate(*device.context, 1, sizeof(DeviceBlock)));
  Transfer transfer = {nullptr, nullptr, bytes};
  device.allocate(&transfer);
  *block = {device.blocks, transfer.target, bytes, false};
  device.blocks = block;
  if (!block->address)
    stopForMemory(*device.context, bytes);
  return block->address;
}

void releaseOnDevice(void *address) {
  for (DeviceBlock *block = currentDevice->blocks; block; block = block->next)
    block->isIdle |= block->address == address;
}

void copyBytes(void *target, const void *source, i64 bytes) {
  Transfer transfer = {target, source, bytes};
  if (bytes)
    currentDevice->copy(&transfer);
}

void checkKernels() {
  Device &device = *currentDevice;
  Context &context = *device.context;
  Record record = {};
  if (device.launches > device.checkedLaunches && !edge_stopped(&context)) {
    copyBytes(&record, device.record, sizeof record);
    // MLIR's wrappers print the driver's errors and carry on.
    if (record.launches != device.launches)
      report(context, "{}", "the GPU failed: it has not run every kernel that was launched");
    else if (record.status == kFailed)
      report(context, device.texts + record.site, device.texts + record.cause);
    device.checkedLaunches = device.launches;
  }
  if (context.status != kRunning || record.status != kRunning)
    stop(context, Status(record.status));
}

/// Runs a program with the device that these ops reach, and frees the device's memory however it ends.
EDGE_EXPORT void edge_run_with_device(Context *context, void (*program)(Context *), DeviceOp allocate,
                                      DeviceOp release, DeviceOp copy, const char *texts) {
  Device device = {context, allocate, release, copy, texts}, *outer = currentDevice;
  jmp_buf escape;
  memcpy(escape, context->escape, sizeof escape);
  currentDevice = &device;
  runGuarded(device, program);
  freeBlocks(device, false);
  currentDevice = outer;
  memcpy(context->escape, escape, sizeof escape);
}

EDGE_EXPORT Record *edge_device_record(Context *) { return currentDevice->record; }

EDGE_EXPORT void edge_device_launched(Context *) { ++currentDevice->launches; }

/// Ends the call if a kernel has failed.
EDGE_EXPORT void edge_device_check(Context *) { checkKernels(); }

} // namespace edge
