from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from mlir import ir
from mlir.dialects import arith, cf, func, linalg, sparse_tensor, tensor

from edge_dialect import I64, CompileError, TensorType, ops
from edge_passes import expr
from edge_passes.base import Pass
from edge_passes.expr import Expr
from edge_passes.form_kernels import FormKernels
from edge_passes.fuse import Fuse
from edge_passes.kernel import Kernel, same_size
from edge_passes.lifting import describe_scalar_op, scalar_type
from edge_passes.rewriting import walk
from edge_passes.shapes import shape_of
from edge_passes.signature import entry_function, read_signature
from edge_passes.upstream import scalars
from edge_passes.upstream.generic import build_generic
from edge_passes.upstream.layouts import DENSE, Inexpressible, Layout, computed_type
from edge_passes.upstream.plan import Access, Plan, plan_kernel


@dataclass(frozen=True)
class EdgeToLinalg(Pass):
    """Turns Einsums into `linalg.generic` on sparse tensor types, for upstream's sparsifier.

    A map becomes `sparse_tensor.binary` or `unary`. The reduce that consumes it becomes
    `sparse_tensor.reduce`; without one, `sparse_tensor.select` drops the empty values. An integer overflow
    fails a `cf.assert`.

    Inputs named in `dense` get no encoding, and hold the empty value where they are absent. Other matrices
    are CSR, or with `hypersparse` compressed at every level, as all other ranks are; they must not store the
    empty value. Booleans are stored as `i8`.

    It refuses, with the reason: cascades, populates, subscripts other than rank variables, diagonals, tuples,
    function calls, ordered reduces, and an Einsum with values where all its sparse operands are absent.
    """

    name = "edge-to-linalg"
    dense: tuple[str, ...] = ()
    hypersparse: bool = False

    def run(self, module: ir.Module) -> None:
        inputs = read_signature(module).inputs
        tensors = {k: input for k, input in enumerate(inputs) if isinstance(input.type, TensorType)}
        for name in set(self.dense) - {input.name for input in tensors.values()}:
            raise CompileError(entry_function(module).location, f"dense names {name}, which is no input tensor")
        layouts = {
            k: DENSE if input.name in self.dense else Layout.compressed(len(input.shape), self.hypersparse)
            for k, input in tensors.items()
        }
        lower_to_linalg(module, layouts, self.hypersparse)


def lower_to_linalg(module: ir.Module, layouts: Mapping[int, Layout], hypersparse: bool) -> list[Layout]:
    """Takes the layouts of the tensor arguments by position, and gives those of the results."""
    for op in walk(entry_function(module)):
        if isinstance(op, ops.CascadeOp):
            raise Inexpressible(op.location, f"the cascade over {op.label.value}", "it has no generations")
        if isinstance(op, ops.PopulateOp):
            raise Inexpressible(op.location, f"the Einsum {op.label.value}", "it has a populate")
    FormKernels().run(module)
    Fuse(hypersparse=hypersparse).run(module)
    old = entry_function(module)
    others = list(module.body)
    results = _Translation(module, hypersparse).function(old, layouts)
    for op in others:
        op.operation.erase()
    return results


