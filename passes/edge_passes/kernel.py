"""An `edge.kernel` as a Python value, which passes read, change and write back."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from mlir import ir

from edge_dialect import BOOL, I64, TensorType, ops
from edge_passes import expr, support
from edge_passes.expr import Expr, Site
from edge_passes.facts import implied, refine
from edge_passes.lifting import Materialiser, lift, site_of
from edge_passes.rewriting import replace_op, walk

MASK = TensorType(1, BOOL, False)
_INHERENT = {"label", "variables", "ordered", "count", "mutable_ranks", "operandSegmentSizes"}


@dataclass(frozen=True)
class Kernel:
    label: str
    location: ir.Location
    variables: tuple[str, ...]
    extents: tuple[ir.Value, ...]
    type: TensorType
    shape: tuple[ir.Value, ...]
    condition: Expr
    value: Expr
    coordinates: tuple[Expr, ...]
    combine: Expr | None = None
    ordered: bool = False
    count: int | None = None
    mutable_ranks: tuple[int, ...] = ()
    keys: tuple[Expr, ...] = ()
    base: ir.Value | None = None
    changed: TensorType | None = None
    # What the planner or a schedule has decided.
    plan: dict[str, ir.Attribute] = field(default_factory=dict)

    @staticmethod
    def of(op: ops.KernelOp) -> Kernel:
        label = op.label.value
        type = TensorType.from_mlir(op.results[0].type)
        arguments = [expr.variable(k) for k in range(len(op.variables))]
        condition, value, *rest = lift(op.body, arguments, label)
        operands = [expr.state(type.element), expr.incoming(type.element)]
        return Kernel(
            label,
            op.location,
            tuple(name.value for name in op.variables),
            tuple(op.extents),
            type,
            tuple(op.shape),
            condition,
            value,
            tuple(rest[: type.rank]),
            combine=lift(op.combine, operands, label)[0] if len(op.combine.blocks) else None,
            ordered=bool(op.ordered),
            count=None if op.count is None else op.count.value,
            mutable_ranks=() if op.mutable_ranks is None else tuple(op.mutable_ranks),
            keys=tuple(rest[type.rank :]),
            base=op.base,
            changed=TensorType.from_mlir(op.results[1].type) if len(op.results) > 1 else None,
            plan={name: op.attributes[name] for name in op.attributes if name not in _INHERENT},
        )

    def build(self) -> ops.KernelOp:
        """A new op at the current insertion point."""
        with self.location:
            op = ops.KernelOp(
                self.type.to_mlir(),
                self.changed.to_mlir() if self.changed else None,
                self.label,
                list(self.variables),
                list(self.extents),
                list(self.shape),
                base=self.base,
                ordered=self.ordered,
                count=self.count,
                mutable_ranks=list(self.mutable_ranks) if self.count is not None else None,
            )
            for name, attribute in self.plan.items():
                op.attributes[name] = attribute
            body = op.body.blocks.append(*[I64.to_mlir()] * len(self.variables))
            with ir.InsertionPoint(body):
                emit = Materialiser(dict(zip(self.rank_variables, body.arguments, strict=True)))
                condition, value = emit(self.condition), emit(self.value)
                ops.emit(condition, value, [*map(emit, self.coordinates)], [*map(emit, self.keys)])
            if self.combine is not None:
                element = self.type.element
                block = op.combine.blocks.append(*[element.to_mlir()] * 2)
                with ir.InsertionPoint(block):
                    leaves = dict(zip([expr.state(element), expr.incoming(element)], block.arguments, strict=True))
                    ops.yield_([Materialiser(leaves)(self.combine)])
        return op

    def replaces(self, op: ir.OpView) -> ops.KernelOp:
        """Builds this kernel in the place of `op`, which is erased."""
        with ir.InsertionPoint(op):
            new = self.build()
        replace_op(op, list(new.results)[: len(op.results)])
        return new

    @property
    def site(self) -> Site:
        return site_of(self.location, self.label)

    @property
    def rank_variables(self) -> tuple[Expr, ...]:
        return tuple(map(expr.variable, range(len(self.variables))))

    @property
    def roots(self) -> tuple[Expr, ...]:
        return (self.condition, self.value, *self.coordinates, *self.keys)

    def reads_of(self, tensor: ir.Value) -> list[Expr]:
        return [access for access in expr.reads(*self.roots) if access.tensor == tensor]

    def is_plain(self, coordinate: Expr, shape: ir.Value | None) -> bool:
        """Whether a subscript is a rank variable that runs over exactly this shape."""
        return coordinate.op == "variable" and shape is not None and same_size(self.extents[coordinate.detail], shape)

    def range_checks(self, coordinate: Expr, shape: ir.Value) -> list[Expr]:
        """The tests that keep a subscript within a shape, less those that its rank variable's extent makes idle."""
        lower = [] if coordinate.op == "variable" else [expr.compare("ge", coordinate, expr.ZERO)]
        return (
            lower if self.is_plain(coordinate, shape) else [*lower, expr.compare("lt", coordinate, expr.outer(shape))]
        )

    @property
    def has_plain_output(self) -> bool:
        distinct = len(set(self.coordinates)) == len(self.coordinates)
        return distinct and all(map(self.is_plain, self.coordinates, self.shape))

    @property
    def is_pointwise(self) -> bool:
        """Whether each point of the result comes from the one point of the iteration space that it names."""
        fresh = self.base is None and self.count is None
        return fresh and self.has_plain_output and len(self.coordinates) == len(self.variables)

    @property
    def outcome(self) -> Expr:
        """The emitted value, or the empty value where none is."""
        return expr.select(self.condition, self.value, expr.empty_of(self.type))

    def at_output(self, root: Expr, coordinates: tuple[Expr, ...]) -> Expr:
        """An expression of a kernel with a plain output, at the given output point."""
        return expr.substitute(root, dict(zip(self.coordinates, coordinates, strict=True)))

    def rewritten(self, rewrite: Callable[[Expr], Expr]) -> Kernel:
        return replace(
            self,
            condition=rewrite(self.condition),
            value=rewrite(self.value),
            coordinates=tuple(map(rewrite, self.coordinates)),
            keys=tuple(map(rewrite, self.keys)),
        ).simplified()

    def simplified(self) -> Kernel:
        """With the reads that the condition needs tested first, and all else refined by the condition."""
        condition = refine(self.condition)
        needed = support.required_reads(support.support(condition))
        condition = refine(expr.all_of([*map(expr.presence, needed), condition]))
        facts = implied(condition)
        return replace(
            self,
            condition=condition,
            value=refine(self.value, facts),
            coordinates=tuple(refine(coordinate, facts) for coordinate in self.coordinates),
            keys=tuple(refine(key, facts) for key in self.keys),
        )


