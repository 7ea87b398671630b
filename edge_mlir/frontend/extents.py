"""How far each rank variable of an Einsum runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from edge_mlir.frontend import core
from edge_mlir.frontend.diagnostics import SourceError, Span, public_name
from edge_mlir.frontend.linear import Linear, is_simple, largest, linear
from edge_mlir.frontend.tree import Node
from edge_mlir.frontend.variables import variables_of

_ONE = Linear({}, 1)


class Extents:
    def __init__(
        self,
        indexed: Sequence[tuple[Node, Callable[[], Node | None]]],
        hint: Callable[[str], Node | None],
        span: Span,
    ) -> None:
        """`indexed` has each subscript, and a way to get the shape of the rank that it indexes."""
        self._indexed = indexed
        self._hint = hint
        self._span = span
        self._known: dict[str, Node] = {}
        self._finding: set[str] = set()

    def __getitem__(self, name: str) -> Node:
        if (extent := self.get(name)) is None:
            raise SourceError(
                self._span,
                f"nothing says how far `{public_name(name)}` runs: it indexes no rank that has a shape",
            )
        return extent

    def get(self, name: str) -> Node | None:
        if name not in self._known and name not in self._finding:
            self._finding.add(name)
            variable = core.Variable(name)
            shapes = [shape() for index, shape in self._indexed if index == variable]
            if not any(shapes):
                shapes = [self._in_range(variable, linear(index), shape) for index, shape in self._indexed]
            if found := list(filter(None, shapes if any(shapes) else [self._hint(name)])):
                self._known[name] = largest(found)
            self._finding.remove(name)
        return self._known.get(name)

    def _in_range(self, variable: core.Variable, form: Linear, shape: Callable[[], Node | None]) -> Node | None:
        """One more than the greatest value for which the affine subscript can be in range."""
        factor = form.terms.get(variable, 0)
        if not factor or (limit := shape()) is None:
            return None
        rest = form - linear(variable) * factor
        room = self._greatest(linear(limit) - _ONE - rest if factor > 0 else rest)
        if room is None:
            return None
        if abs(factor) > 1:
            room = linear(core.apply("//", room.to_node(), core.number(abs(factor))))
        return (room + _ONE).to_node()

    def _greatest(self, form: Linear) -> Linear | None:
        result = Linear({}, form.constant)
        for term, factor in form.terms.items():
            if isinstance(term, core.Variable):
                extent = self.get(term.name) if factor > 0 else core.number(1)
                if extent is None:
                    return None
                result += (linear(extent) - _ONE) * factor
            elif variables_of(term) or not (is_simple(term) or _is_shape(term)):
                return None
            else:
                result += linear(term) * factor
        return result

    def reach(self, index: Node) -> Node:
        """The shape of a rank that is inferred from the subscript that writes it."""
        if (greatest := self._greatest(linear(index))) is not None:
            return (greatest + _ONE).to_node()
        if names := variables_of(index):
            return largest(self[name] for name in names)
        if _is_shape(index):
            return (linear(index) + _ONE).to_node()
        raise SourceError(index.span, "this subscript does not tell the shape of its rank; declare one")


def _is_shape(node: Node) -> bool:
    if isinstance(node, core.Apply):
        return all(map(_is_shape, node.operands))
    return isinstance(node, core.Number | core.Argument | core.Dimension | core.InputShape | core.LoopValue)
