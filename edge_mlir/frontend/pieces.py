"""Puts one view of a tensor together from the pieces of it that Einsums have written."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mlir import ir

from edge_dialect import Merge, ops
from edge_mlir.frontend import core, moments
from edge_mlir.frontend.builder import Builder, Point, Stored, rank_variables, whole
from edge_mlir.frontend.diagnostics import SourceError
from edge_mlir.frontend.linear import largest
from edge_mlir.frontend.moments import View
from edge_mlir.frontend.scalars import Datum
from edge_mlir.frontend.tree import Node


@dataclass(frozen=True)
class Piece:
    """Its ranks are the generational ones that the key leaves open, and then the ordinary ones."""

    key: View
    tensor: Stored


def stored_ranks(tensor: core.Tensor, view: View) -> list[int]:
    return [
        *(rank for rank, part in zip(tensor.generational, view, strict=True) if part is None),
        *tensor.ordinary,
    ]


class Assembler:
    def __init__(self, builder: Builder, tensor: core.Tensor) -> None:
        self.builder = builder
        self.tensor = tensor
        self._is_appendable: bool | None = None

    @property
    def values(self) -> core.Values:
        if self.tensor.values is None:
            message = f"`{self.tensor.label}` is read before it is written, so it needs a declaration"
            raise SourceError(self.tensor.span, message)
        return self.tensor.values

    def stored(self, value: ir.Value, view: View) -> Stored:
        """A value that holds this view, with the shape that it then has."""
        ranks = stored_ranks(self.tensor, view)
        shape = (self.tensor.shape[rank] or core.Dimension(value, k) for k, rank in enumerate(ranks))
        return Stored(value, tuple(shape), self.values)

    def empty(self, view: View) -> Stored:
        shape = [self.tensor.shape[rank] or core.number(0) for rank in stored_ranks(self.tensor, view)]
        return self.builder.empty(shape, self.values)

    def assemble(self, pieces: Sequence[Piece], view: View) -> Stored:
        """The pieces come oldest first."""
        by_key: dict[View, Stored] = {}
        for piece in pieces:
            by_key[piece.key] = self.union(by_key.get(piece.key), piece.tensor)
        result = by_key.pop(view, None)
        for key, tensor in by_key.items():
            part = self.narrowed(Piece(key, tensor), view)
            missing = [rank for rank, wanted in enumerate(view) if wanted is None and key[rank] is not None]
            result = self._placed(result or self.empty(view), part, key, view) if missing else self.union(result, part)
        return result or self.empty(view)

    def union(self, a: Stored | None, b: Stored) -> Stored:
        """Of two tensors that share no point."""
        if a is None:
            return b

        def either(_: Point, values: Sequence[ir.Value]) -> tuple[ir.Value, core.Values]:
            return ops.select(Datum(values[1], b.values).presence, values[1], values[0]), b.values

        space = rank_variables([largest(pair) for pair in zip(a.shape, b.shape, strict=True)])
        return self.builder.map(self.tensor.label, Merge.union_, space, [whole(a), whole(b)], either)

    def only_if(self, tensor: Stored, test: Node) -> Stored:
        condition = self.builder.scalar(test)
        space = rank_variables(tensor.shape)
        return self.builder.map(
            self.tensor.label,
            Merge.intersect,
            space,
            [whole(tensor)],
            lambda _, values: (values[0], tensor.values),
            lambda _: condition,
        )

    def narrowed(self, piece: Piece, view: View) -> Stored:
        """The part of the piece that lies in the view."""
        tensor = piece.tensor
        wanted = [part for own, part in zip(piece.key, view, strict=True) if own is None]
        if any(wanted):
            names = list(rank_variables(tensor.shape))
            indices = [
                part or core.Variable(name) for name, part in zip(names, [*wanted, *[None] * len(names)], strict=False)
            ]
            space = {
                name: extent for name, extent in rank_variables(tensor.shape).items() if core.Variable(name) in indices
            }

            def read(point: Point, _: Sequence[ir.Value]) -> tuple[ir.Value, core.Values]:
                coordinates = [self.builder.scalar(index, point) for index in indices]
                return ops.read(piece.tensor.value, coordinates), piece.tensor.values

            tensor = self.builder.map(self.tensor.label, Merge.pass_through, space, [], read)
        tests = moments.equalities(piece.key, view)
        return self.only_if(tensor, core.join("and", tests)) if tests else tensor

    def _placed(self, history: Stored, part: Stored, key: View, view: View) -> Stored:
        """The history with one more piece, at the key's coordinates."""
        if self._is_appendable is None:
            self._is_appendable = moments.is_written_in_one_piece(self.tensor)
        open_ranks = [rank for rank, wanted in enumerate(view) if wanted is None]
        leading = [key[rank] for rank in open_ranks]
        declared = [self.tensor.shape[self.tensor.generational[rank]] for rank in open_ranks]
        if self._is_appendable and all(leading):
            inside = [core.apply("<", a, b) for a, b in zip(leading, declared, strict=True) if a and b]
            return self._appended(history, part, list(filter(None, leading)), inside, view)
        names = iter(whole(part).variables)
        indices = [*(index or core.Variable(next(names)) for index in leading), *map(core.Variable, names)]
        if not all(declared):
            # Only an append may change the shape of a carried tensor.
            extents = iter(part.shape)
            last = [index or core.apply("-", next(extents), core.number(1)) for index in leading]
            last = [
                core.apply("min", a, core.apply("-", b, core.number(1))) if b else a
                for a, b in zip(last, declared, strict=True)
            ]
            grows = core.join("or", [core.apply(">=", a, b) for a, b in zip(last, history.shape, strict=False)])
            nothing = self.builder.empty(history.shape[len(last) :], part.values)
            history = self._appended(history, nothing, last, [grows], view)
        placed = self.builder.reduce(self.tensor.label, whole(part), indices, history.shape)
        return self.union(history, placed)

    def _appended(self, history: Stored, part: Stored, at: list[Node], tests: Sequence[Node], view: View) -> Stored:
        if tests:
            at = [core.apply("if", core.join("and", [*tests]), at[0], core.number(-1)), *at[1:]]
        return self.stored(ops.append(history.value, [self.builder.scalar(index) for index in at], part.value), view)
