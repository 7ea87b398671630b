"""Gives an anonymous tensor a name, a declaration and an Einsum of its own."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from edge_mlir.frontend.tree import Node, find, unique
from edge_mlir.rewrites import anonymous
from edge_mlir.rewrites.change import Attempt, Change
from edge_mlir.rewrites.ranges import extent, new_tensor, require_whole_space
from edge_mlir.rewrites.subject import Line
from edge_mlir.rewrites.terms import Variable, replaced, show, variables

NEEDS = "an anonymous tensor"


def attempts(line: Line) -> Iterator[Attempt]:
    for term in anonymous.anonymous_tensors(line.equation.body):
        yield partial(_extract, line, term)


def _extract(line: Line, term: Node) -> Change:
    require_whole_space(line)
    for variable in unique(find(Variable, term)):
        extent(line, variable.name, term)
    values = anonymous.held(line, term, line.host)
    access, declaration = new_tensor(line, f"{line.name}Part", variables(term), values)
    equation = anonymous.defining(access, term)
    anonymous.require_same_inside(line, equation.body, line.host, values)
    anonymous.require_same_width(line, equation.body, values)
    lines = [equation, replaced(line.equation, term, access)]
    return Change(f"name {show(term)} {access.tensor}", {line: lines}, [declaration])
