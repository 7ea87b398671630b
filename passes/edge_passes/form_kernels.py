from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from mlir import ir

from edge_dialect import (
    BOOL,
    F64,
    I64,
    CompileError,
    Merge,
    ScalarType,
    Selector,
    TensorType,
    constant_of,
    ops,
)
from edge_passes import expr, folds
from edge_passes.base import Pass
from edge_passes.expr import FALSE, TRUE, Expr
from edge_passes.kernel import Kernel, pointwise
from edge_passes.lifting import Materialiser, lift
from edge_passes.rewriting import replace_op, walk
from edge_passes.shapes import shape_of
from edge_passes.signature import read_signature

COUNTS = ScalarType("uint", 64)


@dataclass(frozen=True)
class FormKernels(Pass):
    """Turns each map, reduce and built-in populate into kernels, with its merge as a condition.

    Every fold that comes out may treat an empty state as no state. One that may not (it can pass through
    the empty value, starts from an identity or uses coordinates) runs on tuples that carry what it needs.
    A reduce that must see absent points counts the present ones instead, where that gives the same result.
    A custom populate stays as it is.
    """

    name = "edge-form-kernels"

    def run(self, module: ir.Module) -> None:
        read_signature(module)
        for op in walk(module):
            form = _FORMS.get(type(op))
            if form is None:
                continue
            with ir.InsertionPoint(op), op.location:
                if not (isinstance(op, ops.PopulateOp) and op.selector.value == Selector.custom):
                    replace_op(op, [form(op).build().results[0]])
                elif any(size is None for size in shape_of(op.input)):
                    op.operands[0] = _with_known_shape(op).build().results[0]


def passes(merge: int, left: Expr, right: Expr) -> Expr:
    """A merge's truth table as a condition."""
    neither, only_right, only_left, both = (TRUE if merge >> bit & 1 else FALSE for bit in (3, 2, 1, 0))
    return expr.select(left, expr.select(right, both, only_left), expr.select(right, only_right, neither))


def _variables(op: ir.OpView) -> tuple[Expr, ...]:
    return tuple(map(expr.variable, range(len(op.variables))))


def _where(op: ir.OpView) -> Expr:
    return lift(op.where, _variables(op), op.label.value)[0] if len(op.where.blocks) else TRUE


def _copy(op: ir.OpView, extents: Sequence[ir.Value], condition: Expr, value: Expr) -> Kernel:
    names = tuple(name.value for name in op.variables)
    type = TensorType.from_mlir(op.result.type)
    shape = tuple(extents)
    return Kernel(op.label.value, op.location, names, shape, type, shape, condition, value, _variables(op))


def _extents(tensor: ir.Value) -> list[ir.Value]:
    return [ops.dim(tensor, k) if size is None else size for k, size in enumerate(shape_of(tensor))]


def form_map(op: ops.MapOp) -> Kernel:
    variables = _variables(op)
    operands = [
        expr.read(tensor, (variables[k] for k in subscript))
        for tensor, subscript in zip(op.inputs, op.subscripts, strict=True)
    ]
    left, right = [*map(expr.presence, operands), TRUE, TRUE][:2]
    (value,) = lift(op.compute, [*variables, *operands], op.label.value)
    draft = _copy(op, op.extents, expr.all_of([_where(op), passes(op.merge.value, left, right)]), value)
    return pointwise(draft, draft.type, draft.shape, draft.outcome)


def _with_known_shape(op: ops.PopulateOp) -> Kernel:
    value = expr.read(op.input, _variables(op))
    return replace(_copy(op, _extents(op.input), expr.presence(value), value), type=value.source)


def form_populate(op: ops.PopulateOp) -> Kernel:
    variables = _variables(op)
    value = expr.read(op.input, variables)
    mutable = tuple(op.mutable_ranks)
    selector = Selector(op.selector.value)
    ranked: list[Expr] = []
    if selector in (Selector.min_val, Selector.max_val):
        ranked = _members(value)
    elif selector == Selector.max_coord:
        ranked = [variables[k] for k in mutable]
    elif selector == Selector.sample:
        ranked = [expr.apply("random", F64, [expr.outer(op.seed), *variables])]
    descending = selector in (Selector.max_val, Selector.max_coord)
    keys = tuple(expr.apply("order_key", I64, [part], descending) for part in ranked)
    return replace(_with_known_shape(op), count=op.count.value, mutable_ranks=mutable, keys=keys).simplified()


def form_reduce(op: ops.ReduceOp) -> Kernel:
    variables, label = _variables(op), op.label.value
    value = expr.read(op.input, variables)
    where, element, empty = _where(op), value.type, expr.empty_of(value.source)
    coordinates = [variables[k] for k in op.keep] if op.keep is not None else lift(op.at, variables, label)
    combine = None
    if len(op.combine.blocks):
        (combine,) = lift(op.combine, [*variables, expr.state(element), expr.incoming(element)], label)
    every_point = replace(
        _copy(op, _extents(op.input), where, value),
        shape=tuple(op.shape),
        coordinates=tuple(coordinates),
        combine=combine,
        ordered=combine is not None and not (op.unordered or folds.operator_of(combine)),
    )
    present_points = replace(every_point, condition=expr.all_of([where, expr.presence(value)]))
    merge = Merge(op.merge.value)
    if merge in (Merge.union_, Merge.take_right):
        return _fold_present(present_points)
    if merge == Merge.intersect:
        return _mend_where_absent(every_point, present_points, None)
    assert combine is not None
    if merge != Merge.pass_through:
        state, incoming = expr.state(element), expr.incoming(element)
        guard = passes(merge, expr.present(state, empty.detail), expr.present(incoming, empty.detail))
        step = expr.select(guard, combine, empty)
        identity = empty if op.identity is None else expr.constant(element, constant_of(op.identity))
        return _fold_tuples(replace(every_point, combine=step, ordered=True), folds.fold_step(step, identity, value))
    if folds.is_identity(combine, empty.detail):
        return _fold_present(present_points)
    # A float product's zero is no such value: the order decides whether it meets an overflow.
    absorbs = folds.fold_step(combine, empty, empty) is empty and (element.kind, combine.op) != (
        "float",
        "mul",
    )
    if folds.operator_of(combine) and absorbs:
        return _mend_where_absent(every_point, present_points, combine)
    return _fold_tuples(every_point, value)


