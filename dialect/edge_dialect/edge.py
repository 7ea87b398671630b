"""The op classes and builders. MLIR finds a dialect's classes only in a module of the dialect's name."""

from mlir import _mlir_libs

from edge_dialect._ops_gen import *  # noqa: F403

_mlir_libs._mlir.globals.append_dialect_search_prefix("edge_dialect")
