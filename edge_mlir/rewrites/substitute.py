"""Puts a tensor's definition where it is read, and deletes it if nothing else needs it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from edge_dialect import BOOL
from edge_mlir.frontend import syntax
from edge_mlir.frontend.tree import Node, find, unique
from edge_mlir.rewrites.anonymous import describe, held, require_same_inside, require_same_width
from edge_mlir.rewrites.change import Attempt, Change, without_unread
from edge_mlir.rewrites.laws import DEFAULT_REDUCE, require_same_order
from edge_mlir.rewrites.ranges import definition, extent
from edge_mlir.rewrites.refusal import require
from edge_mlir.rewrites.subject import Line
from edge_mlir.rewrites.terms import Reduced, Variable, parts, replaced, show, substituted, variables

NEEDS = "an operand that another Einsum writes"


def attempts(line: Line) -> Iterator[Attempt]:
    for part, _ in parts(line.equation.body):
        if isinstance(part, syntax.Access) and line.subject.tensors[part.tensor].writes:
            yield partial(_substitute, line, part)


def _substitute(line: Line, access: syntax.Access) -> Change:
    source = definition(line, access)
    equation = source.equation
    reduce = equation.reduce if equation.removed else None
    if equation.removed and not reduce and source.values.element != BOOL:
        reduce = DEFAULT_REDUCE
    term = Reduced(equation.body, reduce, equation.output.subscripts)
    is_copy = isinstance(equation.body, syntax.Access) and not equation.removed
    values = held(source, equation.body if is_copy else term, line.host)
    require(
        values == source.values,
        f"{source.name} holds {describe(source.values)}, but in {line.name} it would hold {describe(values)}",
    )
    require_same_inside(source, equation.body, source.host, line.host)
    require_same_width(source, equation.body, values)
    term = substituted(term, _renaming(line, access, source))
    new = replaced(line.equation, access, term.body if is_copy else term)
    require_same_order(line.equation, new)
    summary = f"put the definition from line {source.number} in place of {show(access)}"
    return Change(summary, without_unread({line: [new]}, [source]))


def _renaming(line: Line, access: syntax.Access, source: Line) -> dict[Node, Node]:
    """The reader's variables for those that the definition keeps, and unused ones for the rest."""
    output, body = source.equation.output, source.equation.body
    require(not line.hides_variables, f"{line.name} uses a rank variable through a function or a name")
    pairs = [(output.subscripts[k], access.subscripts[k]) for k in source.einsum.tensor.ordinary]
    require(
        [read.index for _, read in pairs] == [Variable(name) for name in variables(access)]
        and not any(read.predicate for _, read in pairs),
        f"the subscripts of {show(access)} are not just distinct rank variables",
    )
    for name in variables(access):
        extent(line, name, access)
    taken = {name.name for name in find(syntax.Name, line.equation)}
    own = {name.name for name in find(Variable, line.equation)}
    scalars = {name.name for name in find(syntax.Name, body) if not isinstance(name, Variable)}
    listed = {name.name for name in find(syntax.Name, *find(syntax.Action, body))}
    require(not (scalars - listed) & own, f"a scalar in {source.name} is a rank variable in {line.name}")
    renaming: dict[Node, Node] = {written.index: read.index for written, read in pairs}
    for variable in unique(find(Variable, body)):
        if variable not in renaming and variable.name in taken:
            used = {name.name for name in find(Variable, *renaming.values())}
            wishes = [f"{variable.name}{number}" for number in range(2, len(used) + 3)]
            renaming[variable] = Variable(line.subject.fresh(*(w for w in wishes if w not in used)))
    return renaming
