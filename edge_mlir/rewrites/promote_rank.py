"""Keeps a reduced rank as a rank, and reduces it later: after the pointwise Einsums that distribute."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from edge_mlir.frontend import syntax
from edge_mlir.frontend.tree import Node, find
from edge_mlir.rewrites import laws
from edge_mlir.rewrites.anonymous import require_declarable
from edge_mlir.rewrites.change import Attempt, Change, declaration
from edge_mlir.rewrites.pointwise import Stored
from edge_mlir.rewrites.ranges import definition, extent, new_tensor, require_plain
from edge_mlir.rewrites.refusal import Refusal, require
from edge_mlir.rewrites.subject import Line, mentions
from edge_mlir.rewrites.terms import Equation, Reduced, reads, substituted, variables

NEEDS = "an Einsum that reduces a rank"


def attempts(line: Line) -> Iterator[Attempt]:
    is_bare = isinstance(line.equation.body, syntax.Access) and len(line.equation.removed) == 1
    for name in () if is_bare else line.equation.removed:
        yield partial(_promote, line, name)


def _promote(line: Line, name: str) -> Change:
    require_plain(line)
    equation = line.equation
    laws.require_drops_first(equation.reduce)
    require_declarable(line)
    if len(equation.removed) > 1:
        laws.regroupable_fold(line, equation.reduce, line.values)
    *widened, last = _longest_chain(line, name)

    def wider(tensor: str, values: Line) -> tuple[syntax.Access, syntax.Declaration]:
        access, declared = new_tensor(line, tensor, [name, *variables(equation.output)], values.values)
        if values in widened:
            return replace(access, tensor=tensor), declaration(tensor, declared.tensors[0].ranks, values.values)
        return access, declared

    made = {each: wider(each.name, each) for each in widened}
    made[last] = wider(f"{last.name}Per{name.upper().replace('_', '')}", last)
    accesses = {each.equation.output: made[each][0] for each in widened}
    lines: dict[Line, list[Node]] = {
        each: [Equation(access, substituted(each.equation.body, accesses))] for each, (access, _) in made.items()
    }
    if len(equation.removed) > 1:
        lines[line] = [Equation(made[line][0], equation.body, equation.reduce)]
    lines[last].append(replace(last.equation, body=made[last][0], reduce=equation.reduce))
    kept = ", ".join(access.tensor for access, _ in made.values())
    summary = f"keep `{name}` as a rank of {kept}, and reduce it into {last.name}"
    return Change(summary, lines, [declared for _, declared in made.values()])


def _longest_chain(line: Line, name: str) -> list[Line]:
    """The line, and as many of the Einsums that depend on it as the reduce can wait for."""
    best = chain = [line]
    for later in line.subject.lines[line.subject.lines.index(line) + 1 :]:
        if any(access.tensor == each.name for access in reads(later.equation.body) for each in chain):
            chain = [*chain, later]
            with contextlib.suppress(Refusal):
                _require_deferrable(chain, name)
                best = chain
    return best


def _require_deferrable(chain: Sequence[Line], name: str) -> None:
    first, *rest = chain
    subject, outputs = first.subject, {each.equation.output: each for each in chain[:-1]}
    inside = mentions(*(each.statement for each in chain))
    for each in chain[:-1]:
        require(each.name not in subject.results, "it is a result")
        require(inside[each.name] == subject.mentions[each.name], "something else reads it")
    for each in rest:
        equation = each.equation
        require_plain(each)
        require_declarable(each)
        require(
            equation.output.subscripts == first.equation.output.subscripts
            and each.einsum.loop is first.einsum.loop
            and not (equation.removed or equation.populate or any(find(Reduced, equation)))
            and name not in {word.name for word in find(syntax.Name, *reads(equation.body))},
            "it is not pointwise",
        )
        for kept in variables(equation.output):
            require(extent(each, kept, equation) == extent(first, kept, first.equation), "the shapes differ")
        for access in find(syntax.Access, equation.body):
            if any(access.tensor == output.tensor for output in outputs):
                require(access in outputs, "it is read at another point")
                definition(each, access)

    def through_chain(point: Node) -> Stored:
        known: dict[Node, Node] = {laws.unknown(first, first.equation.output): point}
        for each in rest:
            body = substituted(laws.with_unknowns(each, each.equation.body), known)
            stored = known[laws.unknown(each, each.equation.output)] = Stored(body, each.values, each.host)
        return stored

    folds = {laws.regroupable_fold(first, first.equation.reduce, each.values) for each in (first, rest[-1])}
    require(len(folds) == 1, "the operator means something else for the last tensor")
    laws.require_distributes(through_chain, folds.pop(), first.values, first.name)
