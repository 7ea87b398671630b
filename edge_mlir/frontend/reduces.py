"""Builds the reduces of one Einsum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from mlir import ir

from edge_dialect import BOOL, I64, Merge, ScalarType, ops
from edge_mlir.frontend import arithmetic, core, operators
from edge_mlir.frontend.arithmetic import OperandError, convert, type_of
from edge_mlir.frontend.builder import FLAGS, Operand, Point, Stored, rank_variables, whole
from edge_mlir.frontend.diagnostics import SourceError
from edge_mlir.frontend.maps import Maps, copied
from edge_mlir.frontend.scalars import Datum, Scalars
from edge_mlir.frontend.tree import Node
from edge_mlir.frontend.variables import inner_variables, is_one_to_one, variables_in

_FOLDING_MERGES = (Merge.union_, Merge.intersect, Merge.pass_through)
_ON_BOOLEANS = {"+": "or", "max": "or", "*": "and", "min": "and"}


class Reduces(Maps):
    def anonymous(self, node: core.Anonymous) -> Operand:
        variables = inner_variables(node, self.predicates)
        kept = [name for name in variables if name not in node.removed]
        indices = [core.Variable(name) for name in kept]
        stored = self.reduced(node.body, node.fold, variables, indices, list(self.space(kept).values()), node.values)
        return Operand(stored, tuple(kept), is_filtered=True)

    def reduced(
        self,
        body: Node,
        fold: core.Fold | None,
        variables: Sequence[str],
        indices: Sequence[Node],
        shape: Sequence[Node],
        values: core.Values | None,
    ) -> Stored:
        """Maps the body over the variables, and combines the points that reach each output coordinate."""
        if is_one_to_one(variables, indices):
            if sorted(variables_in(indices)) == sorted(variables):
                variables = variables_in(indices)
            mapped = self.map(body, variables, values)
            if list(indices) == list(map(core.Variable, variables)) and tuple(shape) == mapped.tensor.shape:
                return mapped.tensor
            return self._reduce(mapped, indices, shape)
        try:
            if fold is not None and fold.compute.builtin in operators.ARG_REDUCES:
                return self._best_coordinate(body, fold, variables, indices, shape, values)
            return self._folded(self.map(body, variables, values, fold), fold, indices, shape)
        except OperandError as error:
            raise SourceError(fold.span if fold else self.span, f"in the reduce of `{self.label}`, {error}") from None

    def _reduce(self, source: Operand, indices: Sequence[Node], shape: Sequence[Node], **options: object) -> Stored:
        def at(point: Point) -> list[ir.Value]:
            return [self.scalars(point).coordinate(index) for index in indices]

        if options.get("merge", Merge.union_) != Merge.union_:
            options["where"] = self.where(source.variables)
        return self.builder.reduce(self.label, source, indices, shape, at=at, **options)  # type: ignore[arg-type]

    def _folded(
        self, source: Operand, fold: core.Fold | None, indices: Sequence[Node], shape: Sequence[Node]
    ) -> Stored:
        values = source.tensor.values
        fold = fold or core.Fold(operators.builtin("+", self.span), Merge.pass_through, span=self.span)
        compute, merge = fold.compute, Merge.union_ if fold.merge == Merge.take_right else fold.merge
        if values.element == BOOL and compute.builtin in _ON_BOOLEANS:
            compute = operators.builtin(_ON_BOOLEANS[compute.name], compute.span)
        if compute.builtin in operators.LOGICAL and values.element != BOOL:
            flags = self._folded(replace(source, tensor=self.recast(source.tensor, FLAGS)), fold, indices, shape)
            return self.recast(flags, values)
        identity = operators.identity_of(compute, values.element)
        # Absent points change nothing where they count as the identity, or are skipped anyway.
        if merge == Merge.pass_through and (identity == values.empty or compute.builtin in ("any", "<<")):
            merge = Merge.union_
        if compute.builtin == "any" and merge in _FOLDING_MERGES:
            return self._reduce(source, indices, shape, merge=merge)

        def combine(point: Point, state: ir.Value, value: ir.Value) -> ir.Value:
            operands = [Datum(state, values), Datum(value, values)]
            if merge in (Merge.union_, Merge.intersect):
                operands = [Datum(state), Datum(value)]
            return convert(self.scalars(point, values).invoke(compute, operands).value, values.element)

        with self.builder.at(fold.span):
            return self._reduce(
                source,
                indices,
                shape,
                merge=merge,
                combine=combine,
                identity=None if merge in _FOLDING_MERGES else identity,
                unordered=compute.unordered and merge in _FOLDING_MERGES,
            )

    def recast(self, tensor: Stored, values: core.Values) -> Stored:
        """A copy of the present points, as another type."""

        def compute(_: Point, given: Sequence[ir.Value]) -> tuple[ir.Value, core.Values]:
            return Datum(given[0], tensor.values).copied_as(values.element), values

        return self.builder.map(self.label, Merge.intersect, rank_variables(tensor.shape), [whole(tensor)], compute)

    def _best_coordinate(
        self,
        body: Node,
        fold: core.Fold,
        variables: Sequence[str],
        indices: Sequence[Node],
        shape: Sequence[Node],
        values: core.Values | None,
    ) -> Stored:
        """The least or greatest tuple of a value and its coordinates, negated for the greatest."""
        name = fold.compute.name
        over = [variable for variable in variables if core.Variable(variable) not in indices]
        over = [variable for variable in over if not is_one_to_one([variable], indices)]
        type = I64 if len(over) == 1 else ScalarType.tuple_of(*[I64] * len(over))
        if values is not None and len(values.element.members) != len(type.members):
            raise SourceError(
                fold.span,
                f"`{name}` over these ranks gives a {type}, but `{self.label}` holds {values.element}",
            )
        merge = Merge.union_ if fold.merge == Merge.take_right else fold.merge
        if merge not in _FOLDING_MERGES:
            raise SourceError(fold.span, f"`{name}` takes the merge `∪`, `∩` or `1`")
        sign = 1 if name == "argmin" else -1
        plan = self.plan(body)
        if merge == Merge.pass_through and isinstance(body, core.Read | core.Anonymous):
            plan = replace(plan, merge=Merge.pass_through)

        def signed(value: ir.Value) -> ir.Value:
            return value if sign > 0 else ops.neg(value)

        def tagged(scalars: Scalars, data: list[Datum]) -> tuple[ir.Value, core.Values]:
            value = copied(data, arithmetic.widest(*(type_of(datum.value) for datum in data)))
            members = [arithmetic.member(value, k) for k in range(len(type_of(value).members))] or [value]
            pair = arithmetic.make_tuple([*members, *(signed(scalars.point[variable]) for variable in over)])
            return pair, core.Values(type_of(pair), (*type_of(pair).zero[:-1], -sign))

        def combine(_: Point, state: ir.Value, value: ir.Value) -> ir.Value:
            return (ops.min if sign > 0 else ops.max)(state, value)

        pairs = self.build(plan, variables, tagged)
        best = self._reduce(
            pairs, indices, shape, merge=merge if merge == Merge.intersect else Merge.union_, combine=combine
        )
        held = values or self.inferred(type, plan.operands)

        def untagged(_: Point, given: Sequence[ir.Value]) -> tuple[ir.Value, core.Values]:
            coordinates = [signed(arithmetic.member(given[0], k)) for k in range(-len(over), 0)]
            return convert(coordinates[0] if type == I64 else arithmetic.make_tuple(coordinates), held.element), held

        return self.builder.map(self.label, Merge.intersect, rank_variables(best.shape), [whole(best)], untagged)
