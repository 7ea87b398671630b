"""Lowers a program's function: its cascades, its ops on whole tensors, and who owns each tensor.

Each tensor value holds one reference, which its last user releases or takes over. An update that gets the
only reference works in place, and any other gets a copy.
"""

from __future__ import annotations

from collections.abc import Sequence

from mlir import ir

from edge_dialect import TensorType, ops
from edge_passes.emit.arithmetic import differs
from edge_passes.emit.builder import Val, as_val, const, integer, iterate, on_stack, when
from edge_passes.emit.launch import Launcher, Switches
from edge_passes.emit.module import Frame
from edge_passes.emit.populate import launch_populate
from edge_passes.emit.profile import Profiler
from edge_passes.emit.translation import Translator
from edge_passes.formats import Format, format_of
from edge_passes.formats.heap import Heap
from edge_passes.formats.scalar import Scalar
from edge_passes.kernel import Kernel
from edge_passes.lifting import site_of
from edge_passes.rewriting import ancestor_in, block_of, last_user
from edge_passes.shapes import shape_of
from edge_passes.signature import Signature


def _format(tensor: ir.Value) -> Format:
    return format_of(TensorType.from_mlir(tensor.type))


def _is_counted(value: ir.Value) -> bool:
    return TensorType.matches(value.type) and not isinstance(_format(value), Scalar)


