"""What a coordinate operator sees of its fiber, and what its result does to it."""

from __future__ import annotations

from collections.abc import Sequence

from mlir import ir

from edge_dialect import I64, ops
from edge_mlir.frontend import arithmetic
from edge_mlir.frontend.arithmetic import OperandError
from edge_mlir.frontend.python_functions.containers import Containers
from edge_mlir.frontend.python_functions.values import (
    Consumer,
    Items,
    Maybe,
    Value,
    describe,
    from_ir,
    integer,
    scalar,
    settled,
)


class Fiber:
    def __init__(
        self, containers: Containers, coordinates: Sequence[ir.Value], value: ir.Value, stored: ir.Value
    ) -> None:
        self._containers = containers
        self._ranks = len(coordinates)
        self._stored = stored
        self._value = from_ir(value)
        entries = containers.indexed(ops.fiber_size(), self._entry)
        # The operator's (fiber, coord, value).
        self.arguments = entries, _coordinate(coordinates), self._value

    def _entry(self, position: Value) -> Value:
        entry = ops.FiberEntryOp(self._stored.type, [I64.to_mlir()] * self._ranks, integer(position))
        value, *coordinates = entry.results
        return _coordinate(coordinates), from_ir(value)

    def apply(self, result: Value) -> None:
        """Builds the writes and deletes that a `return` statement asks for."""
        flow = self._containers.flow
        if flow.is_repeating:
            return
        if not isinstance(result, tuple) or len(result) != 2:
            found = "None" if result is None else describe(result)
            raise OperandError(f"a coordinate operator must return (writes, deletes), not {found}")
        writes, deletes = result
        self._for_each(deletes, lambda item: ops.fiber_delete(self._split(item)[0]))
        self._for_each(writes, self._write)

    def _for_each(self, collection: Value, action: Consumer) -> None:
        if isinstance(collection, Maybe):
            self._containers.flow.when(collection.is_set, lambda: self._for_each(collection.value, action))
        elif isinstance(collection, Items) and collection.kind == "dict":
            keys = self._containers.items(collection)
            keys.each(lambda key: action((key, self._containers.lookup(collection, key))))
        elif isinstance(collection, tuple | Items):
            self._containers.items(collection).each(action)
        elif collection is not None:
            action(collection)

    def _write(self, item: Value) -> None:
        coordinates, value = self._split(item)
        if value is None or value is self._value:
            value = self._stored
        ops.fiber_write(arithmetic.convert(scalar(value), arithmetic.type_of(self._stored)), coordinates)

    def _split(self, item: Value) -> tuple[list[ir.Value], Value]:
        """A coordinate or a (coordinate, value) pair, as its ranks and its value or None."""
        item = settled(item)
        is_pair = isinstance(item, tuple) and len(item) == 2
        if is_pair and (self._ranks == 1 or isinstance(settled(item[0]), tuple)):
            item, value = settled(item[0]), item[1]
        else:
            value = None
        ranks = item if isinstance(item, tuple) else (item,)
        if len(ranks) != self._ranks:
            raise OperandError(f"a coordinate here has {self._ranks} ranks, but this one has {len(ranks)}")
        return [integer(rank) for rank in ranks], value


def _coordinate(ranks: Sequence[ir.Value]) -> Value:
    return ranks[0] if len(ranks) == 1 else tuple(ranks)
