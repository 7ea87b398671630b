from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from mlir import ir

from edge_dialect import I64, TensorType, ops
from edge_passes import expr, folds, heap_sleep
from edge_passes.base import Pass
from edge_passes.cascades import add_current, carried_values, carry
from edge_passes.changes import covers_of_changes, updates_between
from edge_passes.expr import Expr
from edge_passes.formats.heap import NEAR_FAR
from edge_passes.kernel import MASK, Kernel, defining_kernel
from edge_passes.lifting import Materialiser
from edge_passes.rewriting import after, is_before, is_invariant, rewrite_until_stable
from edge_passes.shapes import has_shape

HEAP = TensorType(1, I64, I64.highest, "heap")
_BOUND = TensorType(0, I64, I64.lowest)
_HERE = (expr.variable(0),)


@dataclass(frozen=True)
class IndexHeap(Pass):
    """Keeps a heap over vectors that each generation searches for their least or greatest values.

    Precondition: a kernel over one rank keeps the one best point, reduces with `min` or `max` to a scalar, or
    keeps the points on one side of a threshold; and its candidates and their values come from vectors that the
    cascade only updates in place. The heap follows those updates' changes, and gives the kernel a mask of the
    few points that can matter. The kernel still makes its own choice among them. Where there is a threshold
    and no populate, the heap is a near pile and a far one.

    The heap sleeps, and the kernels scan all candidates, while that is the cheaper. It starts asleep, and
    changes over once the other choice would have saved more than changing costs, by `patience` scanned words.
    With a patience of 0 it wakes after the first generation, for good.
    """

    name = "edge-index-heap"
    patience: int = 20_000

    def run(self, module: ir.Module) -> None:
        rewrite_until_stable(module, ops.CascadeOp, lambda cascade: index_searches(cascade, self.patience))


@dataclass(frozen=True)
class _Search:
    op: ops.KernelOp
    # Of each candidate, in terms of the vectors' current generation; inf elsewhere.
    key: Expr
    # The greatest key that matters, or None if only the least does.
    bound: Expr | None
    # Whether the kernel reads the vectors' next generation.
    is_late: bool


def _nan_first_key(value: Expr, descending: bool) -> Expr:
    """A NaN wins a reduce, so it must always be a candidate."""
    key = expr.apply("order_key", I64, [value], descending)
    return expr.select(expr.compare("eq", value, value), key, expr.constant(I64, I64.lowest))


def _search_of(op: ops.KernelOp, cascade: ops.CascadeOp) -> _Search | None:
    if len(op.variables) != 1 or op.base is not None:
        return None
    kernel = Kernel.of(op)
    followed = [
        carried
        for carried in carried_values(cascade)
        if updates_between(carried.current, carried.next) and has_shape(carried.current, kernel.extents)
    ]
    if any(isinstance(access.tensor.owner, ops.LeastOp) for access in expr.reads(kernel.condition)):
        return None
    for is_late in (False, True):
        current = {expr.read(c.next if is_late else c.current, _HERE): expr.read(c.current, _HERE) for c in followed}
        tests = [test for test in expr.conjuncts(kernel.condition) if _is_followed(test, current, cascade)]
        others = [test for test in expr.conjuncts(kernel.condition) if test not in tests]
        for key, bound in _criteria(kernel, others):
            if _is_followed(key, current, cascade) and any(node in current for node in expr.nodes(key)):
                stored = expr.apply("min", I64, [key, expr.constant(I64, I64.highest - 1)])
                whole = expr.substitute(expr.select(expr.all_of(tests), stored, expr.empty_of(HEAP)), current)
                return _Search(op, whole, bound, is_late)
    return None


def _is_followed(root: Expr, followed: Iterable[Expr], cascade: ops.CascadeOp) -> bool:
    """Whether an expression can change only where one of the followed reads does."""
    leaves = (node for node in expr.nodes(root, skipping=followed) if node.op == "outer")
    return not root.may_fail and all(is_invariant(node.detail, cascade) for node in leaves)


def _criteria(kernel: Kernel, others: list[Expr]) -> list[tuple[Expr, Expr | None]]:
    """The keys by which a heap could find the kernel's points, each with its bound."""
    operator = folds.operator_of(kernel.combine)
    # A test of scalars lets all candidates through or none.
    takes_all = not any(test.variables for test in others)
    if takes_all and kernel.count == 1 and len(kernel.keys) == 1:
        return [(kernel.keys[0], None)]
    if takes_all and kernel.type.rank == 0 and operator in ("min", "max") and not kernel.value.type.members:
        return [(_nan_first_key(kernel.value, operator == "max"), None)]
    found: list[tuple[Expr, Expr | None]] = []
    for op, value, limit in (side for test in others for side in _thresholds(test)):
        # An earlier test may be there to keep the limit from failing.
        is_guarded = limit.may_fail and limit not in others[0].args
        if not (limit.variables or is_guarded or limit.type.members):
            descending = op in ("gt", "ge")
            bound = expr.apply("order_key", I64, [limit], descending)
            found.append((_nan_first_key(value, descending), _below(bound, kernel) if op in ("lt", "gt") else bound))
    return found


