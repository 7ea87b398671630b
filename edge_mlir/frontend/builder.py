"""Builds the program's function, its arguments, and the ops on whole tensors."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from mlir import ir
from mlir.dialects import func

from edge_dialect import BOOL, I64, Constant, Merge, ops
from edge_mlir.frontend import arithmetic, core
from edge_mlir.frontend.diagnostics import SourceText, Span, public_name
from edge_mlir.frontend.linear import linear
from edge_mlir.frontend.scalars import Scalars
from edge_mlir.frontend.tree import Node, walk

Point = Mapping[str, ir.Value]
FLAGS = core.Values(BOOL, False)


@dataclass(frozen=True)
class Stored:
    """A tensor in the IR."""

    value: ir.Value
    shape: tuple[Node, ...]
    values: core.Values


@dataclass(frozen=True)
class Operand:
    """A tensor with a rank variable for each rank."""

    tensor: Stored
    variables: tuple[str, ...]
    # Whether the Einsum's predicates have removed their points from it.
    is_filtered: bool = False


class Builder:
    def __init__(self, source: SourceText, module: ir.Module, loop_value: Callable[[core.LoopValue], ir.Value]) -> None:
        self.source = source
        self.module = module
        self.loop_value = loop_value
        self.function = func.FuncOp("main", ([], []), ip=ir.InsertionPoint(module.body))
        self.entry = self.function.add_entry_block()
        self.attributes: list[dict[str, ir.Attribute]] = []
        self.inputs: dict[core.Tensor, ir.Value] = {}
        self.sets: dict[str, ir.BlockArgument] = {}
        self._arguments: dict[core.Argument, ir.Value] = {}
        self._shapes: dict[Node, ir.Value] = {}
        self._building: ir.OpView | None = None
        self._result_types: list[ir.Type] = []
        with ir.InsertionPoint(self.entry):
            self._prologue_end = arithmetic.constant(0).owner

    def at(self, span: Span) -> ir.Location:
        if span == Span() and ir.Location.current is not None:
            return ir.Location.current
        filename = self.source.filename.encode(errors="replace").decode()
        return ir.Location.file(filename, *self.source.position(span))

    def prologue(self) -> ir.InsertionPoint:
        """Where what depends on the arguments alone is computed."""
        return ir.InsertionPoint(self._prologue_end)

    def add_argument(self, name: str, type: ir.Type, attributes: dict[str, ir.Attribute]) -> ir.BlockArgument:
        self.attributes.append({"edge.name": ir.StringAttr.get(name), **attributes})
        return self.entry.add_argument(type, ir.Location.current)

    def argument(self, node: core.Argument) -> ir.Value:
        if node not in self._arguments:
            attributes = {"edge.size": ir.UnitAttr.get()} if node.is_size else {}
            if node.default is not None:
                attributes["edge.default"] = node.type.attribute(node.default)
            if node.labels is not None:
                attributes["edge.labels"] = strings(node.labels)
            self._arguments[node] = self.add_argument(node.name, node.type.to_mlir(), attributes)
        return self._arguments[node]

    def set(self, name: str) -> ir.Value:
        if name not in self.sets:
            self.sets[name] = self.add_argument(name, FLAGS.tensor_type(1), {"edge.set": ir.UnitAttr.get()})
        return self.sets[name]

    def scalar(self, node: Node, point: Point | None = None) -> ir.Value:
        """The value of an expression that reads no tensor."""
        return Scalars(self, None, point or {}).value(node)

    def shape(self, node: Node) -> ir.Value:
        """Equal shapes that depend on the arguments alone are one value. None is negative."""
        if any(isinstance(part, core.LoopValue | core.Dimension) for part in walk(node)):
            return self._clamped(node)
        if node not in self._shapes:
            with self.prologue():
                self._shapes[node] = self._clamped(node)
        return self._shapes[node]

    def _clamped(self, node: Node) -> ir.Value:
        value = arithmetic.convert(self.scalar(node), I64)
        return value if _is_natural(node) else ops.max(value, arithmetic.constant(0))

    @contextmanager
    def region(self, op: ir.OpView, region: ir.Region, types: Sequence[ir.Type]) -> Iterator[list[ir.Value]]:
        block = region.blocks.append(*types)
        with self.inside(op, block):
            yield list(block.arguments)

    @contextmanager
    def inside(self, op: ir.OpView, block: ir.Block) -> Iterator[None]:
        """Fills a block of scalar code."""
        outer = self._building
        self._building = op if outer is None else outer
        with ir.InsertionPoint(block):
            yield
        self._building = outer

    @contextmanager
    def outside_region(self) -> Iterator[None]:
        """Goes to just before the op whose region is being filled, as a region holds no tensors."""
        op, self._building = self._building, None
        with ir.InsertionPoint.current if op is None else ir.InsertionPoint(op):
            yield
        self._building = op

    def _fill(
        self,
        op: ir.OpView,
        region: ir.Region,
        variables: Sequence[str],
        body: Callable[..., Sequence[ir.Value]],
        extra: Sequence[ir.Type] = (),
    ) -> None:
        count = len(variables)
        with self.region(op, region, [I64.to_mlir()] * count + list(extra)) as arguments:
            ops.yield_(body(dict(zip(variables, arguments, strict=False)), *arguments[count:]))

    def map(
        self,
        label: str,
        merge: Merge,
        space: Mapping[str, Node],
        inputs: Sequence[Operand],
        compute: Callable[[Point, Sequence[ir.Value]], tuple[ir.Value, core.Values]],
        where: Callable[[Point], ir.Value] | None = None,
    ) -> Stored:
        """`space` has each rank variable's extent. `compute` also says what the result holds."""
        variables = list(space)
        subscripts = [ir.DenseI64ArrayAttr.get([variables.index(name) for name in given.variables]) for given in inputs]
        op = ops.MapOp(
            FLAGS.tensor_type(len(space)),
            label,
            merge,
            variable_names(variables),
            [self.shape(extent) for extent in space.values()],
            [given.tensor.value for given in inputs],
            ir.ArrayAttr.get(subscripts),
        )
        held: list[core.Values] = []

        def computed(point: Point, *values: ir.Value) -> list[ir.Value]:
            value, result = compute(point, values)
            held.append(result)
            return [value]

        if where is not None:
            self._fill(op, op.where, variables, lambda point: [where(point)])
        self._fill(op, op.compute, variables, computed, [given.tensor.values.element.to_mlir() for given in inputs])
        op.result.set_type(held[0].tensor_type(len(space)))
        return Stored(op.result, tuple(space.values()), held[0])

    def reduce(
        self,
        label: str,
        source: Operand,
        indices: Sequence[Node],
        shape: Sequence[Node],
        merge: Merge = Merge.union_,
        at: Callable[[Point], Sequence[ir.Value]] | None = None,
        where: Callable[[Point], ir.Value] | None = None,
        combine: Callable[[Point, ir.Value, ir.Value], ir.Value] | None = None,
        identity: Constant = None,
        unordered: bool = False,
    ) -> Stored:
        """Sends each point to `indices`, which `at` computes unless they are plain variables."""
        values, variables = source.tensor.values, source.variables
        kept = [variables.index(index.name) for index in indices if isinstance(index, core.Variable)]
        op = ops.ReduceOp(
            values.tensor_type(len(shape)),
            label,
            merge,
            source.tensor.value,
            variable_names(variables),
            [self.shape(extent) for extent in shape],
            keep=ir.DenseI64ArrayAttr.get(kept) if len(kept) == len(indices) else None,
            identity=None if identity is None else values.element.attribute(identity),
            unordered=unordered,
        )
        if where is not None:
            self._fill(op, op.where, variables, lambda point: [where(point)])
        if len(kept) < len(indices):
            self._fill(op, op.at, variables, at or (lambda point: [self.scalar(index, point) for index in indices]))
        if combine is not None:
            self._fill(op, op.combine, variables, lambda *given: [combine(*given)], [values.element.to_mlir()] * 2)
        return Stored(op.result, tuple(shape), values)

    def empty(self, shape: Sequence[Node], values: core.Values) -> Stored:
        value = ops.empty(values.tensor_type(len(shape)), [self.shape(extent) for extent in shape])
        return Stored(value, tuple(shape), values)

    def check(self, condition: ir.Value, message: str, *values: ir.Value) -> None:
        ops.assert_(condition, message, values)

    def add_return(self, results: Sequence[ir.Value], attributes: Sequence[dict[str, ir.Attribute]]) -> None:
        func.ReturnOp(results)
        self._result_types = [value.type for value in results]
        self._set_dictionaries("res_attrs", attributes)

    def finish(self) -> None:
        self._prologue_end.erase()
        type = ir.FunctionType.get([value.type for value in self.entry.arguments], self._result_types)
        self.function.attributes["function_type"] = ir.TypeAttr.get(type)
        self._set_dictionaries("arg_attrs", self.attributes)

    def _set_dictionaries(self, key: str, dictionaries: Sequence[dict[str, ir.Attribute]]) -> None:
        if dictionaries:
            self.function.attributes[key] = ir.ArrayAttr.get([ir.DictAttr.get(each) for each in dictionaries])


def _is_natural(node: Node) -> bool:
    form = linear(node)
    return form.constant >= 0 and all(
        factor > 0
        and (
            isinstance(term, core.Dimension | core.InputShape)
            or (isinstance(term, core.Argument) and term.is_size)
            or (isinstance(term, core.Apply) and term.operator == "max" and any(map(_is_natural, term.operands)))
        )
        for term, factor in form.terms.items()
    )


def strings(texts: Sequence[str]) -> ir.Attribute:
    return ir.ArrayAttr.get([ir.StringAttr.get(text) for text in texts])


def variable_names(variables: Sequence[str]) -> ir.Attribute:
    names: list[str] = []
    for variable in variables:
        name = public_name(variable)
        while name in names:
            name += "_"
        names.append(name)
    return strings(names)


def rank_variables(shape: Sequence[Node]) -> dict[str, Node]:
    """An iteration space over a whole tensor."""
    return {f"r{position}": extent for position, extent in enumerate(shape)}


def whole(tensor: Stored) -> Operand:
    return Operand(tensor, tuple(rank_variables(tensor.shape)))
