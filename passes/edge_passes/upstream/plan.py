"""Whether upstream can express a kernel, and if so with which loop order and which kind of result."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from mlir import ir

from edge_passes import expr, support
from edge_passes.expr import Expr
from edge_passes.kernel import Kernel
from edge_passes.upstream import scalars
from edge_passes.upstream.layouts import Inexpressible

_MAX_VARIABLES = 8
# Upstream walks a region as a tree, so its time is exponential in what the region shares.
_MAX_CHECKED_DEPTH = 6
_MAX_OPERANDS = 6


@dataclass(frozen=True)
class Access:
    read: Expr
    sparse: bool

    @property
    def subscript(self) -> tuple[int, ...]:
        return _positions(self.read.coordinates)


@dataclass(frozen=True)
class Plan:
    kernel: Kernel
    # The sparse ones come first. Tensors without ranks are not among them.
    accesses: tuple[Access, ...]
    sparse_result: bool
    # The rank variables, from the outermost loop in.
    order: tuple[int, ...]

    @property
    def output(self) -> tuple[int, ...]:
        return _positions(self.kernel.coordinates)

    @property
    def reduces(self) -> bool:
        return len(self.order) > len(self.output)

    def holds_without(self, absent: Sequence[Access]) -> bool:
        """Whether a point may be emitted where the sparse ones of these operands store nothing."""
        formula = support.support(self.kernel.condition)
        return support.may_hold_without(formula, [access.read for access in absent if access.sparse])

    def sides_alone(self, position: int) -> tuple[bool, bool]:
        """Whether the earlier operands matter where this one is absent, and the other way round."""
        before, access = self.accesses[:position], self.accesses[position]
        if not access.sparse:
            # After the first dense operand, the left side is never missing.
            return False, before[-1].sparse and self.holds_without(before)
        return self._matter(before, [access]), self._matter([access], before)

    def _matter(self, present: Sequence[Access], absent: Sequence[Access]) -> bool:
        rest = expr.substitute(self.kernel.outcome, empties(absent))
        return self.holds_without(absent) and any(access.read in expr.reads(rest) for access in present)


def empties(accesses: Iterable[Access]) -> dict[Expr, Expr]:
    return {access.read: expr.empty_of(access.read.source) for access in accesses}


def plan_kernel(
    kernel: Kernel, is_sparse: Callable[[ir.Value], bool], spans: Callable[[ir.Value, int, ir.Value], bool]
) -> Plan:
    """`spans(tensor, rank, extent)` tells whether that rank's shape is known to be the extent."""
    reads = [read for read in expr.reads(*kernel.roots) if read.coordinates]
    reason = _form_objection(kernel) or _scalar_objection(kernel) or _access_objection(kernel, reads, spans)
    if reason:
        raise Inexpressible(kernel.location, f"the Einsum {kernel.label}", reason)
    accesses = sorted((Access(read, is_sparse(read.tensor)) for read in reads), key=lambda a: not a.sparse)
    output = _positions(kernel.coordinates)
    sparse_result = _has_sparse_result(accesses, output, len(kernel.variables))
    orders = itertools.permutations(range(len(kernel.variables)))
    order = min(
        (order for order in orders if _is_admissible(order, output, sparse_result)),
        key=lambda order: _cost(order, accesses, output),
    )
    plan = Plan(kernel, tuple(accesses), sparse_result, order)
    if reason := _sparsity_objection(plan):
        raise Inexpressible(kernel.location, f"the Einsum {kernel.label}", reason)
    return plan


def _positions(variables: tuple[Expr, ...]) -> tuple[int, ...]:
    return tuple(variable.detail for variable in variables)


def _form_objection(kernel: Kernel) -> str | None:
    if kernel.count is not None:
        return "it has a populate"
    if kernel.base is not None:
        return "it updates a tensor in place"
    if not kernel.has_plain_output:
        return "its output's subscripts are not distinct rank variables that span the output"
    if len(kernel.variables) > _MAX_VARIABLES:
        return f"it has more than {_MAX_VARIABLES} rank variables"
    if kernel.ordered and len(kernel.variables) > kernel.type.rank:
        return "its reduce is not known to be associative and commutative"
    return None


