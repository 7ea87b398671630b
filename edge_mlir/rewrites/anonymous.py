"""What an anonymous tensor holds. Its empty value decides which results are dropped."""

from __future__ import annotations

from collections.abc import Iterator

from edge_dialect import BOOL, F64, I64, EdgeError
from edge_mlir.frontend import core, operators, syntax
from edge_mlir.frontend.declarations import fit_exactly
from edge_mlir.frontend.tree import Node, find
from edge_mlir.rewrites.change import Change, changed_text, plain_number
from edge_mlir.rewrites.refusal import Refusal, require
from edge_mlir.rewrites.subject import Line
from edge_mlir.rewrites.terms import Equation, Mapped, Reduced, parts, reads, show, subscripts, variables

FLAGS = core.Values(BOOL, False)
TESTS = (*syntax.COMPARISONS, *operators.LOGICAL)


def describe(values: core.Values) -> str:
    return f"{values.element} with empty = {plain_number(values.empty, values.element)}"


def held(line: Line, term: Node, host: core.Values | None) -> core.Values:
    """The type and empty value of a term of this line, in an Einsum whose output holds `host`."""
    match term:
        case syntax.Access(name):
            return line.subject.values(name)
        case syntax.Unary("not"):
            return FLAGS
        case Mapped() if term.operator in TESTS:
            return FLAGS
    if (line, term) not in line.subject.probed:
        line.subject.probed[line, term] = _evident(line, term) or _probed(line, term)
    natural = line.subject.probed[line, term]
    if natural.element == BOOL or host is None or host.element == BOOL:
        return natural
    empty = fit_exactly(plain_number(host.empty, host.element), natural.element)
    return natural if empty is None else core.Values(natural.element, empty)


def _evident(line: Line, term: Node) -> core.Values | None:
    """Tensors of one type give that type again, under the operators that keep it."""
    kinds = {line.subject.values(access.tensor) for access in reads(term)}
    if len(kinds) != 1 or not all(isinstance(part, Mapped | Reduced | syntax.Access) for part, _ in parts(term)):
        return None
    (values,) = kinds
    keeping = (
        *operators.COPIES,
        *(operators.LOGICAL if values.element == BOOL else ("+", "*", "min", "max")),
    )
    is_kept = all(action.operator.name.lower() in keeping for action in find(syntax.Action, term))
    return (FLAGS if values.element == BOOL else values) if is_kept else None


def _probed(line: Line, term: Node) -> core.Values:
    """Asks the front end, which infers an undeclared tensor as it does an anonymous one."""
    subject, name = line.subject, line.subject.fresh("Probe")
    steps = [syntax.Name(loop.name) for loop in core.enclosing(line.einsum.loop)][::-1]
    probe = defining(syntax.Access(name, subscripts(*steps, *variables(term))), term)
    try:
        probing = subject.with_text(changed_text(subject, Change("", {line: [probe, line.equation]})))
        return probing.values(name)
    except EdgeError:
        raise Refusal(f"{show(term)} cannot stand as a tensor of its own") from None


def defining(output: syntax.Access, term: Node) -> Equation:
    if isinstance(term, Reduced):
        return Equation(output, term.body, term.action if term.removed else None)
    return Equation(output, term)


def anonymous_tensors(root: Node) -> Iterator[Node]:
    """Those inside the root, innermost first."""
    for part, parent in parts(root):
        is_operand = isinstance(parent, Mapped) or (isinstance(parent, syntax.Infix) and parent.operator == "<<")
        if parent is None or isinstance(part, syntax.Access) or not reads(part):
            continue
        is_map = isinstance(part, Mapped) or (isinstance(part, syntax.Infix) and part.operator == "<<")
        if is_operand or isinstance(part, Reduced) or (is_map and not isinstance(parent, Reduced)):
            yield part


def require_one_width(*all_values: core.Values) -> None:
    """Arithmetic must wrap, overflow and round alike wherever it runs."""
    types = {values.element for values in all_values} - {BOOL}
    if len(types) > 1 and types != {I64, F64}:
        raise Refusal(f"arithmetic would move between the types {' and '.join(sorted(map(str, types)))}")


def require_same_inside(line: Line, body: Node, old: core.Values | None, new: core.Values | None) -> None:
    """A right-hand side computes the same when it serves an output that holds `new`, not `old`."""
    if old == new:
        return
    require(
        not any(find(core.Nothing, line.einsum.body, line.einsum.fold)),
        "`empty` would stand for another output's empty value",
    )
    for inner in anonymous_tensors(body):
        before, after = held(line, inner, old), held(line, inner, new)
        require(before == after, f"{show(inner)} would hold {describe(after)}, not {describe(before)}")


def require_declarable(line: Line) -> None:
    """The right-hand side computes the same for a new tensor that is declared as the output is inferred."""
    if line.host is None:
        require_same_inside(line, line.equation.body, None, line.values)
        require_same_width(line, line.equation.body, line.values)


def require_same_width(line: Line, body: Node, values: core.Values) -> None:
    """At the root of an Einsum, infix arithmetic is as wide as the output from its first operation on."""
    if isinstance(body, syntax.Infix | syntax.Call | syntax.Unary | syntax.Conditional):
        require_one_width(values, *(line.subject.values(access.tensor) for access in reads(body)))
