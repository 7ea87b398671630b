from __future__ import annotations

from dataclasses import dataclass, replace

from mlir import ir

from edge_dialect import BOOL, I64, TensorType, ops
from edge_passes import expr, support
from edge_passes.base import Pass
from edge_passes.cascades import carried_as, carried_values
from edge_passes.fuse import inline
from edge_passes.kernel import Kernel, defining_kernel, kernel_ops
from edge_passes.origins import How, noting
from edge_passes.rewriting import after, remove_dead_ops, terminator_of, users, walk
from edge_passes.shapes import shape_of
from edge_passes.variables import without_settled_variables

_MATRIX = TensorType(2, BOOL, False)
_COLUMNS = TensorType(1, I64, I64.highest)
_ROW, _COLUMN = expr.variable(0), expr.variable(1)


@dataclass(frozen=True)
class OneHot(Pass):
    """Stores a Boolean matrix with at most one point in each row as the vector of its columns.

    Precondition: a populate keeps the first or last point of each row; or the row settles the column, through
    equalities and other such matrices; or a cascade carries nothing but such matrices. Products with them become
    pointer chases, since a rank variable that a read settles is replaced by that read. Where the matrix itself
    is needed, as a result or in a history, it is built again.
    """

    name = "edge-one-hot"

    def run(self, module: ir.Module) -> None:
        matrices = _find_one_hot(module)
        if not matrices:
            return
        # Each matrix becomes a vector and a view of it as the matrix. Then the views are bypassed.
        shapes = [shape_of(matrix) for matrix in matrices]
        views = list(map(_split, matrices, shapes))
        by_matrix = {view.results[0]: view for view in views}
        for cascade in (op for op in walk(module) if isinstance(op, ops.CascadeOp)):
            for position, carried in enumerate(carried_values(cascade)):
                if carried.current.type != carried.initial.type:
                    cascade.operands[len(cascade.operands) - len(cascade.inits) + position] = _vector_of(
                        by_matrix[carried.initial]
                    )
                    terminator_of(cascade).operands[1 + position] = _vector_of(by_matrix[carried.next])
        for view in views:
            _bypass(view, by_matrix)
        remove_dead_ops(module)
        for op in kernel_ops(module):
            kernel = Kernel.of(op)
            if (chasing := without_settled_variables(kernel)) is not kernel:
                chasing.replaces(op)


def _is_candidate(value: ir.Value) -> bool:
    is_matrix = TensorType.matches(value.type) and TensorType.from_mlir(value.type) == _MATRIX
    return is_matrix and all(size is not None for size in shape_of(value))


def _find_one_hot(module: ir.Module) -> list[ir.Value]:
    """Assumes the best of every matrix, then strikes out those that the others do not bear out."""
    kernels: dict[ir.Value, Kernel] = {}
    sources: dict[ir.Value, list[ir.Value]] = {}
    for op in walk(module):
        if isinstance(op, ops.KernelOp | ops.EmptyOp) and _is_candidate(op.results[0]):
            sources[op.results[0]] = []
            kernels |= {op.results[0]: Kernel.of(op)} if isinstance(op, ops.KernelOp) else {}
        for carried in carried_values(op) if isinstance(op, ops.CascadeOp) else ():
            if _is_candidate(carried.current):
                sources |= {
                    carried.current: [carried.initial, carried.next],
                    carried.final: [carried.current],
                }
    while struck := [
        matrix
        for matrix, needed in sources.items()
        if not all(source in sources for source in needed)
        or (matrix in kernels and not _has_one_column(kernels[matrix], set(sources)))
    ]:
        for matrix in struck:
            del sources[matrix]
    return list(sources) if any(matrix in kernels for matrix in sources) else []


def _pick_of(kernel: Kernel) -> str | None:
    """The fold over columns that does the work of a populate of one point in each row."""
    if (kernel.count, kernel.mutable_ranks) != (1, (1,)):
        return None
    keys = [key for key in kernel.keys if key.variables]
    return (
        "min" if not keys else "max" if keys == [expr.apply("order_key", I64, [kernel.coordinates[1]], True)] else None
    )


def _has_one_column(kernel: Kernel, one_hot: set[ir.Value]) -> bool:
    if kernel.count is not None or kernel.base is not None or "stored" in kernel.plan:
        return _pick_of(kernel) is not None and "stored" not in kernel.plan
    row, column = kernel.coordinates
    steps = [access.coordinates for access in support.required_reads(kernel.condition) if access.tensor in one_hot]
    equalities = [test.args for test in expr.conjuncts(kernel.condition) if test.op == "eq"]
    steps += [*equalities, *(pair[::-1] for pair in equalities)]
    settled = set(row.variables if row.op == "variable" else ())
    while found := [
        to for start, to in steps if to.op == "variable" and to.detail not in settled and start.variables <= settled
    ]:
        settled.add(found[0].detail)
    return column.variables <= settled


def _as_columns(kernel: Kernel) -> Kernel:
    row, column = kernel.coordinates
    pick = _pick_of(kernel)
    return replace(
        noting(kernel, How.ONE_HOT),
        type=_COLUMNS,
        shape=kernel.shape[:1],
        condition=expr.all_of([kernel.condition, *kernel.range_checks(column, kernel.shape[1])]),
        value=column,
        coordinates=(row,),
        combine=expr.apply(pick, I64, [expr.state(I64), expr.incoming(I64)]) if pick else None,
        count=None,
        mutable_ranks=(),
        keys=(),
        plan={name: attribute for name, attribute in kernel.plan.items() if name != "orders"},
    )


def _split(matrix: ir.Value, shape: tuple[ir.Value, ...]) -> ops.KernelOp:
    """Makes the matrix a vector, and gives its users a kernel that shows the vector as the matrix."""
    owner = matrix.owner
    source = owner.owner if isinstance(owner, ir.Block) else owner
    label = source.label.value if defining_kernel(matrix) else "a one-hot matrix"
    uses = [(use.owner, use.operand_number) for use in matrix.uses]
    with ir.InsertionPoint.at_block_begin(owner) if carried_as(matrix) else after(owner), source.location:
        if isinstance(owner, ops.KernelOp):
            columns = _as_columns(Kernel.of(owner)).build().results[0]
        elif isinstance(owner, ops.EmptyOp):
            columns = ops.empty(_COLUMNS.to_mlir(), [shape[0]])
        else:
            matrix.set_type(_COLUMNS.to_mlir())
            columns = matrix
        column = expr.read(columns, [_ROW])
        holds = expr.all_of([expr.presence(column), expr.compare("eq", column, _COLUMN)])
        view = Kernel(
            label,
            source.location,
            ("row", "column"),
            shape,
            _MATRIX,
            shape,
            holds,
            expr.TRUE,
            (_ROW, _COLUMN),
        ).build()
    for user, position in uses:
        user.operands[position] = view.results[0]
    return view


def _vector_of(view: ops.KernelOp) -> ir.Value:
    return expr.reads(Kernel.of(view).condition)[0].tensor


def _bypass(view: ops.KernelOp, views: dict[ir.Value, ops.KernelOp]) -> None:
    matrix = view.results[0]
    for user in users(matrix):
        if isinstance(user, ops.KernelOp):
            inline(Kernel.of(view), matrix, Kernel.of(user)).replaces(user)
        elif isinstance(user, ops.EqualOp | ops.OccupancyOp) and all(operand in views for operand in user.operands):
            for position, operand in enumerate(list(user.operands)):
                user.operands[position] = _vector_of(views[operand])
