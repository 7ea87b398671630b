"""`edge-opt`: runs our passes and upstream's on a file of MLIR."""

from edge_opt.command import main

__all__ = ["main"]
