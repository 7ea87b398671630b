"""Turns a reduce into an inner cascade that takes in one coordinate of the rank in each generation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from edge_dialect import Merge
from edge_mlir.frontend import syntax
from edge_mlir.frontend.tree import Node, find
from edge_mlir.rewrites import laws
from edge_mlir.rewrites.anonymous import describe, held, require_declarable
from edge_mlir.rewrites.change import Attempt, Change
from edge_mlir.rewrites.ranges import extent, is_never_empty, new_tensor, require_plain
from edge_mlir.rewrites.refusal import require
from edge_mlir.rewrites.subject import Line
from edge_mlir.rewrites.terms import Equation, Mapped, Reduced, Variable, action, substituted, variables

NEEDS = "an Einsum that reduces a rank"


def attempts(line: Line) -> Iterator[Attempt]:
    if line.equation.removed:
        yield partial(_accumulate, line)


def _accumulate(line: Line) -> Change:
    equation, values, subject = line.equation, line.values, line.subject
    require(any(line.statement is each for each in subject.syntax.body), "the Initialization has no cascades")
    require_plain(line)
    name, *others = equation.removed
    require(not others, "it reduces several ranks; promote-rank splits one off")
    require(all(name not in each.removed for each in find(Reduced, equation)), f"`{name}` is reduced twice")
    fold = laws.sparse_fold(line, equation.reduce, values)
    require(
        laws.empty_is_identity(line, fold, values),
        f"a map would fold in absent points, and {line.name} holds {describe(values)}, "
        f"which is not the identity of `{fold}`",
    )
    require_declarable(line)
    seed, body = _seeded(line, name, fold) or (syntax.Empty(), equation.body)
    counter = syntax.Name(subject.fresh(*"kjlmnpq"))
    kept, size = variables(equation.output), extent(line, name, equation.body)
    running, declared = new_tensor(line, f"{line.name}Running", kept, values, [counter.name])
    declarations = [declared]

    def at(generation: Node) -> syntax.Access:
        return substituted(running, {counter: generation})

    lines: list[Node] = [Equation(at(syntax.Number(0)), seed)]
    term = substituted(body, {Variable(name): counter})
    if not isinstance(term, syntax.Access) or subject.values(term.tensor) != values:
        stored, declared = new_tensor(line, f"{line.name}Term", kept, values, [counter.name])
        lines.append(Equation(stored, term))
        term, declarations = stored, [*declarations, declared]
    spelling = (equation.reduce or laws.DEFAULT_REDUCE).operator.name
    step = Mapped(running, term, action("map", spelling if spelling.lower() == fold else fold.upper(), "∪"))
    lines += [
        Equation(at(syntax.Infix("+", counter, syntax.Number(1))), step),
        syntax.Stop(counter.name, syntax.Infix(">=", counter, size)),
        replace(equation, body=at(syntax.Name(counter.name.upper())), reduce=None),
    ]
    summary = f"accumulate over `{name}` in {running.tensor}, with an inner cascade over `{counter.name}`"
    return Change(summary, {line: lines}, declarations)


def _seeded(line: Line, name: str, fold: str) -> tuple[Node, Node] | None:
    """Splits `min` over `s` of `min(X, Y_s)` into the first generation `X` and the terms `Y_s`."""
    body = line.equation.body
    if not (isinstance(body, Mapped) and body.operator == fold and fold in laws.SELECTING):
        return None
    if body.merge not in (Merge.union_, Merge.pass_through) or not is_never_empty(line, name):
        return None
    for seed, rest in ((body.left, body.right), (body.right, body.left)):
        is_tensor = isinstance(seed, syntax.Access) and isinstance(rest, syntax.Access | Mapped)
        if is_tensor and name not in variables(seed):
            same = all(held(line, side, line.host) == line.values for side in (seed, rest))
            return (seed, rest) if same else None
    return None
