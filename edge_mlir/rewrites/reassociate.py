"""Turns `(A . B) . C` into `A . (B . C)`, or back. Each operator stays between the same two operands."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from edge_mlir.frontend import syntax
from edge_mlir.frontend.tree import Node
from edge_mlir.rewrites.anonymous import describe, held
from edge_mlir.rewrites.change import Attempt, Change
from edge_mlir.rewrites.laws import require_drops_first, unknown
from edge_mlir.rewrites.pointwise import Stored, require_equal
from edge_mlir.rewrites.refusal import require
from edge_mlir.rewrites.subject import Line
from edge_mlir.rewrites.terms import Mapped, Reduced, parts, reads, replaced, show

NEEDS = "a map whose operand is another map, with no reduce between them"

_Operation = Mapped | syntax.Infix


def attempts(line: Line) -> Iterator[Attempt]:
    for inner, outer in parts(line.equation.body):
        if isinstance(inner, _Operation) and isinstance(outer, _Operation) and type(inner) is type(outer):
            yield partial(_reassociate, line, outer, inner)


def _reassociate(line: Line, outer: _Operation, inner: _Operation) -> Change:
    is_left = inner is outer.left
    first, second = (inner, outer) if is_left else (outer, inner)
    operands = (inner.left, inner.right, outer.right) if is_left else (outer.left, inner.left, inner.right)

    def grouped(to_the_left: bool, a: Node, b: Node, c: Node) -> Node:
        if to_the_left:
            return replace(second, left=replace(first, left=a, right=b), right=c)
        return replace(first, left=a, right=replace(second, left=b, right=c))

    new, body = grouped(not is_left, *operands), line.equation.body
    parent = next(parent for part, parent in parts(body) if part is outer)
    if isinstance(outer, syntax.Infix):
        # Nothing is dropped between infix operators, so only arithmetic on stored values is like a map's.
        require(
            (parent is None or isinstance(parent, Mapped | Reduced))
            and all(isinstance(each, syntax.Access | Reduced | Mapped | syntax.Number) for each in operands),
            f"{show(outer)} is part of a longer infix expression",
        )
    require(reads(outer), f"{show(outer)} reads no tensor")
    values = line.values
    if parent is not None:
        whole = parent if isinstance(parent, Reduced) else outer
        values, after = (held(line, term, line.host) for term in (whole, replaced(whole, outer, new)))
        require(values == after, f"{show(whole)} would hold {describe(after)}, not {describe(values)}")
    require_drops_first(parent.action if isinstance(parent, Reduced) else line.equation.reduce)
    require(parent or not line.equation.populate, "the populate sees results before they are converted")
    unknowns = [unknown(line, operand) for operand in operands]
    require_equal(*(Stored(grouped(side, *unknowns), values, line.host) for side in (is_left, not is_left)))
    return Change(f"regroup {show(outer)} as {show(new)}", {line: [replaced(line.equation, outer, new)]})
