"""A parsed program, from which IR is made for each kind of call."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, cast

from mlir import ir

from edge_dialect import EdgeError, ScalarType
from edge_mlir.frontend import core, syntax
from edge_mlir.frontend.caller import Caller, Variant
from edge_mlir.frontend.diagnostics import (
    MAX_NESTING,
    MAX_SOURCE_CHARACTERS,
    EdgeWarning,
    SourceError,
    SourceText,
)
from edge_mlir.frontend.lowering import TypeWidened, lower
from edge_mlir.frontend.python_functions import PythonFunction
from edge_mlir.frontend.rank_groups import has_rank_groups
from edge_mlir.frontend.resolver import resolve
from edge_mlir.frontend.sections import parse_program

_MAX_REMEMBERED_CALLS = 256


def _depth_of_caller() -> int:
    """How many frames up the user's own code is, which is what a warning should name."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("edge_mlir."):
        frame, depth = frame.f_back, depth + 1
    return depth


class _PythonFunctions(Mapping[str, PythonFunction]):
    """Reads a function when the program first uses it, as a file of them may hold others too."""

    def __init__(self, callables: Mapping[str, Callable[..., Any]]) -> None:
        self._callables = dict(callables)
        self._read: dict[str, PythonFunction] = {}

    def __getitem__(self, name: str) -> PythonFunction:
        if name not in self._read:
            self._read[name] = PythonFunction.of(name, self._callables[name])
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._callables)

    def __len__(self) -> int:
        return len(self._callables)


class Source:
    def __init__(self, text: SourceText, functions: Mapping[str, Callable[..., Any]]) -> None:
        self.text = text
        self._functions = _PythonFunctions(functions)
        self._variants: dict[Hashable, Variant] = {}
        self._warned: set[str] = set()
        self._last_caller: Caller | None = None
        # The program that was checked last, by its variant. Lowering changes it, so it serves once.
        self._checked: dict[Hashable, core.Program] = {}
        with self._reporting():
            self.syntax: syntax.Program = parse_program(text.text)
        # Rank groups take their number of ranks from the inputs.
        self.needs_call = has_rank_groups(self.syntax)
        if not self.needs_call:
            self.variant({})

    @property
    def has_warned(self) -> bool:
        return bool(self._warned)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except SourceError as error:
            raise EdgeError(self.text.render(error.span, "error", error.message)) from None
        except RecursionError:
            message = f"with its functions expanded, the program nests too deeply: the limit is about {MAX_NESTING}"
            raise EdgeError(f"{self.text.filename}: error: {message}") from None

    def resolve_program(self, caller: Caller) -> core.Program:
        program = resolve(self.syntax, self.text, caller, self._functions)
        for span, message in program.warnings:
            if (text := self.text.render(span, "warning", message)) not in self._warned:
                self._warned.add(text)
                warnings.warn(text, EdgeWarning, stacklevel=_depth_of_caller())
        return program

    def variant(self, ranks: Mapping[str, int | type | None]) -> Hashable:
        """What, of all that a call binds, changes the IR.

        Each name maps to a tensor's number of ranks, to a scalar's Python type, or else to None.
        """
        key = frozenset(ranks.items())
        if (variant := self._variants.get(key)) is None:
            caller, last = Caller.of(ranks), self._last_caller
            if last is None or not caller.answers_as(last):
                with self._reporting():
                    program = self.resolve_program(caller)
                self._checked = {caller.variant: program}
                last = self._last_caller = caller
            variant = last.variant
            if len(self._variants) < _MAX_REMEMBERED_CALLS:
                self._variants[key] = variant
        return variant

    def to_module(
        self, context: ir.Context, variant: Hashable, outputs: Sequence[str] | None, history: Sequence[str]
    ) -> ir.Module:
        widened: dict[str, ScalarType] = {}
        with context, self._reporting():
            while True:
                program = self._checked.pop(variant, None) or self.resolve_program(Caller(dict(cast(Variant, variant))))
                try:
                    return lower(program, self.text, outputs, history, widened)
                except TypeWidened as found:
                    widened[found.name] = found.type


def parse(text: str, filename: str, functions: Mapping[str, Callable[..., Any]] | None = None) -> Source:
    if len(text) > MAX_SOURCE_CHARACTERS:
        raise EdgeError(f"{filename}: error: a program may have at most {MAX_SOURCE_CHARACTERS} characters")
    lines = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return Source(SourceText(lines, filename), functions or {})
