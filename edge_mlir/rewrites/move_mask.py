"""Moves a mask, or any factor that distributes, into a reduce or out of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from edge_dialect import BOOL
from edge_mlir.frontend import core, syntax
from edge_mlir.frontend.tree import Node
from edge_mlir.rewrites import laws
from edge_mlir.rewrites.anonymous import describe, held
from edge_mlir.rewrites.change import Attempt, Change
from edge_mlir.rewrites.pointwise import Stored, Unknown, require_equal
from edge_mlir.rewrites.ranges import require_whole_space
from edge_mlir.rewrites.refusal import Refusal, require
from edge_mlir.rewrites.subject import Line
from edge_mlir.rewrites.terms import (
    Equation,
    Mapped,
    Reduced,
    Variable,
    action,
    parts,
    reads,
    replaced,
    show,
    subscripts,
    variables,
)

NEEDS = "a map and a reduce in one Einsum (substitute joins two), and an operand that lacks a reduced rank"


def attempts(line: Line) -> Iterator[Attempt]:
    root = line.equation.folded
    for part, parent in parts(root):
        if not isinstance(part, Mapped):
            continue
        for data, mask in ((part.left, part.right), (part.right, part.left)):
            if isinstance(data, Reduced) and data.removed:
                yield partial(_inward, line, part, data, mask, parent)
            if isinstance(parent, Reduced) and set(parent.removed) - set(variables(mask)) and reads(data):
                yield partial(_outward, line, part, data, mask, None if parent is root else parent)


def _inward(line: Line, mapped: Mapped, reduced: Reduced, mask: Node, parent: Node | None) -> Change:
    equation, values = line.equation, held(line, reduced, line.host)
    if isinstance(parent, Reduced):
        laws.require_drops_first(parent.action)
    shared = [name for name in variables(mask) if name in reduced.removed]
    require(not shared, f"{show(mask)} uses `{', '.join(shared)}`, which the reduce removes")
    inside = replaced(mapped, reduced, reduced.body)
    _require_holds(line, values, reduced.body, mapped)
    _require_law(line, mapped, reduced, mask, reduced.action, values)
    new = Reduced(inside, reduced.action, subscripts(*variables(mapped)))
    if mapped is not equation.body:
        _require_holds(line, values, new, *([parent] if isinstance(parent, Reduced) else []))
        equation = replaced(equation, mapped, new)
    else:
        _require_output(line, values)
        equation = _hoisted(line, new, values) or replace(equation, body=new)
    return Change(f"move {show(mask)} into the reduce over {', '.join(reduced.removed)}", {line: [equation]})


def _hoisted(line: Line, reduced: Reduced, values: core.Values) -> Equation | None:
    """The Einsum with this reduce as its own, if it has none or the two can be one."""
    equation = line.equation
    if set(reduced.removed) & set(variables(equation.output)) or not _has_plain_output(equation):
        return None
    try:
        reduces = (reduced.action, equation.reduce) if equation.removed else ()
        if len({laws.regroupable_fold(line, reduce, values) for reduce in reduces}) > 1:
            return None
    except Refusal:
        return None
    return replace(equation, body=reduced.body, reduce=reduced.action)


def _outward(line: Line, mapped: Mapped, data: Node, mask: Node, anonymous: Reduced | None) -> Change:
    equation = line.equation
    whole = anonymous or equation.folded
    values = held(line, anonymous, line.host) if anonymous else line.values
    if not anonymous:
        require(_has_plain_output(equation), f"several points of {line.name} may reach one coordinate")
        _require_output(line, values)
    passed = [name for name in whole.removed if name not in variables(mask)]
    is_last = len(passed) == len(whole.removed)
    if not is_last:
        laws.regroupable_fold(line, whole.action, values)
    inner = Reduced(data, whole.action, subscripts(*(name for name in variables(data) if name not in passed)))
    outside = replaced(mapped, data, inner)
    _require_holds(line, values, data, inner, outside)
    _require_law(line, mapped, data, mask, whole.action, values)
    reduce = None if is_last else whole.action
    if anonymous:
        equation = replaced(equation, anonymous, Reduced(outside, reduce, anonymous.kept))
    else:
        equation = replace(equation, body=outside, reduce=reduce)
    return Change(f"move {show(mask)} out of the reduce over {', '.join(passed)}", {line: [equation]})


def _has_plain_output(equation: Equation) -> bool:
    return all(isinstance(s.index, Variable) or not variables(s) for s in equation.output.subscripts)


def _require_output(line: Line, values: core.Values) -> None:
    require(line.values == values, f"{line.name} holds {describe(line.values)}, not {describe(values)}")
    require(
        not line.equation.populate or values.element != BOOL,
        "the populate sees values before they are converted",
    )


def _require_holds(line: Line, values: core.Values, *terms: Node) -> None:
    for term in terms:
        own = held(line, term, line.host)
        require(own == values, f"{show(term)} holds {describe(own)}, but the reduce {describe(values)}")


def _require_law(
    line: Line, mapped: Mapped, data: Node, mask: Node, reduce: syntax.Action | None, values: core.Values
) -> None:
    require_whole_space(line)
    name, other = laws.sparse_fold(line, reduce, values), laws.unknown(line, mask)

    def masked(operand: Node) -> Stored:
        left, right = (operand, other) if data is mapped.left else (other, operand)
        return Stored(Mapped(left, right, mapped.action), values, line.host)

    if not _only_filters(masked(point := Unknown("the data", values)), point, other):
        laws.regroupable_fold(line, reduce, values)
        laws.require_distributes(masked, name, values, show(data.body if isinstance(data, Reduced) else data))


def _only_filters(masked: Stored, point: Unknown, mask: Node) -> bool:
    """A map that keeps or drops a value by the mask's presence alone passes through any operator."""
    for merge in ("intersect", "take_left_only"):
        try:
            require_equal(masked, replace(masked, body=Mapped(point, mask, action("map", "<-", merge))))
        except Refusal:
            continue
        return True
    return False
