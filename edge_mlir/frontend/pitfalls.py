"""Warns of Einsums that are legal, but seldom mean what their author thinks."""

from __future__ import annotations

from collections.abc import Iterator

from edge_mlir.frontend import core
from edge_mlir.frontend.diagnostics import SourceText, Span, public_name
from edge_mlir.frontend.linear import linear
from edge_mlir.frontend.tree import Node, find
from edge_mlir.frontend.variables import variables_in, variables_of


def pitfalls(einsum: core.Einsum, written: Span, source: SourceText) -> Iterator[tuple[Span, str]]:
    """`written` is where the right-hand side stands in the source."""
    yield from _repeated_term(einsum, written, source)
    yield from _recurrence(einsum)


def _terms(node: Node) -> list[Node]:
    if isinstance(node, core.Apply) and node.operator in ("+", "-"):
        return [term for operand in node.operands for term in _terms(operand)]
    return [node]


def _repeated_term(einsum: core.Einsum, written: Span, source: SourceText) -> Iterator[tuple[Span, str]]:
    if einsum.fold is not None and einsum.fold.compute.builtin != "+":
        return
    kept = variables_in(einsum.indices)
    terms = _terms(einsum.body)
    for name in variables_of(einsum.body):
        inside = [term for term in terms if name in variables_of(term)]
        outside = [term for term in terms if term not in inside]
        if name not in kept and outside:
            listed = [public_name(other) for other in variables_of(inside[0]) if other in kept]
            subscript = listed[0] if len(listed) == 1 else f"{{{', '.join(listed)}}}"
            part = source.excerpt(inside[0].span)
            mended = source.excerpt(written).replace(part, f"({part})_{subscript}", 1)
            repeated = source.excerpt(outside[0].span)
            message = (
                f"the reduce covers the whole right-hand side, so `{repeated}` is added once for each "
                f"`{public_name(name)}`; to add it once, write `{mended}`"
            )
            yield outside[0].span, message
            return


def _recurrence(einsum: core.Einsum) -> Iterator[tuple[Span, str]]:
    """An Einsum that reads its own output one step along a rank variable."""
    for read in find(core.Read, einsum.body):
        if read.tensor is not einsum.tensor or read.tensor.writes[0] is einsum:
            continue
        shifts = [linear(a) - linear(b) for a, b in zip(einsum.indices, read.indices, strict=True)]
        moved = [index for index, shift in zip(einsum.indices, shifts, strict=True) if shift.constant]
        if moved and all(map(variables_of, moved)) and not any(shift.terms for shift in shifts):
            message = (
                f"this sees only what earlier lines wrote to `{read.tensor.label}`; for a recurrence, "
                f"close a cascade with `<>_{public_name(variables_of(moved[0])[0])} : condition`"
            )
            yield read.span, message
            return
