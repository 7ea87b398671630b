"""Builds one Einsum, from its right-hand side to the piece of the output that it writes."""

from __future__ import annotations

from collections.abc import Sequence

from mlir import ir

from edge_dialect import BOOL, I64, Merge, Selector, ops
from edge_mlir.frontend import core, moments, operators, prover
from edge_mlir.frontend.arithmetic import COMPARISONS, OperandError, constant
from edge_mlir.frontend.builder import Operand, Point, Stored, variable_names
from edge_mlir.frontend.diagnostics import SourceError, public_name
from edge_mlir.frontend.frames import Written
from edge_mlir.frontend.maps import Lowering
from edge_mlir.frontend.pieces import Piece, stored_ranks
from edge_mlir.frontend.reduces import Reduces
from edge_mlir.frontend.scalars import Datum
from edge_mlir.frontend.tree import Node, find, unique, walk
from edge_mlir.frontend.variables import is_one_to_one, variables_in, variables_of


def _range_tests(einsum: core.Einsum) -> list[Node]:
    """That the generation lies in its rank, where that is not certain."""
    tensor, tests = einsum.tensor, []
    for rank, part in zip(tensor.generational, moments.key_of(einsum), strict=True):
        if part is not None:
            shape = tensor.shape[rank]
            tests += [
                core.apply(">=", part, core.number(0)),
                *([core.apply("<", part, shape)] if shape else []),
            ]
    known = [*moments.while_running(einsum.loop), *moments.facts(tests)] if tests else []
    return [test for test in tests if prover.possible([core.apply("not", test), *known])]


