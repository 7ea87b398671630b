"""Loads the dialect's shared library, and passes MLIR objects to and from its C functions."""

import ctypes
from pathlib import Path
from typing import Any

from mlir import _mlir_libs, ir

from edge_dialect import _enums_gen

# Beside the generated bindings, which an editable install keeps apart from this file.
PLUGIN_PATH = Path(_enums_gen.__file__).with_name("libEdgeDialect.so")

ctypes.CDLL(str(Path(_mlir_libs.__file__).with_name("libMLIRPythonCAPI.so")), ctypes.RTLD_GLOBAL)
_library = ctypes.PyDLL(str(PLUGIN_PATH))

_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)
# A capsule keeps a pointer to its name, so these must outlive it.
_CAPSULE_NAMES = {kind: f"mlir.ir.{kind.__name__}._CAPIPtr".encode() for kind in (ir.Context, ir.Type, ir.Attribute)}


def _to_c(argument: object) -> object:
    for kind, name in _CAPSULE_NAMES.items():
        if isinstance(argument, kind):
            return ctypes.c_void_p(_capsule_pointer(argument._CAPIPtr, name))
    return argument


def call(name: str, returns: Any, *arguments: object) -> Any:
    """Calls an exported function. `returns` is a ctypes type, `ir.Type` or `ir.Attribute`."""
    function = getattr(_library, name)
    function.restype = ctypes.c_void_p if returns in _CAPSULE_NAMES else returns
    result = function(*map(_to_c, arguments))
    if returns not in _CAPSULE_NAMES or result is None:
        return result
    return returns._CAPICreate(_new_capsule(result, _CAPSULE_NAMES[returns], None)).maybe_downcast()


def create_context() -> ir.Context:
    """A new MLIR context that knows the edge dialect and all upstream ones."""
    context = ir.Context()
    # Python passes gain nothing from MLIR's thread pool, which would not survive a fork.
    context.enable_multithreading(False)
    call("edgeLoadDialect", None, context)
    return context
