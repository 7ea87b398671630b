"""Integer expressions as sums of multiples, so that `i + 1` and `1 + i` are one generation."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from edge_dialect import I64
from edge_mlir.frontend import core
from edge_mlir.frontend.tree import Node, rewrite, unique


@dataclass(frozen=True)
class Linear:
    """Any part that is not linear is a term of its own."""

    terms: dict[Node, int] = field(default_factory=dict)
    constant: int = 0

    def __add__(self, other: Linear) -> Linear:
        terms = dict(self.terms)
        for term, factor in other.terms.items():
            terms[term] = terms.get(term, 0) + factor
        return Linear({term: factor for term, factor in terms.items() if factor}, self.constant + other.constant)

    def __mul__(self, scale: int) -> Linear:
        return Linear({term: factor * scale for term, factor in self.terms.items() if scale}, self.constant * scale)

    def __sub__(self, other: Linear) -> Linear:
        return self + other * -1

    def to_node(self) -> Node:
        node: Node | None = None
        for term, factor in sorted(self.terms.items(), key=lambda item: (item[1] < 0, _sort_key(item[0]))):
            part = term if abs(factor) == 1 else core.apply("*", term, core.number(abs(factor)))
            if node is None:
                node = part if factor > 0 else core.apply("neg", part)
            else:
                node = core.apply("+" if factor > 0 else "-", node, part)
        if node is None or not self.constant:
            return node or core.number(self.constant)
        return core.apply("+" if self.constant > 0 else "-", node, core.number(abs(self.constant)))


def _sort_key(term: Node) -> tuple[int, str]:
    if isinstance(term, core.LoopValue):
        return term.loop.order, term.role
    return -1, getattr(term, "name", "")


def linear(node: Node) -> Linear:
    match node:
        case core.Number(int(value)):
            return Linear({}, int(value))
        case core.Apply("+", (left, right)):
            return linear(left) + linear(right)
        case core.Apply("-", (left, right)):
            return linear(left) - linear(right)
        case core.Apply("neg", (operand,)):
            return linear(operand) * -1
        case core.Apply("*", (left, right)):
            a, b = linear(left), linear(right)
            if not a.terms or not b.terms:
                return b * a.constant if not a.terms else a * b.constant
    return Linear({node: 1})


def shifted(node: Node, by: int) -> Node:
    return (linear(node) + Linear({}, by)).to_node()


def is_simple(node: Node) -> bool:
    """Whether it is linear in counters, sizes and integer arguments."""
    return all(
        isinstance(term, core.LoopValue | core.InputShape) or (isinstance(term, core.Argument) and term.type == I64)
        for term in linear(node).terms
    )


def substitute(node: Node, old: Node, new: Node) -> Node:
    return rewrite(node, lambda inner: new if inner == old else None)


def largest(shapes: Iterable[Node]) -> Node:
    """The greatest of the shapes, without those that differ from a greater one by a constant."""
    best: dict[frozenset[tuple[Node, int]], Linear] = {}
    for form in map(linear, unique(shapes)):
        terms = frozenset(form.terms.items())
        if terms not in best or form.constant > best[terms].constant:
            best[terms] = form
    forms = sorted(best.values(), key=lambda form: [_sort_key(term) for term in form.terms])
    return core.join("max", [form.to_node() for form in forms])
