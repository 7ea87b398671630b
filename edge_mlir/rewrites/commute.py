"""Swaps the operands of a map, and mirrors its operator and its merge."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from edge_dialect import Merge
from edge_mlir.frontend import core, operators, syntax
from edge_mlir.frontend.tree import Node, find
from edge_mlir.rewrites.anonymous import describe, held
from edge_mlir.rewrites.change import Attempt, Change
from edge_mlir.rewrites.laws import require_same_order
from edge_mlir.rewrites.refusal import Refusal, require
from edge_mlir.rewrites.subject import Line
from edge_mlir.rewrites.terms import Mapped, parts, reads, replaced, show

NEEDS = "a `.` or an infix operator between tensors"

_COMMUTATIVE = ("+", "*", "min", "max", "and", "or", "xor", "==", "!=")
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "<-": "->", "->": "<-"}
_SYMBOLS = {Merge.take_left: "<-", Merge.take_right: "->"}


def attempts(line: Line) -> Iterator[Attempt]:
    for part, _ in parts(line.equation.body):
        # `and` and `or` guard their right operand.
        if isinstance(part, Mapped) or (
            isinstance(part, syntax.Infix) and part.operator not in ("in", "and", "or") and reads(part)
        ):
            yield partial(_commute, line, part)


def _commute(line: Line, old: Mapped | syntax.Infix) -> Change:
    new: Node
    if isinstance(old, Mapped):
        operator = syntax.Name(_mirrored(line, old.action.operator.name))
        action = replace(old.action, operator=operator, argument=_mirrored_merge(old))
        new = Mapped(old.right, old.left, action)
    else:
        new = syntax.Infix(_mirrored(line, old.operator), old.right, old.left)
    equation = replaced(line.equation, old, new)
    require_same_order(line.equation, equation)
    # An anonymous tensor may take its empty value from its first operand.
    if len({line.subject.values(access.tensor) for access in reads(old)}) > 1:
        for around, _ in parts(line.equation.body):
            if around is not line.equation.body and any(part is old for part, _ in parts(around)):
                before, after = (held(line, term, line.host) for term in (around, replaced(around, old, new)))
                require(before == after, f"{show(around)} would hold {describe(after)}, not {describe(before)}")
    return Change(f"swap the operands of {show(old)}", {line: [equation]})


def _mirrored(line: Line, name: str) -> str:
    own = [each for each in find(core.Function, line.einsum.body) if each.name == name and not each.is_builtin]
    if not own and (name.lower() in _COMMUTATIVE or name in _MIRRORED):
        return _MIRRORED.get(name, name)
    marked = {function.name for function in line.subject.syntax.functions if function.commutative}
    if any(each.python.commutative if each.python else name in marked for each in own):
        return name
    raise Refusal(f"`{name}` is not known to be commutative, and has no mirror image")


def _mirrored_merge(old: Mapped) -> syntax.Name | None:
    cases = [(left, right) for left in (False, True) for right in (False, True)]
    merge = next(
        each
        for each in Merge
        if all(operators.passes(each, a, b) == operators.passes(old.merge, b, a) for a, b in cases)
    )
    return old.action.argument if merge == old.merge else syntax.Name(_SYMBOLS.get(merge, merge.name))
