"""Resolves the operations on whole tensors or generations: `||X_i||` and `X_{i+1} == X_i`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from edge_dialect import I64, Merge
from edge_mlir.frontend import core, operators, syntax
from edge_mlir.frontend.actions import unwrap
from edge_mlir.frontend.diagnostics import SourceError, Span
from edge_mlir.frontend.linear import is_simple
from edge_mlir.frontend.names import uses
from edge_mlir.frontend.tree import Node, find, unique
from edge_mlir.frontend.variables import variables_in, variables_of

if TYPE_CHECKING:
    from edge_mlir.frontend.expressions import Expressions


class WholeTensors:
    def __init__(self, expressions: Expressions) -> None:
        self.expressions = expressions

    def occupancy(self, access: syntax.Access, span: Span) -> Node:
        read, own = self._completed(access, access, f"{span.start}")
        if generation := self._generation(read, own):
            return core.apply("occupancy", generation, span=span)
        return self._count(core.apply("present", read, span=span), own)

    def equality(self, infix: syntax.Infix) -> Node | None:
        """None if the comparison is one of single values."""
        scope = self.expressions.scope
        sides = []
        for side in map(unwrap, (infix.left, infix.right)):
            if isinstance(side, syntax.Name) and side.name not in (
                *scope.size_names,
                *self.expressions.names.variables,
            ):
                side = syntax.Access(side.name, span=side.span)
            if not isinstance(side, syntax.Access) or side.tensor not in scope.tensors:
                return None
            sides.append(side)
        is_partial = [len(side.subscripts) < len(scope.tensors[side.tensor].ranks) for side in sides]
        spans_all = self.expressions.names.is_condition and uses(infix).keys() & self.expressions.names.variables
        if not all(is_partial) and not spans_all:
            return None
        (left, left_own), (right, right_own) = (self._completed(side, infix, f"{infix.span.start}") for side in sides)
        if left_own != right_own:
            raise SourceError(infix.span, f"`{left.tensor.label}` and `{right.tensor.label}` have different ranks here")
        a, b = self._generation(left, left_own), self._generation(right, right_own)
        if a and b and (a.tensor is b.tensor or (a.tensor.is_declared and a.tensor.values == b.tensor.values)):
            return core.apply("same", a, b, span=infix.span)
        here, there = core.apply("present", left), core.apply("present", right)
        differs = core.apply(
            "or", core.apply("xor", here, there), core.apply("and", here, core.apply("!=", left, right))
        )
        return core.apply("==", self._count(differs, left_own), core.number(0), span=infix.span)

    def _completed(self, access: syntax.Access, whole: Node, tag: str) -> tuple[core.Read, tuple[str, ...]]:
        """The access with variables for the subscripts it omits, and the variables that `whole` spans."""
        expressions = self.expressions
        tensor = expressions.tensor(access)
        count = len(access.subscripts)
        if count >= len(tensor.ranks):
            indices = list(expressions.access(access)[1])
        else:
            given = tensor.generational if count == len(tensor.generational) else range(count)
            resolved = {k: expressions.subscript(s, tensor) for k, s in zip(given, access.subscripts, strict=True)}
            fresh = (core.Variable(f"r{k}${tag}", span=access.span) for k in range(len(tensor.ranks)))
            indices = [resolved.get(position) or next(fresh) for position in range(len(tensor.ranks))]
        read = core.Read(tensor, tuple(indices), span=access.span)
        inside, names = uses(whole), expressions.names
        variables = variables_of(read)
        own = [name for name in variables if names.is_condition or inside[name] >= names.uses[name]]
        if not own:
            # Counting one point makes no sense, so `||F_{i, d}||` is `||F_i||` even where `d` is in use.
            own = [*variables_in([indices[position] for position in tensor.ordinary])]
        return read, tuple(own)

    def _generation(self, read: core.Read, own: tuple[str, ...]) -> core.Generation | None:
        tensor = read.tensor
        key = tuple(read.indices[position] for position in tensor.generational)
        rest = tuple(read.indices[position] for position in tensor.ordinary)
        tested = {variable.name for variable in find(core.Variable, *self.expressions.predicates)}
        if rest != tuple(map(core.Variable, unique(own))) or tested & set(own) or not all(map(is_simple, key)):
            return None
        return core.Generation(tensor, key, span=read.span)

    @staticmethod
    def _count(test: Node, over: tuple[str, ...]) -> Node:
        add = core.Fold(operators.builtin("+", test.span), Merge.union_)
        return core.apply("value", core.Anonymous(test, add, over, core.Values(I64, 0), span=test.span))
