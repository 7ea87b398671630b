"""Turns IR into closures, once. Each SSA value has a slot in the frame of its function's call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any

from mlir import ir

from edge_dialect import CompileError
from edge_mlir.backend import RunOptions
from edge_mlir.reference.fault import Fault

Frame = list[Any]
Step = Callable[[Frame], None]
# From a block's arguments to its terminator's operands.
Block = Callable[[Frame, Sequence[Any]], tuple[Any, ...]]
Function = Callable[[RunOptions, Sequence[Any]], tuple[Any, ...]]
Rule = Callable[["Translator", ir.OpView], Step]

# Every frame starts with the call's options, and the fiber that a custom populate is working on.
OPTIONS, FIBER, FIRST_VALUE = range(3)


def picker(positions: Sequence[int]) -> Callable[[Sequence[Any]], tuple[Any, ...]]:
    """Like `itemgetter`, but it always gives a tuple."""
    if len(positions) == 1:
        (position,) = positions
        return lambda items: (items[position],)
    return itemgetter(*positions) if positions else lambda items: ()


class Translator:
    """Translates one function, and through it those that it calls."""

    def __init__(self, module: ir.Module, rules: Mapping[str, Rule], callers: tuple[str, ...] = ()) -> None:
        self._module = module
        self._rules = rules
        self._callers = callers
        self._callees: dict[str, Function] = {}
        self._slots: dict[ir.Value, int] = {}

    def function(self, op: ir.OpView) -> Function:
        self._callers += (op.attributes["sym_name"].value,)
        if len(op.regions[0].blocks) != 1:
            raise CompileError(op.location, "a function needs a body of one block")
        body = self.block(op.regions[0])
        blank = [None] * len(self._slots)
        return lambda options, arguments: body([options, None, *blank], arguments)

    def callee(self, name: str, location: ir.Location) -> Function:
        if name in self._callers:
            raise CompileError(location, f"the function {name} calls itself")
        if name not in self._callees:
            translator = Translator(self._module, self._rules, self._callers)
            translator._callees = self._callees
            self._callees[name] = translator.function(ir.SymbolTable(self._module.operation)[name])
        return self._callees[name]

    def slot(self, value: ir.Value) -> int:
        return self._slots.setdefault(value, FIRST_VALUE + len(self._slots))

    def getter(self, values: Iterable[ir.Value]) -> Callable[[Frame], tuple[Any, ...]]:
        return picker([self.slot(value) for value in values])

    def span(self, values: Iterable[ir.Value]) -> slice:
        """The adjacent slots of values that are defined together, and not yet used."""
        slots = [self.slot(value) for value in values]
        return slice(slots[0], slots[-1] + 1) if slots else slice(0, 0)

    def block(self, region: ir.Region) -> Block:
        block = region.blocks[0]
        parameters = self.span(block.arguments)
        *body, terminator = block.operations
        steps = [self._step(op) for op in body]
        results = self.getter(terminator.operands)

        def run(frame: Frame, arguments: Sequence[Any]) -> tuple[Any, ...]:
            frame[parameters] = arguments
            for step in steps:
                step(frame)
            return results(frame)

        return run

    def optional_block(self, region: ir.Region) -> Block | None:
        return self.block(region) if len(region.blocks) else None

    def define(self, op: ir.OpView, evaluate: Callable[[Frame], Any], label: str | None = None) -> Step:
        """The step that gives the op's one result its value, and tells a fault where it arose."""
        slot, location = self.slot(op.result), op.location

        def step(frame: Frame) -> None:
            try:
                frame[slot] = evaluate(frame)
            except Fault as fault:
                raise fault.at(location, label) from None

        return step

    def apply(self, op: ir.OpView, function: Callable[..., Any]) -> Step:
        """The step of an op whose result is a function of its operands."""
        slot, location, operands = self.slot(op.result), op.location, self.getter(op.operands)

        def step(frame: Frame) -> None:
            try:
                frame[slot] = function(*operands(frame))
            except Fault as fault:
                raise fault.at(location) from None

        return step

    def _step(self, op: ir.OpView) -> Step:
        name = op.operation.name
        if name not in self._rules:
            raise CompileError(op.location, f"the reference interpreter cannot run '{name}'")
        try:
            return self._rules[name](self, op)
        except ValueError as error:
            raise CompileError(op.location, str(error)) from None
