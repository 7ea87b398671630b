"""From EDGE text to verified IR in the edge dialect."""

from edge_mlir.frontend.diagnostics import EdgeWarning
from edge_mlir.frontend.source import Source, parse

__all__ = ["EdgeWarning", "Source", "parse"]