def _fold_present(kernel: Kernel) -> Kernel:
    combine = kernel.combine
    if combine is not None and combine.type == BOOL:
        point = expr.constant(BOOL, not kernel.type.empty)
        if folds.fold_step(combine, point, point) is not point:
            return _fold_tuples(kernel, kernel.value)
        kernel = replace(kernel, combine=None, ordered=False)
    elif combine is not None:
        safe = folds.is_selective(combine) or folds.is_identity(combine, kernel.type.empty)
        if not safe or _surroundings(combine):
            return _fold_tuples(kernel, kernel.value)
    return kernel.simplified()


def _members(value: Expr) -> list[Expr]:
    return [expr.apply("extract", member, [value], k) for k, member in enumerate(value.type.members)] or [value]


def _surroundings(combine: Expr) -> list[Expr]:
    """The coordinates, scalars and reads that a fold uses besides its two operands."""
    found = []
    for node in expr.nodes(combine):
        if node.op == "read" and any(part.op in ("state", "incoming") for part in expr.nodes(node)):
            raise CompileError(node.tensor.location, "a fold cannot read this tensor at a subscript that it computes")
        if node.op in ("variable", "read") or (node.op == "outer" and not node.tensor_type):
            found.append(node)
    return found


def _fold_tuples(kernel: Kernel, first: Expr) -> Kernel:
    """Folds (True, state if first, whatever else the fold needs of a point), then takes the state out."""
    assert kernel.combine is not None
    element = kernel.type.element
    needed = _surroundings(kernel.combine)
    parts = list(dict.fromkeys([first, kernel.value, *needed]))
    members = [TRUE, *(member for part in parts for member in _members(part))]
    carrier = ScalarType.tuple_of(*(member.type for member in members))

    def part_of(whole: Expr, part: Expr) -> Expr:
        start = 1 + sum(len(_members(earlier)) for earlier in parts[: parts.index(part)])
        found = _members(whole)[start : start + len(_members(part))]
        return expr.apply("tuple", part.type, found) if part.type.members else found[0]

    state, incoming = expr.state(carrier), expr.incoming(carrier)
    operands = {
        expr.state(element): part_of(state, first),
        expr.incoming(element): part_of(incoming, kernel.value),
    }
    step = _members(expr.substitute(kernel.combine, operands | {node: part_of(incoming, node) for node in needed}))
    tuples = replace(
        kernel,
        type=TensorType(kernel.type.rank, carrier, carrier.zero),
        value=expr.apply("tuple", carrier, members),
        combine=expr.apply("tuple", carrier, [TRUE, *step, *_members(incoming)[1 + len(step) :]]),
        ordered=kernel.ordered or len(parts) > 1,
    )
    found = _result_of(tuples)
    outcome = expr.select(expr.presence(found), part_of(found, first), expr.empty_of(kernel.type))
    return pointwise(kernel, kernel.type, kernel.shape, outcome)


def _result_of(kernel: Kernel) -> Expr:
    return expr.read(kernel.simplified().build().results[0], map(expr.variable, range(kernel.type.rank)))


def _count(kernel: Kernel) -> Expr:
    total = expr.apply("add", COUNTS, [expr.state(COUNTS), expr.incoming(COUNTS)])
    type = TensorType(kernel.type.rank, COUNTS, 0)
    return _result_of(replace(kernel, type=type, value=expr.constant(COUNTS, 1), combine=total, ordered=False))


def _mend_where_absent(every_point: Kernel, present_points: Kernel, combine: Expr | None) -> Kernel:
    """Folds the present points. Where some were absent it folds in one empty value, or with no fold gives that."""
    fold, seen = _result_of(_fold_present(present_points)), _count(present_points)
    if every_point.condition is TRUE and every_point.has_plain_output:
        # In floats, where a product of extents cannot wrap around.
        seen, expected = expr.apply("cast", F64, [seen]), expr.constant(F64, 1.0)
        for variable, extent in zip(every_point.rank_variables, every_point.extents, strict=True):
            if variable not in every_point.coordinates:
                expected = expr.apply("mul", F64, [expected, expr.apply("cast", F64, [expr.outer(extent)])])
        expected = expr.outer(Materialiser()(expected))
    else:
        expected = _count(every_point)
    empty = expr.empty_of(every_point.type)
    partial = empty if combine is None else folds.fold_step(combine, fold, empty)
    outcome = expr.select(expr.compare("eq", seen, expected), fold, partial)
    return pointwise(every_point, every_point.type, every_point.shape, expr.select(expr.presence(fold), outcome, empty))


_FORMS = {ops.MapOp: form_map, ops.ReduceOp: form_reduce, ops.PopulateOp: form_populate}
