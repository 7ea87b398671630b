"""Reading and writing tensors."""

from edge_mlir.io.reading import read
from edge_mlir.io.writing import write, write_points, writer_for

__all__ = ["read", "write", "write_points", "writer_for"]
