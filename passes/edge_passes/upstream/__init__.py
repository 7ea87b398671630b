"""The route through upstream's sparsifier: edge to linalg, and linalg to LLVM."""

from edge_passes.upstream.to_linalg import EdgeToLinalg

__all__ = ["EdgeToLinalg"]
