"""What a rule does to a program, and how that is spliced into its text."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from edge_dialect import BOOL, F64, I64, Constant, ScalarType
from edge_mlir.frontend import core, syntax
from edge_mlir.frontend.diagnostics import Span
from edge_mlir.frontend.tree import Node
from edge_mlir.printing import text
from edge_mlir.rewrites.subject import Line, Subject, mentions
from edge_mlir.rewrites.terms import Equation, unbind

_TYPE_NAMES = {BOOL: "Boolean", I64: "integer", F64: "float"}


@dataclass(frozen=True)
class Change:
    summary: str
    # The statements that take each line's place.
    lines: Mapping[Line, Sequence[Node]]
    # Declarations to add, or to put in place of those of the same tensors.
    declared: Sequence[syntax.Declaration] = field(default_factory=list)


# Makes the change at one place, or raises `Refusal`.
Attempt = Callable[[], Change]


def declaration(name: str, ranks: Sequence[syntax.Rank], values: core.Values) -> syntax.Declaration:
    tensors = (syntax.Declared(name, tuple(ranks)),)
    return syntax.Declaration(tensors, _type(values.element), _literal(values.empty, values.element))


def _type(type: ScalarType) -> Node:
    if type.members:
        return syntax.Tuple(tuple(map(_type, type.members)))
    return syntax.Name(_TYPE_NAMES.get(type, str(type)))


def _literal(value: Constant, type: ScalarType) -> Node:
    if type.members:
        return syntax.Tuple(tuple(map(_literal, value, type.members)))
    value = plain_number(value, type)
    size = int(abs(value)) if isinstance(value, float) and value.is_integer() and abs(value) < 1e9 else None
    number = syntax.Number(value if type == BOOL else abs(value) if size is None else size)
    return syntax.Unary("-", number) if value < 0 else number


def plain_number(value: Constant, type: ScalarType) -> Constant:
    """With an integer's infinities as floats."""
    is_infinite = type.kind == "int" and value in (type.lowest, type.highest)
    return math.copysign(math.inf, value) if is_infinite else value


def changed_text(subject: Subject, change: Change) -> str:
    """The program's text after the change. Other lines, and all comments outside statements, stay."""
    source = subject.text if subject.text.endswith("\n") else subject.text + "\n"
    edits = [(line.statement.span, statements) for line, statements in change.lines.items()]
    edits += _declaration_edits(subject, change)
    for span, statements in sorted(edits, key=lambda edit: -edit[0].start):
        source = _spliced(source, span, statements)
    if change.declared and not subject.syntax.declarations:
        source += "\n".join(["\n- Tensors", *map(text.statement, change.declared), ""])
    return source


def _declaration_edits(subject: Subject, change: Change) -> Iterator[tuple[Span, Sequence[Node]]]:
    new = {each.tensors[0].name: each for each in change.declared}
    gone = {line.name for line, statements in change.lines.items() if not statements}
    for old in subject.syntax.declarations:
        others = tuple(tensor for tensor in old.tensors if tensor.name not in {*new, *gone})
        statements = [replace(old, tensors=others, span=Span())] if others else []
        statements = [old] if others == old.tensors else statements
        statements += [new.pop(tensor.name) for tensor in old.tensors if tensor.name in new]
        if old is subject.syntax.declarations[-1]:
            statements += new.values()
        if statements != [old]:
            yield old.span, statements


def _spliced(source: str, span: Span, statements: Sequence[Node]) -> str:
    start, end = source.rfind("\n", 0, span.start) + 1, source.index("\n", span.end)
    before, old, after = source[start : span.start], source[span.start : span.end], source[span.end : end]
    indent = before if before.isspace() else ""
    lines = [old if each.span == span else _aligned(each, old) for each in statements]
    if not lines:
        rest = (before + after.lstrip()).rstrip()
        return source[:start] + (rest + "\n" if rest else "") + source[end + 1 :]
    # A comment after the statement stays with the line that has the same left-hand side.
    heads = [line.partition(" ")[0] for line in lines]
    head = old.partition(" ")[0]
    lines[heads.index(head) if head in heads else -1] += after
    return source[:start] + before + f"\n{indent}".join(lines) + source[end:]


def _aligned(statement: Node, old: str) -> str:
    """Its text, with its columns where the old statement had padded them to."""
    new = text.statement(unbind(statement) if isinstance(statement, Equation) else statement)
    for mark in [" -> "] if isinstance(statement, syntax.Declaration) else [" = ", " :: "]:
        if f" {mark}" in old and mark in new:
            left, _, right = new.partition(mark)
            new = left.ljust(old.index(mark)) + mark + right
    return new


def without_unread(lines: Mapping[Line, Sequence[Node]], sources: Sequence[Line]) -> dict[Line, Sequence[Node]]:
    """Also deletes those of the sources that are no result, and that nothing reads any more."""
    edits = dict(lines)
    for source in sorted(sources, key=lambda line: -line.einsum.order):
        counts = source.subject.mentions - mentions(*(line.statement for line in edits))
        counts += mentions(*(statement for statements in edits.values() for statement in statements))
        if counts[source.name] == 1 and source.name not in source.subject.results:
            edits[source] = []
    return edits
