"""Python's view of the edge dialect: its loader, ops, enums and types."""

from edge_dialect import edge as ops
from edge_dialect._enums_gen import Comparison, MathFunction, Merge, Selector
from edge_dialect.errors import CompileError, EdgeError, describe_location, located
from edge_dialect.library import PLUGIN_PATH, create_context
from edge_dialect.types import BOOL, F64, I64, Constant, ScalarType, TensorType, constant_of

__all__ = [
    "BOOL",
    "F64",
    "I64",
    "PLUGIN_PATH",
    "Comparison",
    "CompileError",
    "Constant",
    "EdgeError",
    "MathFunction",
    "Merge",
    "ScalarType",
    "Selector",
    "TensorType",
    "constant_of",
    "create_context",
    "describe_location",
    "located",
    "ops",
]
