"""Emits expressions on demand, and remembers their values for as long as they dominate."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from mlir import ir

from edge_dialect import I64, ScalarType
from edge_passes import expr, folds, support
from edge_passes.emit import values
from edge_passes.emit.arithmetic import Arithmetic, is_present
from edge_passes.emit.builder import Flag, Val, as_val, both, choose, const, either, negate, pick
from edge_passes.emit.module import Frame
from edge_passes.expr import Expr
from edge_passes.facts import implied
from edge_passes.formats import Level, format_of
from edge_passes.formats.base import Place, View
from edge_passes.formats.bitmap import BitmapView
from edge_passes.kernel import Kernel
from edge_passes.ranges import MAX_SUMMAND, Ranges

Result = TypeVar("Result")


def lowered_name(function: str) -> str:
    """The name of a program's private function once it is lowered."""
    return f"function_{function}"


class Evaluator:
    def __init__(self, frame: Frame, outer: Mapping[ir.Value, Val], elides_checks: bool = True) -> None:
        self.frame, self.outer, self._elides_checks = frame, outer, elides_checks
        self._arithmetic, self.ranges = Arithmetic(frame), Ranges()
        # By expression, or by a read and a number of its levels.
        self._known: ChainMap[Any, Any] = ChainMap()
        self.views: dict[Expr, View] = {}
        # Of each read: its ranks by level, and which subscripts are sure to be in range.
        self.rank_orders: Mapping[Expr, tuple[int, ...]] = {}
        self.in_range: Mapping[Expr, tuple[bool, ...]] = {}
        # Reads whose value is needed anyway, so that it may as well show their presence.
        self.loaded: set[Expr] = set()

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Encloses a nested block, whose values are forgotten at its end."""
        self._known = self._known.new_child()
        yield
        self._known = self._known.parents

    def _scoped(self, compute: Callable[[], Result]) -> Callable[[], Result]:
        def arm() -> Result:
            with self.scope():
                return compute()

        return arm

    def bind(self, node: Expr, value: Flag) -> None:
        self._known[node] = value

    def assume(self, test: Expr) -> None:
        self._known.update(
            {node: truth is expr.TRUE for node, truth in implied(test).items() if node.type == test.type}
        )
        for part in expr.conjuncts(test):
            if (access := support.present_read(part)) and (access, len(access.coordinates)) in self._known:
                self.settle(access, len(access.coordinates), Place(self.place(access).position))

    def settle(self, access: Expr, levels: int, place: Place) -> None:
        """Records where a read's first levels have led."""
        self._known[access, levels] = place

    def place(self, access: Expr, levels: int | None = None) -> Place:
        levels = len(access.coordinates) if levels is None else levels
        if levels == 0:
            return Place(const(0))
        if (access, levels) not in self._known:
            rank = self.rank_orders[access][levels - 1]
            parent, coordinate = self.place(access, levels - 1), self.coordinate(access.coordinates[rank])
            found = self.views[access].probe(levels - 1, parent, coordinate, self.in_range[access][rank])
            self.settle(access, levels, found)
        place: Place = self._known[access, levels]
        return place

    def coordinate(self, node: Expr) -> Val:
        # The infinities of int32 are already outside any shape that 32-bit coordinates can index.
        source = node.args[0] if node.op == "cast" else node
        if source.type == ScalarType("int", 32) and all(format_of(r.source).has_small_shape for r in self.views):
            return self.value(source).resized()
        return self.value(node)

    def value(self, node: Expr) -> Val:
        return as_val(self.truth(node))

    def truth(self, node: Expr) -> Flag:
        """The node's value, which for a Boolean may be known while compiling."""
        if node not in self._known:
            self._known[node] = self._compute(node)
        found: Flag = self._known[node]
        return found

    def fold(self, kernel: Kernel, state: Val, value: Val, reorders: bool = False) -> Val:
        """The kernel's next state. With `reorders`, a float sum may be split over vector lanes."""
        step = folds.folded(kernel.combine, kernel.type)
        if step.op == "add" and step.type.kind == "float" and reorders:
            total = state + value
            total.value.owner.attributes["fastmath"] = ir.Attribute.parse("#arith.fastmath<reassoc,nsz>")
            return total
        summand = self.ranges.of(kernel.value) if step.op == "add" and step.type == I64 else None
        if summand and max(map(abs, summand)) <= MAX_SUMMAND and self._elides_checks and kernel.base is None:
            return state + value
        with self.scope():
            self.bind(expr.state(step.type), state)
            self.bind(expr.incoming(step.type), value)
            return self.value(step)

    def is_total(self, node: Expr) -> bool:
        """Whether the ops in it that could fail are sure not to, or have already run."""
        if not node.may_fail or node in self._known:
            return True
        safe = not isinstance(node.detail, expr.Site) or self.ranges.is_idle(node)
        return safe and node.op != "call" and all(map(self.is_total, node.args))

    def _compute(self, node: Expr) -> Flag:
        if node.op == "constant":
            return bool(node.detail) if node.type.kind == "bool" else values.literal(node.detail, node.type)
        if node.op == "outer":
            return self.outer[node.detail]
        if access := support.present_read(node):
            return self._is_present(access)
        if node.op == "read":
            return negate(self.truth(expr.presence(node))) if node.type.kind == "bool" else self._load(node)
        if node.op == "not":
            return negate(self.truth(node.args[0]))
        if node.op in ("all", "any"):
            return self._junction(node.op == "all", node.args)
        if node.op == "select":
            return self._select(*node.args)
        operands = [self.value(arg) for arg in node.args]
        if node.op == "call":
            callee, site = lowered_name(node.detail[0]), self.frame.site(node.detail[1])
            return self.frame.module.call(callee, self.frame.context, site, *operands)[0]
        if node.op in ("floordiv", "mod") and self._elides_checks and self.ranges.is_natural(node):
            return operands[0].apply("divui" if node.op == "floordiv" else "remui", operands[1])
        return self._arithmetic.apply(node, operands, not (self._elides_checks and self.ranges.is_idle(node)))

    def _load(self, access: Expr) -> Val:
        place, source = self.place(access), access.source
        return choose(
            place.live,
            lambda: self.views[access].value(place),
            lambda: values.literal(source.empty, source.element),
        )

    def _is_present(self, access: Expr) -> Flag:
        place, source = self.place(access), access.source
        kind = format_of(source).level(len(access.coordinates) - 1)
        if kind == Level.COMPRESSED:
            return place.live
        if kind == Level.BITS and (source.element.kind == "bool" or access not in self.loaded):
            view = self.views[access]
            assert isinstance(view, BitmapView)
            return choose(place.live, lambda: view.holds_point(place), lambda: as_val(False))
        value = self._load(access) if source.element.kind == "bool" else self.value(access)
        return is_present(value, source.empty, source.element)

    def is_costly(self, node: Expr) -> bool:
        """Whether the node is worth a branch: it may fail, or it has to search."""
        if node in self._known:
            return False
        return node.may_fail or any(
            part.op in ("math", "pow")
            or (
                part.op == "read"
                and format_of(part.source).level(len(part.coordinates) - 1) == Level.COMPRESSED
                and (part, len(part.coordinates)) not in self._known
            )
            for part in expr.nodes(node)
        )

    def _junction(self, is_and: bool, parts: Sequence[Expr]) -> Flag:
        result: Flag = is_and
        for position, part in enumerate(parts):
            if result is (not is_and):
                break
            if isinstance(result, Val) and self.is_costly(part):
                rest = self._scoped(lambda: as_val(self._junction(is_and, parts[position:])))  # noqa: B023
                return choose(result if is_and else ~result, rest, lambda: as_val(not is_and))
            result = (both if is_and else either)(result, self.truth(part))
        return result

    def _select(self, test: Expr, if_true: Expr, if_false: Expr) -> Val:
        condition = self.truth(test)
        if isinstance(condition, Val) and not (self.is_costly(if_true) or self.is_costly(if_false)):
            return pick(condition, self.value(if_true), self.value(if_false))
        return choose(condition, self._scoped(lambda: self.value(if_true)), self._scoped(lambda: self.value(if_false)))
