"""Finds NVIDIA's driver, a device, and MLIR's wrappers around the driver."""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import byref, c_char_p, c_int, c_void_p
from pathlib import Path

import mlir

from edge_dialect import EdgeError
from edge_mlir.runtime import llvm

_NO_DEVICE, _CAPABILITY_MAJOR, _CAPABILITY_MINOR = 100, 75, 76
# The driver compiles PTX for any device that is at least as new.
_ARCHITECTURES = (90, 80, 75, 70)
_EXTERNAL_LINKAGE = 0


def _unavailable(reason: str) -> EdgeError:
    return EdgeError(f"the cuda back end cannot run: {reason}. The gpu-sim back end simulates a GPU")


class Driver:
    """The first device and its primary context, which are also those that the wrappers use."""

    def __init__(self) -> None:
        try:
            self._library = ctypes.CDLL("libcuda.so.1")
        except OSError:
            raise _unavailable("no NVIDIA driver is installed (libcuda.so.1 was not found)") from None
        status, device, self._context = self._library.cuInit(0), c_int(), c_void_p()
        if status == _NO_DEVICE or (not status and self._library.cuDeviceGet(byref(device), 0)):
            raise _unavailable("the NVIDIA driver finds no device")
        if status:
            raise _unavailable(f"the NVIDIA driver did not start ({self._name_of(status)})")
        major, minor = c_int(), c_int()
        self._call("cuDeviceGetAttribute", byref(major), _CAPABILITY_MAJOR, device)
        self._call("cuDeviceGetAttribute", byref(minor), _CAPABILITY_MINOR, device)
        capability = 10 * major.value + minor.value
        if capability < _ARCHITECTURES[-1]:
            raise _unavailable(f"the device is an sm_{capability}, and sm_{_ARCHITECTURES[-1]} is the oldest supported")
        self.architecture = f"sm_{next(known for known in _ARCHITECTURES if known <= capability)}"
        self._call("cuDevicePrimaryCtxRetain", byref(self._context), device)

    def _name_of(self, status: int) -> str:
        name = c_char_p()
        self._library.cuGetErrorName(status, byref(name))
        return (name.value or b"").decode() or f"error {status}"

    def _call(self, function: str, *arguments: object) -> None:
        if status := self._library[function](*arguments):
            raise EdgeError(f"the GPU failed: {function} gave {self._name_of(status)}")

    @contextmanager
    def current(self) -> Iterator[None]:
        """The wrappers copy and free in whichever context is current, and only print what goes wrong."""
        self._call("cuCtxPushCurrent_v2", self._context)
        try:
            yield
            self._call("cuCtxSynchronize")
        finally:
            self._library.cuCtxPopCurrent_v2(byref(c_void_p()))


@functools.cache
def open_driver() -> Driver:
    return Driver()


def wrapper_library() -> Path:
    for folder in mlir.__path__:
        if (path := Path(folder, "lib", "libmlir_cuda_runtime.so")).exists():
            return path
    raise _unavailable("MLIR's CUDA wrappers are missing; install edge-mlir[cuda]")


def with_public(llvm_ir: str, functions: Sequence[str]) -> str:
    """The same LLVM IR, in which these functions can be called from outside."""
    context, module = llvm._call("ContextCreate"), c_void_p()
    try:
        llvm._call("ParseIRInContext", context, llvm._buffer(llvm_ir.encode()), byref(module), byref(c_char_p()))
        for name in functions:
            llvm._call("SetLinkage", llvm._call("GetNamedFunction", module, name.encode()), _EXTERNAL_LINKAGE)
        text = llvm._call("PrintModuleToString", module)
        printed = ctypes.string_at(text).decode()
        llvm._call("DisposeMessage", text)
        return printed
    finally:
        llvm._call("ContextDispose", context)
