"""A Python function, as the front end sees it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mlir import ir

from edge_dialect import Constant, EdgeError


@dataclass(frozen=True)
class PythonFunction:
    name: str
    arity: int
    # Names that Python cannot resolve: constants, sizes and rank variables.
    free_names: tuple[str, ...] = ()
    identity: Constant | None = None
    associative: bool = False
    commutative: bool = False

    @staticmethod
    def of(name: str, function: Callable[..., Any]) -> PythonFunction:
        return PythonFunction(name, function.__code__.co_argcount)

    @property
    def is_coordinate_operator(self) -> bool:
        return self.arity == 3

    def emit_call(
        self, arguments: Sequence[ir.Value], free: Mapping[str, ir.Value], module: ir.Module
    ) -> ir.Value:
        """Builds the function's body at the insertion point, and gives its result."""
        raise EdgeError(f"{self.name} cannot be compiled")

    def emit_coordinate_operator(
        self,
        coordinates: Sequence[ir.Value],
        value: ir.Value,
        stored: ir.Value,
        free: Mapping[str, ir.Value],
        module: ir.Module,
    ) -> None:
        """Fills the region of a custom `edge.populate`, but for its `edge.yield`."""
        raise EdgeError(f"{self.name} cannot be compiled")
