"""A run-time error on its way out of the interpreter."""

from __future__ import annotations

from mlir import ir

from edge_dialect import describe_location, located


class Fault(Exception):
    """It learns its place from the innermost op that has one, and its label from the Einsum around it."""

    def __init__(self, cause: str, advice: str = "") -> None:
        self.cause = cause
        self.advice = advice
        self.location: ir.Location | None = None
        self.label: str | None = None

    def at(self, location: ir.Location, label: str | None = None) -> Fault:
        if self.location is None and describe_location(location):
            self.location = location
        self.label = self.label or label
        return self

    def describe(self) -> str:
        message = self.cause + (f" in {self.label}" if self.label else "")
        message += f"; {self.advice}" if self.advice else ""
        return message if self.location is None else located(self.location, message)