class EinsumBuilder(Reduces):
    def __init__(self, lowering: Lowering, einsum: core.Einsum) -> None:
        self.range_tests = _range_tests(einsum)
        roots = [einsum.body, *einsum.indices, *filter(None, [einsum.fold, einsum.populate])]
        super().__init__(lowering, einsum.tensor.label, roots, unique([*self.range_tests, *einsum.predicates]), einsum)

    def written(self, einsum: core.Einsum, values: core.Values | None) -> Written:
        """What this Einsum, or one with a part of its subscripts and another body, writes."""
        tensor, key = einsum.tensor, moments.key_of(einsum)
        ranks = stored_ranks(tensor, key)
        indices = [einsum.indices[rank] for rank in ranks]
        shape = [tensor.shape[rank] or self.extents.reach(einsum.indices[rank]) for rank in ranks]
        variables = self._variables(einsum, indices)
        if isinstance(einsum.body, core.Nothing) and values is not None:
            stored = self.builder.empty(shape, values)
        elif einsum.populate is None:
            stored = self.reduced(einsum.body, einsum.fold, variables, indices, shape, values)
        else:
            # A Boolean output would make all values equal, and leave nothing to choose by.
            is_kept = values is not None and values.element == BOOL and _copies(einsum.body)
            is_kept = is_kept and is_one_to_one(variables, indices)
            outer, self.output = self.output, None if is_kept else self.output
            stored = self.reduced(einsum.body, einsum.fold, variables, indices, shape, None if is_kept else values)
            self.output = outer
            with self.builder.at(einsum.populate.span):
                try:
                    stored = self._populated(stored, einsum, einsum.populate, values)
                except OperandError as error:
                    raise SourceError(einsum.populate.span, f"in the populate of `{self.label}`, {error}") from None
        counting = [test for test in einsum.predicates if _counts_only(test)] if tensor.generational else []
        tests = [*self.range_tests, *counting]
        return Written(Piece(key, stored), core.join("and", tests) if tests else None)

    def _variables(self, einsum: core.Einsum, indices: Sequence[Node]) -> tuple[str, ...]:
        variables = variables_in([einsum.body, *indices, einsum.fold], self.predicates)
        inner = {name for anonymous in find(core.Anonymous, einsum.body) for name in anonymous.removed}
        outer = [test for test in self.predicates if not (set(variables_of(test)) - set(variables)) & inner]
        return unique([*variables, *variables_in(outer)])

    def _populated(
        self, stored: Stored, einsum: core.Einsum, populate: core.Populate, values: core.Values | None
    ) -> Stored:
        ranks = stored_ranks(einsum.tensor, moments.key_of(einsum))
        if not set(populate.mutable) <= set(ranks):
            raise SourceError(populate.span, "one generation is written at a time, so its rank cannot be mutable")
        names: list[str] = []
        for rank in ranks:
            index = einsum.indices[rank]
            names.append(index.name if isinstance(index, core.Variable) and index.name not in names else f"r{rank}$")
        if unknown := [name for name in variables_of(populate) if name not in names]:
            raise SourceError(
                populate.span,
                f"a populate sees the output's ranks, but this uses `{public_name(unknown[0])}`",
            )
        if populate.selector is None and populate.function is not None:
            stored = self._filtered(Operand(stored, tuple(names)), populate.function)
        elif populate.selector is not None:
            mutable = sorted(map(ranks.index, populate.mutable))
            stored = self._selected(Operand(stored, tuple(names)), populate, mutable, values or stored.values)
            if populate.selector == Selector.custom:
                return stored
        if populate.compute is None and values in (None, stored.values):
            return stored

        def compute(point: Point, given: Sequence[ir.Value]) -> tuple[ir.Value, core.Values]:
            datum = self._computed(point, Datum(given[0], stored.values), populate, values)
            held = values or self.inferred(datum.type, [Operand(stored, ())])
            return datum.copied_as(held.element), held

        space = dict(zip(names, stored.shape, strict=True))
        return self.builder.map(self.label, Merge.intersect, space, [Operand(stored, tuple(names))], compute)

    def _computed(self, point: Point, datum: Datum, populate: core.Populate, values: core.Values | None) -> Datum:
        if populate.compute is None:
            return datum
        return Datum(self.scalars(point, values).invoke(populate.compute, [datum]).value)

    def _filtered(self, source: Operand, function: core.Function) -> Stored:
        values = source.tensor.values

        def compute(point: Point, given: Sequence[ir.Value]) -> tuple[ir.Value, core.Values]:
            is_kept = self.scalars(point).invoke(function, [Datum(given[0], values)])
            if is_kept.type != BOOL:
                raise SourceError(
                    function.span, f"a filter gives a Boolean, but `{function.name}` gives {is_kept.type}"
                )
            return ops.select(is_kept.value, given[0], constant(values.empty, values.element)), values

        space = dict(zip(source.variables, source.tensor.shape, strict=True))
        return self.builder.map(self.label, Merge.intersect, space, [source], compute)

    def _selected(self, source: Operand, populate: core.Populate, mutable: list[int], output: core.Values) -> Stored:
        given, function = source.tensor, populate.function
        values = given.values if function is None else output
        op = ops.PopulateOp(
            values.tensor_type(len(given.shape)),
            self.label,
            populate.selector,
            given.value,
            variable_names(source.variables),
            ir.DenseI64ArrayAttr.get(mutable),
            count=populate.count,
            seed=populate.seed and self.scalars({}).coordinate(populate.seed),
        )
        if function is not None and function.python is not None:
            types = [I64.to_mlir()] * len(given.shape) + [given.values.element.to_mlir()]
            with self.builder.region(op, op.body, types) as (*coordinates, value):
                point = dict(zip(source.variables, coordinates, strict=True))
                kept = self._computed(point, Datum(value, given.values), populate, values).copied_as(values.element)
                free = self.scalars(point).free_values(function)
                fiber = [coordinates[rank] for rank in mutable]
                function.python.emit_coordinate_operator(fiber, value, kept, free, self.builder.module)
                ops.yield_([])
        return Stored(op.result, given.shape, values)


def _copies(body: Node) -> bool:
    return isinstance(body, core.Read | core.Anonymous) or (
        isinstance(body, core.Merged) and body.compute.builtin in operators.COPIES
    )


def _counts_only(test: Node) -> bool:
    """Whether the test is on counters and sizes alone."""
    kinds = (core.Apply, core.Number, core.LoopValue, core.Argument, core.InputShape)
    is_test = isinstance(test, core.Apply) and test.operator in ("not", "and", "or", *COMPARISONS)
    return is_test and any(find(core.LoopValue, test)) and all(isinstance(part, kinds) for part in walk(test))
