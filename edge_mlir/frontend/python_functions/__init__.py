"""Compiles Python functions to scalar ops. They are read as source, and never called."""

from edge_mlir.frontend.python_functions.function import PythonFunction

__all__ = ["PythonFunction"]
