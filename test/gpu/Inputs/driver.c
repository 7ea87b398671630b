// Stands in for libcuda.so.1 under MLIR's real wrappers. It runs no kernel, and prints what it is asked to do.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int contexts;
static char *ptx;

static int note(const char *event, int isValid) {
  printf("%s%s\n", isValid && contexts > 0 ? "" : "invalid ", event);
  return 0;
}

int cuInit(unsigned flags) { return getenv("NO_DEVICE") ? 100 : 0; }
int cuDeviceGet(int *device, int ordinal) { return *device = 0; }
int cuDeviceGetAttribute(int *value, int attribute, int device) { return *value = attribute == 75 ? 8 : 6, 0; }
int cuDevicePrimaryCtxRetain(void **context, int device) { return *context = &contexts, 0; }
int cuCtxPushCurrent_v2(void *context) { return ++contexts, 0; }
int cuCtxPopCurrent_v2(void **context) { return --contexts, 0; }
int cuCtxSynchronize(void) { return 0; }
int cuStreamCreate(void **stream, unsigned flags) { return *stream = &contexts, note("open", 1); }
int cuStreamSynchronize(void *stream) { return note("wait", stream != NULL); }
int cuStreamDestroy_v2(void *stream) { return note("close", stream != NULL); }
int cuMemAlloc_v2(void **address, size_t bytes) { return *address = calloc(bytes, 1), note("alloc", bytes > 0); }
int cuMemFree_v2(void *address) { return free(address), note("free", address != NULL); }
int cuMemcpyAsync(void *to, void *from, size_t bytes, void *stream) { return memcpy(to, from, bytes), note("copy", 1); }
int cuModuleUnload(void *module) { return note("unload", module == ptx); }

int cuModuleLoadDataEx(void **module, const char *image) {
  *module = ptx = strdup(image);
  return note("load", strstr(ptx, ".target sm_80") != NULL);
}

int cuModuleGetFunction(void **function, char *module, const char *name) {
  *function = module ? strstr(module, name) : NULL;
  return 0;
}

// The entry's parameters end at the first parenthesis, and each must have an argument.
int cuLaunchKernel(char *function, unsigned gridX, unsigned gridY, unsigned gridZ, unsigned blockX, unsigned blockY,
                   unsigned blockZ, unsigned sharedBytes, void *stream, void **arguments) {
  int isValid = function && (function = strchr(function, '(')) && gridX > 0 && blockX == 128;
  for (char *at = function; isValid && (at = strstr(at + 1, ".param")) && at < strchr(function, ')');)
    isValid = *arguments++ != NULL;
  return note("launch", isValid);
}
