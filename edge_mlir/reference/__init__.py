"""The reference interpreter: it walks each iteration space point by point, and is the oracle in tests."""

from edge_mlir.reference.executable import ReferenceExecutable

__all__ = ["ReferenceExecutable"]