class _Translation:
    """Writes a function of upstream ops beside the function of kernels."""

    def __init__(self, module: ir.Module, hypersparse: bool) -> None:
        self._hypersparse = hypersparse
        self._inputs = read_signature(module).inputs
        self._values: dict[ir.Value, ir.Value] = {}
        self._layouts: dict[ir.Value, Layout] = {}

    def function(self, old: func.FuncOp, layouts: Mapping[int, Layout]) -> list[Layout]:
        if len(old.body.blocks) > 1:
            raise Inexpressible(old.location, "this function", "it has several blocks")
        arguments = list(old.arguments)
        self._layouts = {arguments[k]: layout for k, layout in layouts.items()}
        types = [self._type_of(argument) for argument in arguments]
        new = func.FuncOp(old.name.value, (types, []), loc=old.location, ip=ir.InsertionPoint(old))
        block = new.add_entry_block()
        self._values = dict(zip(arguments, block.arguments, strict=True))
        *body, end = old.entry_block.operations
        with ir.InsertionPoint(block):
            for op in body:
                with op.location:
                    self._translate(op)
            results = [self._values[result] for result in end.operands]
            func.return_(results, loc=end.location)
        new.function_type = ir.TypeAttr.get(ir.FunctionType.get(types, [result.type for result in results]))
        for name in ("arg_attrs", "res_attrs"):
            if name in old.attributes:
                new.attributes[name] = old.attributes[name]
        return [self._layouts[result] for result in end.operands]

    def _type_of(self, value: ir.Value) -> ir.Type:
        type = TensorType.from_mlir(value.type) if TensorType.matches(value.type) else None
        element = type.element if type else scalar_type(value)
        if element.kind == "tuple":
            raise Inexpressible(value.location, f"the type {element}", "it has no tuples")
        return self._layouts[value].type(type) if type else computed_type(element)

    def _translate(self, op: ir.OpView) -> None:
        if isinstance(op, ops.AssertOp):
            cf.assert_(self._values[op.condition], op.message.value.replace("{}", "?"))
            return
        if isinstance(op, ops.KernelOp):
            result = self._kernel(op)
        elif isinstance(op, ops.EmptyOp):
            result = self._nothing(op.result, list(op.shape))
        elif isinstance(op, ops.DimOp):
            size = tensor.dim(self._values[op.tensor], arith.constant(ir.IndexType.get(), op.position.value))
            result = arith.index_cast(I64.to_mlir(), size)
        else:
            result = scalars.Emitter(self._invariant)(self._scalar(op))
        self._values[op.results[0]] = result

    def _scalar(self, op: ir.OpView) -> Expr:
        if isinstance(op, ops.ReadOp) and not len(op.coordinates):
            return expr.read(op.tensor, ())
        described = describe_scalar_op(op, "shapes")
        if described is None:
            raise Inexpressible(op.location, op.operation.name, "it is no Einsum and no scalar arithmetic")
        (name, detail), type = described, scalar_type(op.result)
        operands = map(expr.outer, op.operands)
        node = expr.constant(type, detail) if name == "constant" else expr.apply(name, type, operands, detail)
        for reason in filter(None, map(scalars.objection, expr.nodes(node))):
            raise Inexpressible(op.location, op.operation.name, reason)
        return node

    def _invariant(self, leaf: Expr) -> ir.Value:
        if leaf.op == "read":
            return scalars.from_stored(tensor.extract(self._values[leaf.tensor], []), leaf.type)
        return self._values[leaf.detail]

    def _spans(self, source: ir.Value, rank: int, extent: ir.Value) -> bool:
        size = shape_of(source)[rank]
        if size is not None and same_size(size, extent):
            return True
        if isinstance(extent.owner, ops.DimOp):
            return bool(extent.owner.tensor == source and extent.owner.position.value == rank)
        if not isinstance(source.owner, ir.Block):
            return False
        declared = self._inputs[ir.BlockArgument(source).arg_number].shape[rank]
        return isinstance(declared, int) and expr.outer(extent) is expr.constant(I64, declared)

    def _kernel(self, op: ops.KernelOp) -> ir.Value:
        kernel = Kernel.of(op)
        if kernel.condition is expr.FALSE and kernel.base is None:
            return self._nothing(op.results[0], list(kernel.shape))
        plan = plan_kernel(kernel, lambda source: self._layouts[source].sparse, self._spans)
        inputs = [self._in_loop_order(access, plan) for access in plan.accesses]
        init = self._fresh(op.results[0], list(kernel.shape), plan.sparse_result)
        roots = (*kernel.roots, *filter(None, [kernel.combine]))
        scalar_reads = {read: self._invariant(read) for read in expr.reads(*roots) if not read.coordinates}
        return build_generic(
            plan,
            inputs,
            init,
            scalars.stored_empty(kernel.type),
            lambda leaf: scalar_reads[leaf] if leaf in scalar_reads else self._invariant(leaf),
            exact=lambda read: isinstance(read.tensor.owner, ir.Block),
        )

    def _nothing(self, result: ir.Value, shape: list[ir.Value]) -> ir.Value:
        fresh = self._fresh(result, shape, sparse=bool(shape))
        return sparse_tensor.load(fresh, has_inserts=True) if shape else fresh

    def _fresh(self, result: ir.Value, shape: list[ir.Value], sparse: bool) -> ir.Value:
        """A tensor for this result in which all points are absent."""
        self._layouts[result] = Layout.compressed(len(shape), self._hypersparse) if sparse else DENSE
        sizes = [arith.index_cast(ir.IndexType.get(), self._values[size]) for size in shape]
        fresh = ir.Operation.create("tensor.empty", [self._type_of(result)], sizes).result
        if sparse:
            return fresh
        return linalg.fill(scalars.stored_empty(TensorType.from_mlir(result.type)), outs=[fresh])

    def _in_loop_order(self, access: Access, plan: Plan) -> ir.Value:
        source, subscript = access.read.tensor, access.subscript
        value = self._values[source]
        levels = sorted(range(len(subscript)), key=lambda rank: plan.order.index(subscript[rank]))
        if not access.sparse or levels == sorted(levels):
            return value
        if isinstance(value.owner, linalg.GenericOp):
            # Upstream would fold the conversion into its producer, whose loop order cannot write it.
            value = sparse_tensor.load(value)
        layout = Layout.compressed(len(levels), self._hypersparse)
        return sparse_tensor.convert(layout.type(access.read.source, levels), value)
