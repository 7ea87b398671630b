"""Builds the maps of one Einsum: its operands, its anonymous tensors and its right-hand side."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from mlir import ir

from edge_dialect import BOOL, Merge, ScalarType, ops
from edge_mlir.frontend import core, moments, operators
from edge_mlir.frontend.arithmetic import OperandError, convert, type_of, widest
from edge_mlir.frontend.builder import FLAGS, Builder, Operand, Point, Stored
from edge_mlir.frontend.declarations import fit_exactly
from edge_mlir.frontend.diagnostics import MAX_RANK_VARIABLES, SourceError, Span
from edge_mlir.frontend.extents import Extents
from edge_mlir.frontend.generations import Generations
from edge_mlir.frontend.linear import linear
from edge_mlir.frontend.pieces import stored_ranks
from edge_mlir.frontend.scalars import Datum, Scalars
from edge_mlir.frontend.tree import Node, find
from edge_mlir.frontend.variables import variables_of

_EVERYWHERE = (core.Number, core.Variable, core.Argument, core.LoopValue, core.InputShape)


@dataclass
class Lowering:
    """What all Einsums of a program share."""

    program: core.Program
    builder: Builder
    generations: Generations
    # The shapes of the ranks that each set's members index.
    set_shapes: dict[str, dict[Node, Span]] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """A map before it is built. `compute` gets the scalars at a point, and each input's value there.

    It gives one value, or for a copy those that it may copy, of which the first that is present counts.
    """

    merge: Merge
    inputs: list[Operand]
    compute: Callable[[Scalars, Sequence[Datum]], list[Datum]]
    # The positions of the inputs that stand under `not`.
    negated: tuple[int, ...] = ()

    @property
    def operands(self) -> list[Operand]:
        return [given for position, given in enumerate(self.inputs) if position not in self.negated]


class Maps(ABC):
    """Subclasses add the reduces, which anonymous tensors need too."""

    def __init__(
        self,
        lowering: Lowering,
        label: str,
        roots: Sequence[Node],
        predicates: Sequence[Node],
        einsum: core.Einsum | None = None,
    ) -> None:
        self.lowering = lowering
        self.builder = lowering.builder
        self.label = label
        self.predicates = predicates
        self.einsum = einsum
        tensor = einsum.tensor if einsum else None
        self.output = tensor.values or (tensor.host[0].values if tensor.host else None) if tensor else None
        self._operands: dict[Node, Operand] = {}
        reads = list(find(core.Read, *roots, *predicates))
        indexed = [
            (index, functools.partial(self._shape_of, read, rank))
            for read in reads
            for rank, index in enumerate(read.indices)
        ]
        if einsum is not None:
            shape = list(einsum.tensor.shape)
            indexed += [
                (index, functools.partial(shape.__getitem__, rank)) for rank, index in enumerate(einsum.indices)
            ]
        self.span = einsum.span if einsum else roots[0].span
        self.extents = Extents(indexed, self._range_hint, self.span)

    def _shape_of(self, read: core.Read, rank: int) -> Node | None:
        if (shape := read.tensor.shape[rank]) is not None:
            return shape
        view = moments.view_of(read.tensor, read.indices)
        with self.builder.outside_region():
            return self._view(read.tensor, view, read.span).shape[stored_ranks(read.tensor, view).index(rank)]

    def _range_hint(self, name: str) -> Node | None:
        order = self.einsum.order if self.einsum else 0
        hints = [
            hint for hint in self.lowering.program.range_hints.get(name, ()) if not any(find(core.LoopValue, hint[1]))
        ]
        return min(hints, key=lambda hint: abs(hint[0] - order))[1] if hints else None

    def _view(self, tensor: core.Tensor, view: moments.View, span: Span) -> Stored:
        generations = self.lowering.generations
        stored = generations.read(tensor, view)
        if stored is None and self.einsum is not None:
            for write in tensor.writes:
                is_same = write.loop is self.einsum.loop and moments.key_of(write) == view
                if write.order >= self.einsum.order and (is_same or not tensor.generational):
                    line = self.builder.source.position(write.span)[0]
                    what = f"{'this generation of ' * bool(tensor.generational)}`{tensor.label}`"
                    advice = "; a recurrence needs a cascade that reads earlier generations" * (write is self.einsum)
                    raise SourceError(span, f"{what} is read before line {line} writes it{advice}")
        return stored or generations.assembler(tensor).empty(view)

    def locate(self, node: Node) -> tuple[Stored, Sequence[Node]]:
        """The tensor to read for an operand, and its coordinates there."""
        if isinstance(node, core.Read):
            view = moments.view_of(node.tensor, node.indices)
            return self._view(node.tensor, view, node.span), [node.indices[k] for k in stored_ranks(node.tensor, view)]
        # This may stand in a predicate, which cannot apply to itself.
        with self._without([test for test in self.predicates if node in find(type(node), test)]):
            operand = self.operand(node)
        return operand.tensor, [core.Variable(name) for name in operand.variables]

    @contextmanager
    def _without(self, tests: Sequence[Node]) -> Iterator[None]:
        predicates = self.predicates
        self.predicates = [] if tests else predicates
        yield
        self.predicates = predicates

    def generation(self, node: core.Generation) -> Stored:
        return self._view(node.tensor, tuple(linear(index).to_node() for index in node.indices), node.span)

    def note_member(self, member: core.Member) -> None:
        if isinstance(member.index, core.Variable):
            shapes = self.lowering.set_shapes.setdefault(member.set, {})
            shapes.setdefault(self.extents[member.index.name], member.span)

    def scalars(self, point: Point, output: core.Values | None = None) -> Scalars:
        """With an output, arithmetic is at least as wide as its type."""
        at_least = output.element if output and output.element != BOOL else None
        return Scalars(self.builder, self, point, output=output or self.output, at_least=at_least)

    def variables(self, node: Node) -> tuple[str, ...]:
        return variables_of(node, self.predicates)

    def space(self, variables: Sequence[str]) -> dict[str, Node]:
        if len(variables) > MAX_RANK_VARIABLES:
            raise SourceError(self.span, f"an Einsum may have at most {MAX_RANK_VARIABLES} rank variables")
        return {name: self.extents[name] for name in variables}

    def where(self, variables: Sequence[str]) -> Callable[[Point], ir.Value] | None:
        tests = [test for test in self.predicates if set(variables_of(test)) <= set(variables)]
        return (lambda point: self.scalars(point).truth(core.join("and", tests))) if tests else None

    @abstractmethod
    def anonymous(self, node: core.Anonymous) -> Operand: ...

    def operand(self, node: Node) -> Operand:
        if node not in self._operands:
            with self.builder.at(node.span):
                self._operands[node] = self._operand(node)
        return self._operands[node]

    def _operand(self, node: Node) -> Operand:
        if isinstance(node, core.Anonymous):
            return self.anonymous(node)
        if not isinstance(node, core.Read):
            return self.map(node, self.variables(node), None)
        stored, indices = self.locate(node)
        if self._is_plain(node):
            return Operand(stored, tuple(index.name for index in indices if isinstance(index, core.Variable)))
        plan = Plan(Merge.pass_through, [], lambda scalars, _: [scalars.datum(node)])
        return self.build(plan, self.variables(node), lambda _, data: (data[0].value, stored.values))

    def _is_plain(self, read: core.Read) -> bool:
        ranks = stored_ranks(read.tensor, moments.view_of(read.tensor, read.indices))
        return all(isinstance(read.indices[rank], core.Variable) for rank in ranks)

    def plan(self, node: Node) -> Plan:
        if isinstance(node, core.Read | core.Anonymous):
            return Plan(Merge.intersect, [self.operand(node)], lambda _, data: list(data))
        if isinstance(node, core.Merged):
            return self._merged(node)
        leaves = list(dict.fromkeys(self._leaves(node)))

        def compute(scalars: Scalars, data: Sequence[Datum]) -> list[Datum]:
            datum = replace(scalars, inputs=dict(zip(leaves, data, strict=True))).datum(node)
            return [Datum(datum.value)]

        merge = Merge.no_pass if isinstance(node, core.Nothing) else Merge.pass_through
        return Plan(merge, [self.operand(leaf) for leaf in leaves], compute)

    def _leaves(self, node: Node) -> Iterator[Node]:
        if isinstance(node, core.Apply | core.Invoke):
            for operand in node.operands:
                yield from self._leaves(operand)
        elif isinstance(node, core.Merged | core.Anonymous) or (isinstance(node, core.Read) and self._is_plain(node)):
            yield node

    def _merged(self, node: core.Merged) -> Plan:
        """What is present everywhere or nowhere is no input, and `not X` is X with the merge turned round."""
        sides = (node.left, node.right)
        tensors = [_tensor_behind(side) for side in sides]
        operands = [tensor and self.operand(tensor) for tensor in tensors]
        for k, side in enumerate(sides):
            if tensors[k] is not side and (given := operands[k]) and given.tensor.values == core.Values(BOOL, True):
                tensors[k], operands[k] = side, self.operand(side)
        copy = operators.COPIES.get(node.compute.builtin or "")
        table = Merge(node.merge & (Merge.pass_through if copy is None else copy))

        def passes(present: Sequence[bool]) -> bool:
            given = iter(present)
            left, right = (
                not isinstance(side, core.Nothing) if tensor is None else next(given) == (tensor is side)
                for side, tensor in zip(sides, tensors, strict=True)
            )
            return operators.passes(table, left, right)

        def compute(scalars: Scalars, data: Sequence[Datum]) -> list[Datum]:
            given = iter(data)
            left, right = (
                scalars.datum(side) if tensor is None else next(given) if tensor is side else _negated(next(given))
                for side, tensor in zip(sides, tensors, strict=True)
            )
            if copy is not None:
                return {"<-": [left], "->": [right], "<<": [right, left], "any": [left, right]}[node.compute.name]
            return [Datum(scalars.invoke(node.compute, [left, right]).value)]

        inputs = [operand for operand in operands if operand]
        cases = [(left, right) for left in (False, True) for right in (False, True)]
        merge = sum(passes(case) << 3 - k for k, case in enumerate(cases))
        if len(inputs) < 2:
            # Missing inputs count as present, so these are the plainest names for the same tables.
            by_outcome = {
                (0, 0): Merge.no_pass,
                (0, 1): Merge.intersect,
                (1, 0): Merge.not_left,
                (1, 1): Merge.pass_through,
            }
            merge = by_outcome[passes([False]), passes([True])]
        is_negated = [tensor is not side for side, tensor in zip(sides, tensors, strict=True) if tensor]
        return Plan(Merge(merge), inputs, compute, tuple(k for k, flag in enumerate(is_negated) if flag))

    def build(
        self,
        plan: Plan,
        variables: Sequence[str],
        store: Callable[[Scalars, list[Datum]], tuple[ir.Value, core.Values]],
        output: core.Values | None = None,
    ) -> Operand:
        def compute(point: Point, values: Sequence[ir.Value]) -> tuple[ir.Value, core.Values]:
            scalars = self.scalars(point, output)
            data = [Datum(value, given.tensor.values) for value, given in zip(values, plan.inputs, strict=True)]
            return store(scalars, plan.compute(scalars, data))

        try:
            stored = self.builder.map(
                self.label, plan.merge, self.space(variables), plan.inputs, compute, self.where(variables)
            )
        except OperandError as error:
            raise SourceError(self.span, f"in the Einsum `{self.label}`, {error}") from None
        return Operand(stored, tuple(variables), is_filtered=True)

    def map(
        self, node: Node, variables: Sequence[str], values: core.Values | None, fold: core.Fold | None = None
    ) -> Operand:
        """The expression at each point. Without `values`, it has the type that suits it and its reduce."""
        plan = self.plan(node)
        if isinstance(node, core.Read | core.Anonymous):
            (given,) = plan.inputs
            held = given.tensor.values
            is_same = given.variables == tuple(variables) and given.tensor.shape == tuple(
                self.space(variables).values()
            )
            if is_same and (given.is_filtered or not self.where(variables)) and values == held:
                return given

        def store(scalars: Scalars, data: list[Datum]) -> tuple[ir.Value, core.Values]:
            held = values or self.inferred(natural_type(scalars, data, fold), plan.operands)
            return copied(data, held.element), held

        return self.build(plan, variables, store, values)

    def inferred(self, type: ScalarType, inputs: Sequence[Operand]) -> core.Values:
        """What an anonymous tensor of this type holds."""
        if type == BOOL:
            return FLAGS
        for other in filter(None, [self.output, *(given.tensor.values for given in inputs)]):
            empty = other.empty
            if other.element.kind == "int" and empty in (other.element.lowest, other.element.highest):
                empty = float("inf") * empty
            if other.element != BOOL and (fitted := fit_exactly(empty, type)) is not None:
                return core.Values(type, fitted)
        return core.Values(type, type.zero)


def natural_type(scalars: Scalars, data: Sequence[Datum], fold: core.Fold | None) -> ScalarType:
    type = widest(*(type_of(datum.value) for datum in data))
    if fold is None or fold.compute.builtin in (*operators.COPIES, "return-if-equal"):
        return type
    if fold.compute.builtin in operators.LOGICAL:
        return BOOL
    return widest(type, scalars.result_type(fold.compute, type))


def copied(data: Sequence[Datum], type: ScalarType) -> ir.Value:
    """The first of one or two values that is present."""
    first, *others = data
    if not others:
        return first.copied_as(type)
    if type == BOOL:
        return ops.select(first.presence, first.copied_as(type), others[0].copied_as(type))
    # Only the chosen value is converted to a narrower type, as an empty value may not fit it.
    common = widest(*(type_of(datum.value) for datum in data))
    return convert(ops.select(first.presence, *(convert(datum.value, common) for datum in data)), type)


def _tensor_behind(side: Node) -> Node | None:
    match side:
        case core.Apply("not", (core.Read() | core.Anonymous() | core.Merged() as tensor,)):
            return tensor
        case core.Apply("occupancy" | "value") | core.Nothing():
            return None
    return None if isinstance(side, _EVERYWHERE) else side


def _negated(datum: Datum) -> Datum:
    return Datum(ops.not_(datum.truth), FLAGS)
