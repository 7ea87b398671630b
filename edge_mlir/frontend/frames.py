"""A block under construction: the function's body, or a cascade's."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from mlir import ir

from edge_dialect import I64, ops
from edge_mlir.frontend import core
from edge_mlir.frontend.builder import Stored
from edge_mlir.frontend.diagnostics import public_name
from edge_mlir.frontend.pieces import Piece
from edge_mlir.frontend.tree import Node


@dataclass(frozen=True)
class Written:
    piece: Piece
    # The test on counters, if any, under which this generation counts as written.
    test: Node | None = None


@dataclass
class Register:
    """A value that a cascade carries. What it starts and continues with is built once all Einsums are."""

    argument: ir.Value
    final: ir.Value
    build_first: Callable[[], ir.Value]
    build_next: Callable[[], ir.Value]
    first: ir.Value | None = None
    next: ir.Value | None = None


@dataclass(eq=False)
class Frame:
    block: ir.Block
    # What has happened to each tensor so far: a write, or a cascade that writes it.
    events: dict[core.Tensor, list[Written | CascadeFrame]] = field(default_factory=dict)
    cache: dict[Hashable, Stored | None] = field(default_factory=dict)

    def count(self, tensor: core.Tensor) -> int:
        return len(self.events.get(tensor, ()))


class CascadeFrame(Frame):
    """Later Einsums decide what a cascade carries, so its op is a draft until `finish`."""

    def __init__(self, loop: core.Loop, parent: Frame, start: ir.Value, step: ir.Value) -> None:
        self.draft = ops.CascadeOp(I64.to_mlir(), [], public_name(loop.name), start, step, [])
        super().__init__(self.draft.body.blocks.append(I64.to_mlir()))
        self.loop = loop
        self.parent = parent
        self.start = start
        self.location = ir.Location.current
        # How many of the parent's events came before this cascade.
        self.before = {tensor: len(events) for tensor, events in parent.events.items()}
        self.registers: dict[Hashable, Register] = {}
        self.skip: ir.Value | None = None
        self.stop: ir.Value | None = None
        self._replaced: list[tuple[ir.Value, ir.Value]] = []

    def carry(
        self, key: Hashable, type: ir.Type, first: Callable[[], ir.Value], next: Callable[[], ir.Value]
    ) -> Register:
        if key not in self.registers:
            with self.location, ir.InsertionPoint(self.draft):
                final = ir.Operation.create("builtin.unrealized_conversion_cast", results=[type])
            final.move_after(self.draft)
            self.registers[key] = Register(self.block.add_argument(type, self.location), final.result, first, next)
        return self.registers[key]

    def finish(self) -> None:
        registers = list(self.registers.values())
        draft = self.draft
        with self.location:
            ops.NextOp(self.stop, [register.next for register in registers], ip=ir.InsertionPoint(self.block))
            op = ops.CascadeOp(
                I64.to_mlir(),
                [register.argument.type for register in registers],
                draft.label,
                draft.start,
                draft.step,
                [register.first for register in registers],
                skip=self.skip,
                ip=ir.InsertionPoint(draft),
            )
        self.block.append_to(op.body)
        self._replaced = [
            (draft.counter, op.counter),
            *zip((r.final for r in registers), op.finals, strict=True),
        ]

    def remove_draft(self) -> None:
        """Only after every cascade is finished, as they use each other's results."""
        for old, new in self._replaced:
            old.replace_all_uses_with(new)
            old.owner.erase()