def _scalar_objection(kernel: Kernel) -> str | None:
    roots = (*kernel.roots, *filter(None, [kernel.combine]))
    if reason := next(filter(None, map(scalars.objection, expr.nodes(*roots))), None):
        return reason
    if kernel.combine is not None and expr.reads(kernel.combine):
        return "its reduce operator reads a tensor"
    depths: dict[Expr, int] = {}

    def depth(node: Expr) -> int:
        if node not in depths:
            depths[node] = isinstance(node.detail, expr.Site) + max(map(depth, node.args), default=0)
        return depths[node]

    if max(map(depth, roots)) > _MAX_CHECKED_DEPTH:
        return f"it nests more than {_MAX_CHECKED_DEPTH} signed integer operations"
    return None


def _access_objection(
    kernel: Kernel, reads: list[Expr], spans: Callable[[ir.Value, int, ir.Value], bool]
) -> str | None:
    if len(reads) > _MAX_OPERANDS:
        return f"it has more than {_MAX_OPERANDS} operands"
    for read in reads:
        if any(coordinate.op != "variable" for coordinate in read.coordinates):
            return "it has a subscript that is no rank variable"
        if len(set(read.coordinates)) < len(read.coordinates):
            return "it reads a diagonal"
        for rank, position in enumerate(_positions(read.coordinates)):
            if not spans(read.tensor, rank, kernel.extents[position]):
                return f"the ranks that {kernel.variables[position]} indexes may differ in shape"
    bound = {*kernel.coordinates, *(coordinate for read in reads for coordinate in read.coordinates)}
    for variable, name in zip(kernel.rank_variables, kernel.variables, strict=True):
        if variable not in bound:
            return f"its result depends on no tensor that {name} indexes"
    return None


def _sparsity_objection(plan: Plan) -> str | None:
    if not any(access.sparse for access in plan.accesses):
        return None
    if plan.accesses[-1].sparse and plan.holds_without(plan.accesses):
        return "it has values where all its operands are absent, so its result is not sparse"
    # For each combination of operands that upstream writes loops for, the variables that they index.
    cases = [set(plan.accesses[0].subscript)]
    for position, access in enumerate(plan.accesses[1:], 1):
        left, right = plan.sides_alone(position)
        own = set(access.subscript)
        cases = [case | own for case in cases] + cases * left + [own] * right
    # Upstream crashes on a loop that no operand drives.
    for variable in sorted(cases[0] - set.intersection(*cases)):
        return f"its union would repeat an operand along {plan.kernel.variables[variable]}"
    return None


def _has_sparse_result(accesses: list[Access], output: tuple[int, ...], variables: int) -> bool:
    sparse = [set(access.subscript) for access in accesses if access.sparse]
    if not sparse or len(output) == variables:
        return bool(sparse)
    if len(output) < 2:
        return False
    # Where only dense operands have the last rank, as in a sparse times a dense matrix, fibers come out full.
    return any(output[-1] in subscript for subscript in sparse)


def _is_admissible(order: tuple[int, ...], output: tuple[int, ...], sparse_result: bool) -> bool:
    # Upstream inserts in order, with a workspace for the last rank alone.
    if sparse_result and order[: len(output) - 1] != output[:-1]:
        return False
    # It restarts an inner reduction from the identity, which would lose what an outer one has gathered.
    innermost = max(map(order.index, output), default=-1)
    return innermost in (len(output) - 1, len(order) - 1)


def _cost(order: tuple[int, ...], accesses: list[Access], output: tuple[int, ...]) -> tuple[int, ...]:
    """Loops that scan a whole rank again and again count most, then transposes, then strides."""
    depths = [([*map(order.index, access.subscript)], access.sparse) for access in accesses]
    sparse = [levels for levels, is_sparse in depths if is_sparse]
    narrowed = {depth for levels in sparse for depth in levels if depth > min(levels)}
    rescans = len({depth for levels in sparse for depth in levels} - narrowed - {0})
    transposes = sum(levels != sorted(levels) for levels in sparse)
    dense = [levels for levels, is_sparse in depths if not is_sparse] + [[*map(order.index, output)]]
    strides = sum(levels != sorted(levels) for levels in dense)
    return rescans, transposes, sum(map(sum, sparse)), strides
