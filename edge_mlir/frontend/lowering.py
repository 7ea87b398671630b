"""Builds the IR of a program in core form, statement by statement."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from mlir import ir
from mlir.passmanager import PassManager

from edge_dialect import CompileError, ScalarType, ops
from edge_mlir.frontend import arithmetic, core, interface, moments
from edge_mlir.frontend.builder import Builder, Stored, whole
from edge_mlir.frontend.diagnostics import SourceError, SourceText
from edge_mlir.frontend.einsums import EinsumBuilder
from edge_mlir.frontend.generations import Generations
from edge_mlir.frontend.linear import linear, substitute
from edge_mlir.frontend.maps import Lowering
from edge_mlir.frontend.overlaps import Overlaps
from edge_mlir.frontend.reduces import Reduces
from edge_mlir.frontend.scalars import Scalars
from edge_mlir.frontend.tree import Node


class TypeWidened(Exception):
    """A later write needs a wider type for an undeclared tensor than its first one did."""

    def __init__(self, name: str, type: ScalarType) -> None:
        super().__init__(name, type)
        self.name = name
        self.type = type


def lower(
    program: core.Program,
    source: SourceText,
    outputs: Sequence[str] | None,
    history: Sequence[str],
    widened: dict[str, ScalarType],
) -> ir.Module:
    """In the current context. `widened` has the types that earlier attempts found for undeclared tensors."""
    with ir.Location.file(source.filename.encode(errors="replace").decode(), 1, 1):
        module = ir.Module.create()
        _Statements(program, source, module, widened).run(outputs, history)
        try:
            module.operation.verify()
        except ir.MLIRError as error:
            diagnostic = error.error_diagnostics[0]
            raise CompileError(diagnostic.location, f"this cannot be compiled: {diagnostic.message}") from None
        # The passes tell equal extents by their being one value. This also drops what nothing uses.
        PassManager.parse("builtin.module(cse)").run(module.operation)
    return module


def _natural(einsum: core.Einsum, builder: EinsumBuilder) -> Stored:
    """Builds the Einsum once for what it holds alone. Nothing uses those ops, so they are dropped."""
    return builder.written(replace(einsum, populate=None), None).piece.tensor


class _Statements:
    def __init__(
        self, program: core.Program, source: SourceText, module: ir.Module, widened: dict[str, ScalarType]
    ) -> None:
        self.builder = Builder(source, module, lambda value: self.generations.loop_value(value))
        self.generations: Generations = Generations(self.builder)
        self.lowering = Lowering(program, self.builder, self.generations)
        self.overlaps = Overlaps(source)
        self.widened = widened

    def run(self, outputs: Sequence[str] | None, history: Sequence[str]) -> None:
        program = self.lowering.program
        for tensor in program.tensors.values():
            self.overlaps.prove(tensor)
        with ir.InsertionPoint(self.builder.entry):
            interface.add_inputs(self.lowering)
            self._statements(program.body)
            results, attributes = interface.build_results(self.lowering, outputs, history)
            interface.add_unread_inputs(self.lowering)
            interface.bind_sets(self.lowering)
            # The return goes in first, so that it follows when the cascades' drafts are replaced.
            self.builder.add_return(results, attributes)
            self.generations.finish()
        self.builder.finish()

    def _statements(self, statements: Sequence[core.Einsum | core.Loop]) -> None:
        for statement in statements:
            with self.builder.at(statement.span):
                try:
                    if isinstance(statement, core.Loop):
                        self._loop(statement)
                    else:
                        self._einsum(statement)
                except arithmetic.OperandError as error:
                    raise SourceError(statement.span, str(error)) from None

    def _einsum(self, einsum: core.Einsum) -> None:
        tensor = einsum.tensor
        if tensor.host is not None and tensor.host[1]:
            tensor.values = tensor.values or tensor.host[0].values
        builder = EinsumBuilder(self.lowering, einsum)
        if tensor.values is None and tensor.name in self.widened:
            tensor.values = builder.inferred(self.widened[tensor.name], [whole(_natural(einsum, builder))])
        is_inferred = not tensor.is_declared and not (tensor.host and tensor.host[1])
        if is_inferred and tensor.values is not None:
            self._check_width(einsum, builder, tensor.values.element)
        written = builder.written(einsum, tensor.values)
        tensor.values = written.piece.tensor.values
        for rank, extent in zip(tensor.ordinary[::-1], written.piece.tensor.shape[::-1], strict=False):
            tensor.shape[rank] = tensor.shape[rank] or extent
        self.overlaps.check(einsum, builder)
        self.generations.write(tensor, written)

    def _check_width(self, einsum: core.Einsum, builder: EinsumBuilder, type: ScalarType) -> None:
        natural = _natural(einsum, builder).values.element
        if (wider := arithmetic.widest(natural, type)) != type:
            raise TypeWidened(einsum.tensor.name, wider)

    def _scalars(self, node: Node, loop: core.Loop) -> tuple[Scalars, Node]:
        value, predicates = (node.value, node.predicates) if isinstance(node, core.Restricted) else (node, ())
        return Reduces(self.lowering, f"<>_{loop.name}", [value], predicates).scalars({}), value

    def _test(self, node: Node, loop: core.Loop) -> ir.Value:
        scalars, value = self._scalars(node, loop)
        return scalars.truth(value)

    def _integer(self, node: Node, loop: core.Loop) -> ir.Value:
        scalars, value = self._scalars(node, loop)
        return scalars.coordinate(value)

    def _loop(self, loop: core.Loop) -> None:
        start, step = self._integer(loop.start, loop), self._integer(loop.step, loop)
        if linear(loop.step).terms:
            is_positive = arithmetic.compare(">", step, arithmetic.constant(0))
            self.builder.check(is_positive, "a cascade's step must be positive, but is {}", step)
        skips = [ops.not_(self._test(guard, loop)) for guard in loop.guards]
        with self.generations.cascade(loop, start, step) as frame:
            condition = loop.condition
            if not loop.tests_after:
                tested = core.tensors_read(condition)
                self.generations.carried |= {tensor for tensor in tested if moments.writes_in(loop, tensor)}
                with self.generations.before(frame):
                    skips.append(self._test(substitute(condition, loop.counter, moments.start_of(loop)), loop))
                condition = substitute(condition, loop.counter, moments.stepped(loop, loop.counter))
            with self.generations.before(frame):
                for skip in skips:
                    frame.skip = skip if frame.skip is None else ops.or_(frame.skip, skip)
            self._statements(loop.body)
            frame.stop = self._test(condition, loop)