def pointwise(
    like: Kernel, type: TensorType, shape: tuple[ir.Value, ...], outcome: Expr, names: tuple[str, ...] = ()
) -> Kernel:
    """A kernel over `shape` that stores an expression of its own rank variables."""
    coordinates = tuple(map(expr.variable, range(type.rank)))
    condition = expr.present(outcome, type.empty)
    value = expr.constant(BOOL, not type.empty) if type.element == BOOL else outcome
    variables = names or output_names(like)
    return Kernel(like.label, like.location, variables, shape, type, shape, condition, value, coordinates).simplified()


def output_names(kernel: Kernel) -> tuple[str, ...]:
    if kernel.has_plain_output:
        return tuple(kernel.variables[coordinate.detail] for coordinate in kernel.coordinates)
    return tuple(f"c{k}" for k in range(kernel.type.rank))


def same_size(left: ir.Value, right: ir.Value) -> bool:
    return bool(left == right) or expr.outer(left) is expr.outer(right)


def kernel_ops(root: ir.Module | ir.OpView) -> Iterator[ops.KernelOp]:
    """In program order. The op just yielded may be erased."""
    return (op for op in walk(root) if isinstance(op, ops.KernelOp))


def defining_kernel(value: ir.Value) -> ops.KernelOp | None:
    owner = value.owner
    return owner if isinstance(owner, ops.KernelOp) and owner.results[0] == value else None


def updates(op: ir.OpView, tensor: ir.Value) -> bool:
    return isinstance(op, ops.KernelOp) and op.base is not None and bool(op.base == tensor)
