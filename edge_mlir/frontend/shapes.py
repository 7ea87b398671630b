"""Resolves the shapes of ranks, and the sizes that they name."""

from __future__ import annotations

from collections.abc import Callable

from edge_dialect import I64
from edge_mlir.frontend import core, syntax
from edge_mlir.frontend.actions import unwrap
from edge_mlir.frontend.cascades import names_in
from edge_mlir.frontend.diagnostics import SourceError, Span
from edge_mlir.frontend.linear import linear
from edge_mlir.frontend.scope import Scope, labels_of, shape_name
from edge_mlir.frontend.tree import Node, find, unique


class Shapes:
    def __init__(self, scope: Scope, constant: Callable[[str, Span], Node]) -> None:
        self.scope = scope
        self.constant = constant
        self.labelled = {labels: core.Argument(name, is_size=True, labels=labels) for name, labels in scope.labels()}
        self.inputs: list[tuple[core.Tensor, int, syntax.Rank]] = []
        # The sizes that the shape of an input gives.
        self.bound: set[str | None] = set()
        for tensor in scope.ranks:
            if tensor.is_input:
                self.add_input(tensor)
        self._resolved: set[core.Tensor] = set()
        self._resolving: list[str] = []
        self._is_symbolic = False

    def add_input(self, tensor: core.Tensor) -> None:
        for position, rank in enumerate(self.scope.ranks[tensor]):
            self.inputs.append((tensor, position, rank))
            self.bound.add(shape_name(rank))

    def resolve(self, tensor: core.Tensor) -> None:
        """This happens at a tensor's first use, so that a shape may name the final value of a counter."""
        if tensor in self._resolved:
            return
        self._resolved.add(tensor)
        for position, rank in enumerate(self.scope.ranks.get(tensor, ())):
            if rank.shape is not None:
                tensor.shape[position] = self.expression(rank.shape)
            elif position not in tensor.generational and (tensor.is_input or not self._grows(rank.name)):
                tensor.shape[position] = self.size(rank.name, rank.span)

    def _grows(self, name: str) -> bool:
        """Whether the rank counts generations, so that its shape is whatever is written to it."""
        return name.lower() in self.scope.counter_names and name not in self.bound and not self.scope.caller.binds(name)

    def expression(self, node: Node) -> Node:
        match unwrap(node):
            case syntax.Number(int(value)) if value < I64.highest:
                return core.number(int(value), node.span)
            case syntax.Name(name) | syntax.Size(name):
                return self.size(name, node.span)
            case syntax.Braces() as braces if braces is node:
                return self.labelled[labels_of(braces)]
            case syntax.Infix("+" | "-" | "*" | "//" | "%" | "/" as operator, left, right):
                operands = self.expression(left), self.expression(right)
                return core.apply("//" if operator == "/" else operator, *operands, span=node.span)
            case syntax.Call(name, (left, right), None) if name.lower() in ("min", "max", "pow"):
                return core.apply(name.lower(), self.expression(left), self.expression(right), span=node.span)
        raise SourceError(node.span, "a shape is a whole number of 0 or more, a size, or arithmetic on those")

    def size(self, name: str, span: Span) -> Node:
        scope = self.scope
        if name in scope.constants:
            value = self.constant(name, span)
            if any(part.type != I64 for part in find(core.Argument, value)) or any(find(core.Read, value)):
                raise SourceError(span, f"the constant `{name}` is used as a size, so it must be an integer")
            return value
        if labels := scope.labels_named(name):
            return self.labelled[labels]
        argument = core.Argument(name, is_size=True, span=span)
        if name in self.bound or name in self._resolving or self._is_symbolic or scope.caller.binds_scalar(name):
            return argument
        self._resolving.append(name)
        try:
            return scope.final(name) or self._solved(argument) or self._rank_shape(name, None) or argument
        finally:
            self._resolving.pop()

    def _solved(self, size: core.Argument) -> Node | None:
        """A size that an input gives only by way of arithmetic, as in `A^{M = N - 1}`."""
        for tensor, position, rank in self.inputs:
            named = {*names_in(rank.shape), *(other.name for other in find(syntax.Size, rank.shape))}
            if rank.shape is None or isinstance(rank.shape, syntax.Braces) or size.name not in named:
                continue
            self._is_symbolic = True
            try:
                form = linear(self.expression(rank.shape))
            finally:
                self._is_symbolic = False
            factor = form.terms.get(size, 0)
            others = [term for term in form.terms if term != size]
            if factor > 0 and all(isinstance(term, core.Argument) and term.name in self.bound for term in others):
                rest = form - linear(size) * factor
                multiple = (linear(core.InputShape(tensor, position, span=size.span)) - rest).to_node()
                return multiple if factor == 1 else core.apply("//", multiple, core.number(factor))
        return None

    def _rank_shape(self, name: str, within: core.Tensor | None) -> Node | None:
        owners = [within] if within in self.scope.ranks and name in within.ranks else list(self.scope.ranks)
        written = [r.shape for t in owners for r in self.scope.ranks[t] if r.name == name and r.shape is not None]
        shapes = unique(map(self.expression, written))
        return shapes[0] if len(shapes) == 1 else None

    def value(self, name: str, span: Span, within: core.Tensor | None) -> Node | None:
        """What a size's or a rank's name stands for in an expression, inside the subscripts of `within`."""
        scope = self.scope
        if final := scope.final(name):
            return final
        unshaped = [
            position in tensor.generational
            for tensor, ranks in scope.ranks.items()
            for position, rank in enumerate(ranks)
            if rank.name == name and rank.shape is None
        ]
        if name in scope.size_names or not all(unshaped):
            return self.size(name, span)
        if name not in scope.rank_names:
            return None
        if shape := self._rank_shape(name, within):
            return shape
        if unshaped:
            raise SourceError(span, f"`{name}` is the final value of `{name.lower()}`, known only after its stop line")
        raise SourceError(span, f"`{name}` is no size, and the ranks of that name have different shapes")
