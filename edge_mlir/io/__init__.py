"""Reading and writing tensors."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edge_mlir.io.reading import read
    from edge_mlir.io.writing import write, write_points, writer_for

__all__ = ["read", "write", "write_points", "writer_for"]


def __getattr__(name: str) -> Any:
    # Loading a program needs only `text`, and should not wait for every format.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{'reading' if name == 'read' else 'writing'}"), name)
