"""Optimises LLVM IR into an object file, and loads one into this process, through LLVM's C interface.

MLIR's execution engine can neither load an object that it made earlier nor target another processor.
"""

from __future__ import annotations

import ctypes
import functools
import platform
import weakref
from collections.abc import Sequence
from ctypes import byref, c_char_p, c_int, c_size_t, c_uint64, c_void_p
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from edge_dialect import EdgeError

_AGGRESSIVE, _POSITION_INDEPENDENT, _DEFAULT_CODE_MODEL, _OBJECT_FILE = 2, 2, 0, 1


@functools.cache
def _library() -> ctypes.CDLL:
    import llvm

    library = ctypes.CDLL(str(Path(next(iter(llvm.__path__)), "lib", "libLLVM.so")))
    target = "AArch64" if platform.machine() == "aarch64" else "X86"
    for part in ("TargetInfo", "Target", "TargetMC", "AsmPrinter"):
        getattr(library, f"LLVMInitialize{target}{part}")()
    return library


def _call(name: str, *arguments: object, returns: Any = c_void_p) -> Any:
    function = _library()[f"LLVM{name}"]
    function.restype = returns
    result = function(*arguments)
    return c_void_p(result) if returns is c_void_p else result


def _check(error: c_void_p) -> None:
    if error:
        raise EdgeError(f"LLVM: {_call('GetErrorMessage', error, returns=c_char_p).decode(errors='replace')}")


@functools.cache
def host_processor() -> tuple[bytes, bytes]:
    """This machine's processor and its features."""
    return _call("GetHostCPUName", returns=c_char_p), _call("GetHostCPUFeatures", returns=c_char_p)


@functools.cache
def openmp_library() -> Path:
    return Path(str(distribution("cmeel-libomp").locate_file("cmeel.prefix/lib/libomp.so")))


def _buffer(data: bytes) -> c_void_p:
    buffer: c_void_p = _call("CreateMemoryBufferWithMemoryRangeCopy", data, c_size_t(len(data)), b"program")
    return buffer


def compile_object(llvm_ir: str, processor: str | None = None) -> bytes:
    """Position-independent code for the named processor, or else for this machine's."""
    triple = _call("GetDefaultTargetTriple", returns=c_char_p)
    target, module, output, message = c_void_p(), c_void_p(), c_void_p(), c_char_p()
    _call("GetTargetFromTriple", triple, byref(target), byref(message))
    name, features = (processor.encode(), b"") if processor else host_processor()
    machine = _call(
        "CreateTargetMachine",
        target,
        triple,
        name,
        features,
        _AGGRESSIVE,
        _POSITION_INDEPENDENT,
        _DEFAULT_CODE_MODEL,
    )
    context, options = _call("ContextCreate"), _call("CreatePassBuilderOptions")
    layout = _call("CreateTargetDataLayout", machine)
    try:
        if _call(
            "ParseIRInContext",
            context,
            _buffer(llvm_ir.encode()),
            byref(module),
            byref(message),
            returns=c_int,
        ):
            raise EdgeError(f"LLVM: {(message.value or b'').decode(errors='replace')}")
        _call("SetTarget", module, triple)
        _call("SetModuleDataLayout", module, layout)
        _call("PassBuilderOptionsSetLoopVectorization", options, 1)
        # Fibers are short, so unrolled copies cost compile time and win nothing.
        _call("PassBuilderOptionsSetLoopUnrolling", options, 0)
        _check(_call("RunPasses", module, b"default<O2>", machine, options))
        if _call(
            "TargetMachineEmitToMemoryBuffer",
            machine,
            module,
            _OBJECT_FILE,
            byref(message),
            byref(output),
            returns=c_int,
        ):
            raise EdgeError(f"LLVM: {(message.value or b'').decode(errors='replace')}")
        code = ctypes.string_at(_call("GetBufferStart", output), _call("GetBufferSize", output, returns=c_size_t))
        _call("DisposeMemoryBuffer", output)
        return code
    finally:
        _call("DisposeTargetData", layout)
        _call("DisposePassBuilderOptions", options)
        _call("ContextDispose", context)
        _call("DisposeTargetMachine", machine)


class LoadedObject:
    """An object file, linked against these shared libraries and the process. Its code lives as long as this does."""

    def __init__(self, code: bytes, libraries: Sequence[Path]) -> None:
        self._jit = c_void_p()
        _check(_call("OrcCreateLLJIT", byref(self._jit), None))
        weakref.finalize(self, _call, "OrcDisposeLLJIT", self._jit).atexit = False
        symbols = _call("OrcLLJITGetMainJITDylib", self._jit)
        for path in libraries:
            generator = c_void_p()
            _check(
                _call(
                    "OrcCreateDynamicLibrarySearchGeneratorForPath",
                    byref(generator),
                    bytes(path),
                    0,
                    None,
                    None,
                )
            )
            _call("OrcJITDylibAddGenerator", symbols, generator)
        _check(_call("OrcLLJITAddObjectFile", self._jit, symbols, _buffer(code)))

    def address_of(self, symbol: str) -> int:
        address = c_uint64()
        _check(_call("OrcLLJITLookup", self._jit, byref(address), symbol.encode()))
        return address.value
