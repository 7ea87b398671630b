"""Replaces a comparison, a selection and an update by one `min` or `max`, however they are spelled."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from edge_mlir.frontend import syntax
from edge_mlir.frontend.tree import Node, find, unique
from edge_mlir.rewrites import laws
from edge_mlir.rewrites.change import Attempt, Change, without_unread
from edge_mlir.rewrites.pointwise import Folded, Stored, Unknown, require_equal
from edge_mlir.rewrites.ranges import definition, extent, is_never_empty, require_plain
from edge_mlir.rewrites.refusal import Refusal, require
from edge_mlir.rewrites.subject import Line
from edge_mlir.rewrites.terms import (
    Equation,
    Mapped,
    Reduced,
    action,
    parts,
    reads,
    show,
    subscripts,
    substituted,
    variables,
)

NEEDS = "an Einsum that chooses between two tensors by comparing them"

_ORDERINGS = ("<", "<=", ">", ">=")


def attempts(line: Line) -> Iterator[Attempt]:
    """Follows the operands back, latest first, until a comparison is met and two tensors are left."""
    sources: list[Line] = []
    leaves = list(reads(line.equation.body))
    while len(leaves) != 2 or not any(map(_compares, [line, *sources])):
        found = [source for access in leaves if (source := _source(line, access))]
        if not found:
            return
        sources.append(max(found, key=lambda source: source.einsum.order))
        opened = sources[-1].equation
        leaves = list(unique([*(each for each in leaves if each != opened.output), *reads(opened.body)]))
    if line.values.element.kind != "bool":
        yield partial(_collapse, line, sources, leaves)


def _compares(line: Line) -> bool:
    operations = [part for part, _ in parts(line.equation.body) if isinstance(part, Mapped | syntax.Infix)]
    return any(operation.operator in _ORDERINGS for operation in operations)


def _source(line: Line, access: syntax.Access) -> Line | None:
    try:
        source = definition(line, access)
    except Refusal:
        return None
    return source if source.equation.output == access else None


def _collapse(line: Line, sources: Sequence[Line], leaves: Sequence[syntax.Access]) -> Change:
    equation, everything = line.equation, [line, *sources]
    require_plain(line)
    require(not equation.populate, f"{line.name} has a populate")
    require(not any(find(Reduced, *(each.equation for each in everything))), "an anonymous tensor reduces")
    reducing = [each for each in everything if each.equation.removed]
    require(len(reducing) <= 1, "more than one reduce lies between the comparison and the update")
    removed = reducing[0].equation.removed if reducing else ()
    old, new = sorted(leaves, key=lambda access: bool(set(variables(access)) & set(removed)))
    require(not set(variables(old, equation.output)) & set(removed), "both tensors have the reduced rank")
    for name in variables(old, new):
        shapes = {extent(each, name, each.equation) for each in everything if name in variables(each.equation)}
        require(len(shapes) == 1, f"`{name}` indexes ranks of different shapes")

    current, offer = laws.unknown(line, old), laws.unknown(line, new)
    offers = [offer, Unknown(f"another point of {show(new)}", line.subject.values(new.tensor))]
    chosen = _meaning(everything, offers)
    refusals = []
    for name in ("min", "max"):
        best = [Stored(Mapped(current, each, action("map", name, "∪")), line.values) for each in offers]
        try:
            require_equal(chosen, Folded(best[0], best[1], name) if removed else best[0])
        except Refusal as refusal:
            refusals.append(f"it is no `{name}`: {refusal}")
            continue
        collapsed = _equation(line, old, new, name, reducing[0] if reducing else None)
        summary = f"take the {name} of {show(old)} and {show(new)} in one Einsum"
        return Change(summary, without_unread({line: [collapsed]}, sources))
    raise Refusal("; ".join(refusals))


def _meaning(lines: Sequence[Line], offers: Sequence[Node]) -> Node:
    """The first line's value at a point, where a reduce on the way sees two offers."""
    known: dict[Node, Node] = {}
    for each in reversed(lines):
        body = substituted(laws.with_unknowns(each, each.equation.body), known)
        value: Node = Stored(body, each.values, each.host)
        if each.equation.removed:
            name = laws.sparse_fold(each, each.equation.reduce, each.values)
            require(name in ("min", "max"), f"the reduce of {each.name} is no `min` or `max`")
            value = Folded(value, substituted(value, {offers[0]: offers[1]}), name)
        known[laws.unknown(each, each.equation.output)] = value
    return value


def _equation(line: Line, old: syntax.Access, new: syntax.Access, name: str, reducing: Line | None) -> Equation:
    output, update, reduce = line.equation.output, action("map", name, "∪"), action("reduce", name, "∪")
    if reducing is None:
        return Equation(output, Mapped(old, new, update))
    removed = reducing.equation.removed
    if reducing is line or all(is_never_empty(reducing, each) for each in removed):
        return Equation(output, Mapped(old, new, update), reduce)
    # Over a rank with no coordinates, the old value must still come through.
    require(line.host == line.subject.values(new.tensor), f"{new.tensor} and {line.name} hold different types")
    kept = subscripts(*(each for each in variables(new) if each not in removed))
    return Equation(output, Mapped(old, Reduced(new, reduce, kept), update))