class ProgramTranslator(Translator):
    def __init__(self, frame: Frame, switches: Switches) -> None:
        super().__init__(frame, {}, "the program")
        self._switches = switches
        self._profiler: Profiler | None = None
        # The tensors that each op is the last to use, and that it has not taken over.
        self._dying: dict[ir.Operation, list[ir.Value]] = {}

    def function(self, function: ir.OpView, signature: Signature) -> None:
        entry = function.regions[0].blocks[0]
        self._profiler = Profiler(self.frame, function) if self._switches.profiles else None
        arguments = []
        for position, parameter in enumerate(signature.inputs):
            type = parameter.type
            format = format_of(type) if isinstance(type, TensorType) else Scalar(TensorType(0, type, type.zero))
            handle = self.frame.handle_from("edge_argument", position, self.frame.module.descriptor(format.descriptor))
            arguments.append(format.unbox(self.frame, handle) if isinstance(format, Scalar) else handle)
        results = self.block(entry, arguments)
        self.frame.runtime("edge_check")
        returned = entry.operations[len(entry.operations) - 1].operands
        for position, (result, value, parameter) in enumerate(zip(results, returned, signature.results, strict=True)):
            site = self.frame.site(site_of(value.location, parameter.name))
            self.frame.runtime("edge_return", site, position, self._boxed(value, result, site))

    def block(self, block: ir.Block, arguments: Sequence[Val] = ()) -> list[Val]:
        self._adopt(list(block.arguments), arguments)
        *body, terminator = block.operations
        for op in body:
            with op.location:
                lowered = self._profiler.measure(op, self.op) if self._profiler else self.op(op)
                self._adopt(list(op.results), lowered)
                for value in self._dying.pop(op.operation, ()):
                    self._release(self.lowered[value])
        results = [self._take(operand, terminator) for operand in terminator.operands]
        for value in self._dying.pop(terminator.operation, ()):
            self._release(self.lowered[value])
        return results

    def _release(self, handle: Val) -> None:
        self.frame.runtime("edge_release", handle)

    def _adopt(self, defined: list[ir.Value], lowered: Sequence[Val]) -> None:
        self.lowered.update(zip(defined, lowered, strict=True))
        for value in filter(_is_counted, defined):
            if (user := last_user(value)) is not None:
                self._dying.setdefault(user.operation, []).append(value)
            else:
                self._release(self.lowered[value])

    def _take(self, value: ir.Value, op: ir.OpView, may_share: bool = False) -> Val:
        """The value with a reference for `op` to consume. With `may_share`, its other uses there do not mind."""
        if _is_counted(value):
            dying, block = self._dying.get(op.operation, []), block_of(value)
            uses = sum(ancestor_in(block, use.owner.operation.opview) == op for use in value.uses)
            if value in dying and (uses == 1 or may_share):
                dying.remove(value)
            else:
                self.frame.module.call("edge_retain", self.lowered[value])
        return self.operand(value)

    def _own(self, value: ir.Value, op: ir.OpView, site: Val, may_share: bool = False) -> Val:
        return self.frame.handle_from("edge_own", site, self._take(value, op, may_share))

    def _boxed(self, value: ir.Value, lowered: Val, site: Val) -> Val:
        format = _format(value)
        return format.box(self.frame, site, lowered) if isinstance(format, Scalar) else lowered

    def op(self, op: ir.OpView) -> list[Val]:
        frame = self.frame
        match op:
            case ops.KernelOp():
                return self._kernel(op)
            case ops.PopulateOp():
                return launch_populate(frame, self.lowered, self._switches, op, shape_of(op.input))
            case ops.CascadeOp():
                return self._cascade(op)
            case ops.OccupancyOp():
                return [_format(op.tensor).occupancy(frame, self.operand(op.tensor))]
            case ops.DimOp():
                return [_format(op.tensor).size(frame, self.operand(op.tensor), op.position.value)]
            case ops.EqualOp():
                operands, format = [self.operand(op.lhs), self.operand(op.rhs)], _format(op.lhs)
                if isinstance(format, Scalar):
                    return [~differs(operands[0], operands[1], format.type.element)]
                return [frame.module.call_for(integer(), "edge_equal", frame.context, *operands).ne(0)]
            case ops.AssertOp():
                shown = [*map(self.operand, op.values), *[const(0)] * 3][:3]
                with when(~self.operand(op.condition)):
                    message = frame.module.string(site_of(op.location, "").place + op.message.value)
                    frame.runtime("edge_fail", message, len(op.values), *shown)
                return []
            case ops.EmptyOp() | ops.ConvertOp() | ops.LeastOp() | ops.AppendOp():
                return [self._tensor(op, _format(op.result), frame.site(site_of(op.location, self.label)))]
        return super().op(op)

    def _tensor(self, op: ir.OpView, format: Format, site: Val) -> Val:
        frame = self.frame
        if isinstance(op, ops.EmptyOp):
            return format.create(frame, site, [*map(self.operand, op.shape)])
        if isinstance(op, ops.ConvertOp):
            return frame.handle_from(
                "edge_convert", site, self.operand(op.input), frame.module.descriptor(format.descriptor)
            )
        if isinstance(op, ops.LeastOp):
            keys, heap = self.operand(op.keys), _format(op.keys)
            assert isinstance(heap, Heap)
            marks = format.create(frame, site, [heap.size(frame, keys, 0)])
            heap.mark_least(frame, keys, None if op.bound is None else self.operand(op.bound), marks)
            return marks
        slice = self._boxed(op.slice, self.operand(op.slice), site)
        generation = on_stack([*map(self.operand, op.generation)])
        history = frame.handle_from("edge_append", site, self._own(op.history, op, site), generation, slice)
        if not _is_counted(op.slice):
            frame.runtime("edge_release", slice)
        return history

    def _kernel(self, op: ops.KernelOp) -> list[Val]:
        kernel, base = Kernel.of(op), None
        if kernel.base is not None:
            # A point may be read just before it is overwritten, but no other point may be read.
            in_step = kernel.combine is None and len(kernel.variables) == 1
            may_share = in_step and all(read.coordinates == kernel.coordinates for read in kernel.reads_of(kernel.base))
            base = self._own(kernel.base, op, self.frame.site(kernel.site), may_share)
            if may_share:
                return self._launch(op, kernel, {**self.lowered, kernel.base: base}, base)
        return self._launch(op, kernel, self.lowered, base)

    def _launch(self, op: ir.OpView, kernel: Kernel, lowered: dict[ir.Value, Val], base: Val | None) -> list[Val]:
        return Launcher(self.frame, lowered, self._switches, kernel).launch(base, self._dying.get(op.operation, ()))

    def _cascade(self, op: ops.CascadeOp) -> list[Val]:
        place, step = site_of(op.location, "").place, self.operand(op.step)
        limit = f"{place}the cascade over {op.label.value} has not stopped within the limit of {{}} generations"

        def generation(_: Val, finished: Val, counter: Val, *carried: Val) -> list[Val]:
            self.frame.runtime("edge_begin_generation", self.frame.module.string(limit), finished)
            if self._profiler:
                self._profiler.finished[op.operation] = finished
            stop, *following = self.block(op.body.blocks[0], [counter, *carried])
            return [stop, finished + 1, counter + step, *following]

        skip = as_val(False) if op.skip is None else self.operand(op.skip)
        initial = [skip, const(0), self.operand(op.start), *(self._take(value, op) for value in op.inits)]
        return iterate(initial, lambda stop, *_: ~stop, generation)[2:]
