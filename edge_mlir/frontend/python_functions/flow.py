"""Structured control flow over variables that change: `scf.if` and `scf.for` carry whatever their bodies set.

A collection cannot be carried, since it is never stored. Compiled functions have no effects, so the branch or
loop that made it is instead built again wherever its items are needed.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import TypeVar

from mlir import ir
from mlir.dialects import scf

from edge_dialect import I64, EdgeError
from edge_mlir.frontend.arithmetic import OperandError
from edge_mlir.frontend.python_functions import operators
from edge_mlir.frontend.python_functions.definition import SubsetError
from edge_mlir.frontend.python_functions.layout import Layout, Leaf, State
from edge_mlir.frontend.python_functions.values import (
    NO_ITEMS,
    UNBOUND,
    Consumer,
    Items,
    NotYetError,
    Value,
    integer,
    scalar,
)

T = TypeVar("T")
Action = Callable[[], object]

# Each level of loops is built a few times over, until its types settle.
MAX_STEPS = 200_000

_SO_FAR = Items(NO_ITEMS.each, unfinished=True, extends=True)


def _changed(before: State, after: State) -> list[Hashable]:
    return [key for key, value in after.items() if value is not before.get(key, UNBOUND)]


class Flow:
    def __init__(self) -> None:
        self.state: State = {}
        # While this is set, code is being built for the second time, and must have no effects.
        self.is_repeating = False
        # Faults in branches. They stand unless a loop around them is built again with wider types.
        self.postponed: list[EdgeError] = []
        self._steps = 0

    def get(self, key: Hashable) -> Value:
        return self.state.get(key, UNBOUND)

    def set(self, key: Hashable, value: Value) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise OperandError(f"this takes more than {MAX_STEPS} steps to compile; nest fewer loops and calls")
        self.state = {**self.state, key: value}

    def take(self, key: Hashable) -> Value:
        """The last value of a variable that is no longer needed."""
        value = self.get(key)
        self.state = {other: kept for other, kept in self.state.items() if other != key}
        return value

    def under(self, state: State, action: Callable[[], T]) -> T:
        """Builds the action with other values in the variables, and leaves the present ones as they are."""
        present, self.state = self.state, state
        try:
            return action()
        finally:
            self.state = present

    def outcome(self, state: State, action: Action) -> State:
        return self.under(state, lambda: (action(), self.state)[1])

    def when(self, condition: Value, then: Action) -> None:
        self.branch(condition, then, lambda: None)

    def choose(self, condition: Value, then: Callable[[], Value], otherwise: Callable[[], Value]) -> Value:
        key = object()
        self.branch(condition, lambda: self.set(key, then()), lambda: self.set(key, otherwise()))
        return self.take(key)

    def branch(self, condition: Value, then: Action, otherwise: Action) -> None:
        if isinstance(condition, bool):
            (then if condition else otherwise)()
            return
        before = self.state
        # The types of the results are known only once both arms are built.
        draft = ir.Operation.create("scf.if", operands=[condition], regions=2)
        blocks = [region.blocks.append() for region in draft.regions]
        exits = [self._arm(block, arm) for block, arm in zip(blocks, (then, otherwise), strict=True)]
        layout = Layout().widened([key for exit in exits for key in _changed(before, exit)], *exits)
        arms = []
        for block, exit in zip(blocks, exits, strict=True):
            with ir.InsertionPoint(block):
                arms.append(layout.flatten(exit))
                yielded = [scalar(leaf.extends) if isinstance(leaf, Items) else leaf for leaf in arms[-1]]
                scf.YieldOp(yielded)
        op = ir.Operation.create("scf.if", [value.type for value in yielded], [condition], regions=2)
        for block, region in zip(blocks, op.regions, strict=True):
            block.append_to(region)
        draft.erase()

        def each(position: int, consumer: Consumer) -> None:
            def again(arm: Action) -> Action:
                return lambda: self._repeat(before, arm, layout)[position].each(consumer)

            self.branch(condition, again(then), again(otherwise))

        leaves = [
            Items(partial(each, k), unfinished=a.unfinished or b.unfinished, extends=result)
            if isinstance(a, Items)
            else result
            for k, (a, b, result) in enumerate(zip(*arms, op.results, strict=True))
        ]
        self.state = layout.rebuild(before, leaves)

    def _arm(self, block: ir.Block, action: Action) -> State:
        with ir.InsertionPoint(block):
            try:
                return self.outcome(self.state, action)
            except (SubsetError, NotYetError) as error:
                if isinstance(error, SubsetError) and not error.may_pass:
                    raise
                self.postponed.append(error)
                return self.state

    def _repeat(self, state: State, action: Action, layout: Layout) -> list[Leaf]:
        was_repeating, self.is_repeating = self.is_repeating, True
        try:
            return layout.flatten(self.outcome(state, action))
        finally:
            self.is_repeating = was_repeating

    def loop(self, start: Value, stop: Value, body: Consumer) -> None:
        """Hands the body each integer from `start` up to `stop`."""
        bounds = integer(start), integer(stop), integer(1)
        before, layout, faults = self.state, Layout(), len(self.postponed)
        while True:
            initial = layout.flatten(before)
            # For a collection, the loop carries the last turn that replaced its items.
            op = scf.ForOp(*bounds, [integer(I64.lowest) if isinstance(leaf, Items) else leaf for leaf in initial])
            turn, carried = op.induction_variable, list(op.inner_iter_args)
            with ir.InsertionPoint(op.body):
                entry = layout.rebuild(before, _entering(initial, carried))
                exit = self.outcome(entry, partial(body, turn))
                wider = layout.widened(_changed(entry, exit), before, exit)
                if wider == layout:
                    scf.YieldOp(
                        [
                            operators.select(leaf.extends, old, turn) if isinstance(leaf, Items) else leaf
                            for leaf, old in zip(layout.flatten(exit), carried, strict=True)
                        ]
                    )
                    break
            op.erase()
            layout = wider
            del self.postponed[faults:]

        def each(position: int, untouched: Value, consumer: Consumer) -> None:
            def again(turn: Value) -> None:
                entry = layout.rebuild(before, _entering(initial, self.get(key)))
                leaves = self._repeat(entry, partial(body, turn), layout)
                self.set(key, _scalars(leaves))
                self.when(
                    operators.compare(">=", turn, op.results[position]),
                    partial(leaves[position].each, consumer),
                )

            self.when(untouched, partial(initial[position].each, consumer))
            key = object()
            self.set(key, _scalars(initial))
            self.loop(start, stop, again)
            self.take(key)

        def final(position: int, leaf: Leaf) -> Leaf:
            if not isinstance(leaf, Items):
                return op.results[position]
            untouched = operators.compare("==", op.results[position], I64.lowest)
            extends = operators.select(untouched, leaf.extends, False)
            return Items(partial(each, position, untouched), unfinished=leaf.unfinished, extends=extends)

        self.state = layout.rebuild(before, [final(position, leaf) for position, leaf in enumerate(initial)])


def _entering(initial: Sequence[Leaf], carried: Sequence[Value]) -> list[Leaf]:
    return [_SO_FAR if isinstance(leaf, Items) else value for leaf, value in zip(initial, carried, strict=True)]


def _scalars(leaves: Sequence[Leaf]) -> tuple[Value, ...]:
    return tuple(None if isinstance(leaf, Items) else leaf for leaf in leaves)