def _thresholds(test: Expr) -> Iterator[tuple[str, Expr, Expr]]:
    """The inequalities that a test implies. An equality with a least value is of use as an upper bound."""
    yield from expr.inequalities(test)
    for value, limit in (test.args, test.args[::-1]) if test.op == "eq" else ():
        source = defining_kernel(limit.tensor) if limit.op == "read" else None
        if source and (operator := folds.operator_of(Kernel.of(source).combine)) in ("min", "max"):
            yield "le" if operator == "min" else "ge", value, limit


def _below(bound: Expr, kernel: Kernel) -> Expr:
    """One less, so that a crowd of points just at a strict threshold is not visited in every generation."""
    lowered = expr.apply("max", I64, [bound, expr.constant(I64, I64.lowest + 2)])
    return expr.apply("sub", I64, [lowered, expr.constant(I64, 1)], kernel.site)


def _only_for_candidates(bound: Expr, kernel: Kernel, heap: ir.Value) -> Expr:
    """A limit that can fail is computed only if the heap has a point, where the kernel would compute it."""
    if not any(node.op == "order_key" and node.may_fail for node in expr.nodes(bound)):
        return bound
    first = expr.read(ops.least(MASK.to_mlir(), heap), _HERE)
    condition = expr.all_of([first, expr.present(bound, _BOUND.empty)])
    label, space = f"{kernel.label} (heap)", (kernel.variables, kernel.extents)
    scalar = Kernel(label, kernel.location, *space, _BOUND, (), condition, bound, ())
    return expr.read(scalar.build().results[0], ())


def _searches(cascade: ops.CascadeOp) -> list[_Search]:
    kernels = [op for op in cascade.body.blocks[0].operations if isinstance(op, ops.KernelOp)]
    return [search for op in kernels if (search := _search_of(op, cascade))]


def index_searches(cascade: ops.CascadeOp, patience: int) -> bool:
    return any(_add_heap(cascade, key, patience) for key in dict.fromkeys(search.key for search in _searches(cascade)))


def _add_heap(cascade: ops.CascadeOp, key: Expr, patience: int) -> bool:
    tensors = [access.tensor for access in expr.reads(key)]
    positions = [k for k, carried in enumerate(carried_values(cascade)) if carried.current in tensors]
    # Twice, since an update that is rebuilt to mark its changes may be what covers another's.
    for _ in range(2):
        changes = [covers_of_changes(c.current, c.next) for k in positions for c in [carried_values(cascade)[k]]]
        if not all(changes):
            return False
    # Found again, since updates have been rebuilt. From the last, since a bound may read an earlier search.
    searches = [search for search in reversed(_searches(cascade)) if search.key is key]
    model = Kernel.of(searches[-1].op)
    model, shape = replace(model, label=f"{model.label} (heap)"), model.extents
    followed = [carried_values(cascade)[k] for k in positions]
    # Piles are the quicker, but leave ties to chance, which a populate cannot allow.
    piled = any(search.bound for search in searches) and all(search.op.count is None for search in searches)
    type = replace(HEAP, format=f"heap:{NEAR_FAR}") if piled else HEAP
    masks = list(dict.fromkeys(mask for group in changes for mask in group))
    last = followed[0].next.owner
    for carried in followed:
        last = carried.next.owner if is_before(last, carried.next.owner) else last

    heap, state = add_current(cascade, type.to_mlir()), add_current(cascade, I64.to_mlir())
    next_key = expr.substitute(key, {expr.outer(c.current): expr.outer(c.next) for c in followed})
    candidate = expr.present(next_key, HEAP.empty)
    with after(last), model.location:
        following = heap_sleep.next_state(state, candidate, masks, model, patience)
        awake, wakes = heap_sleep.is_awake(state), heap_sleep.is_awake(following)
        flips = expr.outer(Materialiser()(expr.compare("ne", awake, wakes)))
        # A heap is empty while it sleeps.
        touched = expr.any_of(expr.presence(expr.read(mask, _HERE)) for mask in masks)
        condition = expr.any_of([expr.all_of([awake, touched]), expr.all_of([flips, candidate])])
        value = expr.select(wakes, next_key, expr.empty_of(HEAP))
        keys = Kernel(model.label, model.location, model.variables, shape, type, shape, condition, value, _HERE)
        update = replace(keys, base=heap).build()
    for search in searches:
        kernel = Kernel.of(search.op)
        with ir.InsertionPoint(search.op), kernel.location:
            searched, its_state = (update.results[0], following) if search.is_late else (heap, state)
            bound = search.bound and Materialiser()(_only_for_candidates(search.bound, kernel, searched))
            least = ops.least(MASK.to_mlir(), searched, bound=bound)
            may_matter = expr.any_of([expr.not_(heap_sleep.is_awake(its_state)), expr.read(least, _HERE)])
        replace(kernel, condition=expr.all_of([may_matter, kernel.condition])).replaces(search.op)
    with ir.InsertionPoint(cascade), model.location:
        empty, asleep = ops.empty(type.to_mlir(), list(shape)), Materialiser()(heap_sleep.ASLEEP)
    carry(carry(cascade, empty, update.results[0]), asleep, following)
    return True
