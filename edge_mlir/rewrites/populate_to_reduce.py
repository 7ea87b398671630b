"""Turns a populate that keeps one point of each fiber into a reduce that finds it and a map that keeps it.

The reduce finds the coordinate, not the best value: a map that looked for the value would keep every tie.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from edge_dialect import BOOL, I64, Selector
from edge_mlir.frontend import core, syntax
from edge_mlir.frontend.tree import Node
from edge_mlir.rewrites.anonymous import require_declarable
from edge_mlir.rewrites.change import Attempt, Change
from edge_mlir.rewrites.ranges import new_tensor, require_plain
from edge_mlir.rewrites.refusal import require
from edge_mlir.rewrites.subject import Line
from edge_mlir.rewrites.terms import Equation, Mapped, Variable, action, variables

NEEDS = "a populate"

_REDUCES = {
    Selector.min_val: "argmin",
    Selector.max_val: "argmax",
    Selector.min_coord: "min",
    Selector.max_coord: "max",
}
_COORDINATES = core.Values(I64, -1)


def attempts(line: Line) -> Iterator[Attempt]:
    if line.einsum.populate is not None:
        yield partial(_split, line, line.einsum.populate)


def _split(line: Line, populate: core.Populate) -> Change:
    equation = line.equation
    reduce = _REDUCES.get(populate.selector) if populate.selector is not None else None
    require(reduce, "its coordinate operator does not choose by the order of values or coordinates")
    require(populate.count == 1, f"it keeps {populate.count} points of a fiber, and a reduce finds one")
    require(len(populate.mutable) == 1, "ties are broken over several ranks, and a reduce finds one coordinate")
    require(populate.compute is None, "it computes on the value that it keeps")
    require_plain(line)
    output = replace(
        equation.output, subscripts=tuple(replace(each, mutable=False) for each in equation.output.subscripts)
    )
    chosen = output.subscripts[populate.mutable[0]].index
    lines: list[Node] = []
    declarations = []
    source = equation.body
    if not _chooses_among_stored_values(line):
        require(line.values.element != BOOL, "it chooses by values that a Boolean tensor would not keep")
        require_declarable(line)
        source, declared = new_tensor(line, f"{line.name}All", variables(output), line.values)
        lines, declarations = [Equation(source, equation.body, equation.reduce)], [declared]
    others = [name for name in variables(output) if Variable(name) != chosen]
    best, declared = new_tensor(line, f"{line.name}Best", others, _COORDINATES)
    by_value = populate.selector in (Selector.min_val, Selector.max_val)
    candidates = source if by_value else Mapped(source, chosen, action("map", "->", "∩"))
    lines += [
        Equation(best, candidates, action("reduce", str(reduce), "∪")),
        Equation(output, Mapped(source, syntax.Infix("==", best, chosen), action("map", "<-", "∩"))),
    ]
    summary = f"find the coordinate {best.tensor} by `{reduce}`, and keep the point there"
    return Change(summary, {line: lines}, [*declarations, declared])


def _chooses_among_stored_values(line: Line) -> bool:
    body = line.equation.body
    if not isinstance(body, syntax.Access) or line.equation.removed:
        return False
    return line.values.element == BOOL or line.subject.values(body.tensor) == line.values
