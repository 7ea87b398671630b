"""A planned kernel as one `linalg.generic`.

Operands are joined from the left by `sparse_tensor.binary`, whose regions say where the loops must go. Only
the last join computes. The earlier ones hand their operands on in a struct, since a region sees two values.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mlir import ir
from mlir.dialects import arith, linalg, llvm, sparse_tensor

from edge_dialect import I64
from edge_passes import expr, folds, support
from edge_passes.expr import TRUE, Expr
from edge_passes.upstream.layouts import stored_type
from edge_passes.upstream.plan import Access, Plan, empties
from edge_passes.upstream.scalars import Emitter, from_stored, stored_empty, to_stored

# The stored values of the operands that a region sees.
Operands = dict[Access, ir.Value]


def build_generic(
    plan: Plan,
    inputs: Sequence[ir.Value],
    init: ir.Value,
    empty: ir.Value,
    invariant: Callable[[Expr], ir.Value],
    exact: Callable[[Expr], bool],
) -> ir.Value:
    """`invariant` gives the leaves from outside, and `exact` tells which reads never find a stored empty."""
    subscripts = [*(access.subscript for access in plan.accesses), plan.output]
    maps = [
        ir.AffineMap.get(len(plan.order), 0, [ir.AffineDimExpr.get(plan.order.index(k)) for k in subscript])
        for subscript in subscripts
    ]
    iterators = [
        linalg.IteratorType.parallel if k in plan.output else linalg.IteratorType.reduction for k in plan.order
    ]
    op = linalg.GenericOp([init.type], inputs, [init], maps, iterators, doc=plan.kernel.label)
    block = op.region.blocks.append(*(value.type.element_type for value in (*inputs, init)))
    with ir.InsertionPoint(block):
        body = _Body(plan, invariant, exact)
        *values, state = block.arguments
        operands = dict(zip(plan.accesses, values, strict=True))
        if any(access.sparse for access in plan.accesses):
            # Tells the sparsifier to keep this loop order, which is known to be one that it can take.
            op.attributes["sorted"] = ir.BoolAttr.get(True)
            linalg.yield_([body.sparse(operands, state, empty)])
        else:
            linalg.yield_([body.dense(operands, state)])
    return op.result


def _fill_region(region: ir.Region, types: Sequence[ir.Type], compute: Callable[..., ir.Value]) -> None:
    block = region.blocks.append(*types)
    with ir.InsertionPoint(block):
        sparse_tensor.yield_([compute(*block.arguments)])


class _Body:
    def __init__(self, plan: Plan, invariant: Callable[[Expr], ir.Value], exact: Callable[[Expr], bool]) -> None:
        self._plan, self._invariant, self._exact = plan, invariant, exact
        self._result = plan.kernel.type
        used = sorted(node.detail for node in _leaves(plan.kernel.outcome) if node.op == "variable")
        self._indices = {k: linalg.IndexOp(plan.order.index(k)).result for k in used}

    def dense(self, operands: Operands, state: ir.Value) -> ir.Value:
        value = self._outcome(operands, ())
        return self._fold(state, value) if self._plan.reduces else value

    def sparse(self, operands: Operands, state: ir.Value, identity: ir.Value) -> ir.Value:
        value = self._join(operands)
        element = self._result.element
        if self._plan.reduces:
            reduce = sparse_tensor.ReduceOp(state, value, identity)
            _fill_region(reduce.region, [value.type] * 2, self._fold)
            return reduce.result

        def is_present(stored: ir.Value) -> ir.Value:
            test = expr.present(expr.incoming(element), self._result.empty)
            return Emitter(lambda _: from_stored(stored, element))(test)

        select = sparse_tensor.SelectOp(value)
        _fill_region(select.region, [value.type], is_present)
        return select.result

    def _join(self, operands: Operands) -> ir.Value:
        first, *others = self._plan.accesses
        value = operands[first]
        if not others:
            unary = sparse_tensor.UnaryOp(stored_type(self._result.element), value)
            _fill_region(unary.presentRegion, [value.type], lambda x: self._outcome({first: x}, (first,)))
            return unary.result
        joined: tuple[Access, ...] = (first,)
        certain = joined
        for access in others:
            value, certain = self._binary(value, joined, certain, access, operands[access])
            joined += (access,)
        return value

    def _binary(
        self,
        left: ir.Value,
        joined: tuple[Access, ...],
        certain: tuple[Access, ...],
        access: Access,
        right: ir.Value,
    ) -> tuple[ir.Value, tuple[Access, ...]]:
        """Joins one more operand. Also gives the operands that store a point wherever the join has one."""
        members = (*joined, access)
        is_last = members == self._plan.accesses
        type = stored_type(self._result.element) if is_last else _struct_type(members)

        def compute(x: ir.Value | None, y: ir.Value | None) -> ir.Value:
            seen = ({} if x is None else _unpack(x, joined)) | ({} if y is None else {access: y})
            stored = (() if x is None else certain) + (() if y is None else (access,))
            return self._outcome(seen, stored) if is_last else _pack(seen, members)

        op = sparse_tensor.BinaryOp(type, left, right)
        _fill_region(op.overlapRegion, [left.type, right.type], compute)
        left_alone, right_alone = self._plan.sides_alone(len(joined))
        if left_alone:
            _fill_region(op.leftRegion, [left.type], lambda x: compute(x, None))
        if right_alone:
            _fill_region(op.rightRegion, [right.type], lambda y: compute(None, y))
        return op.result, (() if right_alone else certain) + (() if left_alone else (access,))

    def _outcome(self, operands: Operands, stored: tuple[Access, ...]) -> ir.Value:
        """The emitted value or else the empty one, where the accesses not among `operands` are absent."""
        values = {access.read: value for access, value in operands.items()}
        absent = empties(access for access in self._plan.accesses if access not in operands)
        present = [access.read for access in stored if access.sparse and self._exact(access.read)]

        def known(node: Expr) -> Expr | None:
            if node.type.kind == "bool" and support.present_read(node) in present:
                return TRUE
            if node in present and node.type.kind == "bool":
                return expr.FALSE
            return absent.get(node)

        def leaf(node: Expr) -> ir.Value:
            if node.op == "variable":
                return arith.index_cast(I64.to_mlir(), self._indices[node.detail])
            return from_stored(values[node], node.type) if node in values else self._invariant(node)

        return to_stored(Emitter(leaf)(expr.rewriter(known)(self._plan.kernel.outcome)), self._result.element)

    def _fold(self, state: ir.Value, value: ir.Value) -> ir.Value:
        element, combine = self._result.element, self._plan.kernel.combine
        step = folds.folded(combine, self._result)
        if step is not combine:
            step = expr.select(expr.present(expr.incoming(element), self._result.empty), step, expr.state(element))
        leaves = {"state": state, "incoming": value}
        emit = Emitter(lambda n: from_stored(leaves[n.op], element) if n.op in leaves else self._invariant(n))
        result = emit(step)
        if isinstance(result.owner, arith.AddFOp):
            result.owner.fastmath = ir.Attribute.parse("#arith.fastmath<reassoc>")
        return to_stored(result, element)


def _leaves(root: Expr) -> set[Expr]:
    """The leaves of an expression, where a read is one."""
    found, stack = {root}, [root]
    while stack:
        node = stack.pop()
        fresh = set() if node.op == "read" else set(node.args) - found
        found |= fresh
        stack += fresh
    return {node for node in found if node.op == "read" or not node.args}


def _struct_type(members: Sequence[Access]) -> ir.Type:
    return llvm.StructType.get_literal([stored_type(member.read.type) for member in members])


def _pack(operands: Operands, members: Sequence[Access]) -> ir.Value:
    struct = llvm.mlir_poison(_struct_type(members))
    for position, member in enumerate(members):
        value = operands[member] if member in operands else stored_empty(member.read.source)
        struct = llvm.insertvalue(struct, value, [position])
    return struct


def _unpack(value: ir.Value, members: Sequence[Access]) -> Operands:
    if len(members) == 1:
        return {members[0]: value}
    return {
        member: llvm.extractvalue(stored_type(member.read.type), value, [position])
        for position, member in enumerate(members)
    }
