"""Lists, sets, dicts and generators, as walks over their items."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from edge_mlir.frontend.arithmetic import OperandError
from edge_mlir.frontend.python_functions.flow import Flow
from edge_mlir.frontend.python_functions.layout import listing
from edge_mlir.frontend.python_functions.operators import binary, compare, is_nonzero, select
from edge_mlir.frontend.python_functions.values import (
    UNBOUND,
    Consumer,
    Items,
    Maybe,
    NotYetError,
    Value,
    describe,
    integer,
    settled,
)

Function = Callable[[Value], Value]


def mapped(items: Items, function: Function) -> Items:
    return Items(lambda consumer: items.each(lambda item: consumer(function(item))), items.length)


def joined(first: Items, second: Items) -> Items:
    def each(consumer: Consumer) -> None:
        first.each(consumer)
        second.each(consumer)

    is_counted = isinstance(first.length, int) and isinstance(second.length, int)
    return replace(first, each=each, length=first.length + second.length if is_counted else None, at=None)


class Containers:
    def __init__(self, flow: Flow) -> None:
        self.flow = flow

    def items(self, value: Value) -> Items:
        """What a `for` over the value meets."""
        value = settled(value)
        if isinstance(value, tuple):
            return listing(value)
        if not isinstance(value, Items):
            raise OperandError(f"{describe(value)} has no items")
        if value.kind == "list":
            return value
        return self._distinct(mapped(value, lambda pair: pair[0]) if value.kind == "dict" else value)

    def indexed(self, length: Value, at: Function) -> Items:
        return Items(lambda consumer: self.flow.loop(0, length, lambda k: consumer(at(k))), length, at)

    def filtered(self, items: Items, keeps: Function) -> Items:
        return Items(lambda consumer: items.each(lambda item: self.flow.when(keeps(item), lambda: consumer(item))))

    def fold(self, items: Items, initial: Value, step: Callable[[Value, Value], Value]) -> Value:
        key = object()
        self.flow.set(key, initial)
        items.each(lambda item: self.flow.set(key, step(self.flow.get(key), item)))
        return self.flow.take(key)

    def numbered(self, items: Items, start: Value = 0) -> Items:
        def each(consumer: Consumer) -> None:
            def step(number: Value, item: Value) -> Value:
                consumer((number, item))
                return binary("+", number, 1)

            self.fold(items, start, step)

        return Items(each, items.length)

    def length(self, items: Items) -> Value:
        if items.length is not None:
            return items.length
        return self.fold(items, 0, lambda count, item: binary("+", count, 1))

    def any(self, items: Items, holds: Function) -> Value:
        return self.fold(items, False, lambda found, item: self.flow.choose(found, lambda: True, lambda: holds(item)))

    def contains(self, items: Items, wanted: Value) -> Value:
        return self.any(items, lambda item: compare("==", item, wanted))

    def truth(self, value: Value) -> Value:
        if isinstance(value, Maybe):
            return self.flow.choose(value.is_set, lambda: self.truth(value.value), lambda: False)
        if isinstance(value, tuple | Items):
            return compare(">", self.length(self.items(value)), 0)
        return value is not None and is_nonzero(value)

    def lookup(self, pairs: Items, wanted: Value, default: Value = UNBOUND) -> Value:
        """The value of the last pair with this key."""

        def step(found: Value, pair: Value) -> Value:
            return self.flow.choose(compare("==", pair[0], wanted), lambda: pair[1], lambda: found)

        return self.fold(pairs, default, step)

    def subscript(self, container: Value, index: Value) -> Value:
        container = settled(container)
        if isinstance(container, Items) and container.kind == "dict":
            return self.lookup(container, index)
        items = self.items(container)
        if isinstance(index, int) and isinstance(items.length, int) and not -items.length <= index < items.length:
            raise NotYetError(f"the index {index} is outside {items.length} items")
        if isinstance(container, tuple) and isinstance(index, int):
            return container[index]
        return self.at(items, self._from_start(items, index if isinstance(index, int) else integer(index)))

    def at(self, items: Items, position: Value) -> Value:
        return items.at(position) if items.at else self.lookup(self.numbered(items), position)

    def _from_start(self, items: Items, index: Value) -> Value:
        return self.flow.choose(compare("<", index, 0), lambda: binary("+", index, self.length(items)), lambda: index)

    def slice(self, container: Value, start: Value, stop: Value) -> Value:
        container = settled(container)
        if isinstance(container, tuple) and all(end is None or isinstance(end, int) for end in (start, stop)):
            return container[start:stop]
        items = self.items(container)
        first = 0 if start is None else binary("max", self._from_start(items, start), 0)
        last = self.length(items)
        last = last if stop is None else binary("min", self._from_start(items, stop), last)
        length = binary("max", binary("-", last, first), 0)
        return self.indexed(length, lambda k: self.at(items, binary("+", first, k)))

    def reversed(self, items: Items) -> Items:
        length = self.length(items)
        return self.indexed(length, lambda k: self.at(items, binary("-", binary("-", length, 1), k)))

    def best(self, items: Items, beats: str, key: Function, default: Value) -> Value:
        """The first item whose key no other's beats."""

        def step(best: Value, item: Value) -> Value:
            is_better = self.flow.choose(best[0], lambda: compare(beats, key(item), key(best[1])), lambda: True)
            return self.flow.choose(is_better, lambda: (True, item), lambda: best)

        # Asking for the first item makes an empty fiber an error, as in Python.
        initial = (True, items.at(0)) if items.at and default is UNBOUND else (False, default)
        return self.fold(items, initial, step)[1]

    def sorted(self, items: Items, beats: str, key: Function) -> Items:
        """With no memory to sort in, an item's place is found by counting those before it."""
        numbered = self.numbered(items)

        def place(entry: Value) -> Value:
            def precedes(other: Value) -> Value:
                theirs = key(other[1])
                return select(compare("==", theirs, own), compare("<", other[0], entry[0]), compare(beats, theirs, own))

            own = key(entry[1])
            return self.length(self.filtered(numbered, precedes)), entry[1]

        return self.indexed(self.length(items), lambda k: self.lookup(mapped(numbered, place), k))

    def _distinct(self, items: Items) -> Items:
        if isinstance(items.length, int) and items.length < 2:
            return replace(items, kind="list")
        numbered = self.numbered(items)

        def is_first(entry: Value) -> Value:
            earlier = self.filtered(numbered, lambda other: compare("<", other[0], entry[0]))
            return compare("==", self.contains(mapped(earlier, lambda other: other[1]), entry[1]), False)

        return mapped(self.filtered(numbered, is_first), lambda entry: entry[1])
