"""An MLIR compiler for EDGE, the language of Extended General Einsums."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edge_dialect import EdgeError
    from edge_mlir.frontend import EdgeWarning
    from edge_mlir.io import read
    from edge_mlir.program import Program, compile, load
    from edge_mlir.tensor import Tensor

__all__ = ["EdgeError", "EdgeWarning", "Program", "Tensor", "compile", "load", "read"]

# Imported at first use, so that the command line answers at once, and handles Ctrl-C from the start.
_HOMES = {
    "EdgeError": "edge_dialect",
    "EdgeWarning": "edge_mlir.frontend",
    "Program": "edge_mlir.program",
    "Tensor": "edge_mlir.tensor",
    "compile": "edge_mlir.program",
    "load": "edge_mlir.program",
    "read": "edge_mlir.io",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals().setdefault(name, getattr(import_module(_HOMES[name]), name))


def __dir__() -> list[str]:
    return __all__
