"""Lowers a program's function for a device. Its tensors stay there until an op on the host needs them."""

from __future__ import annotations

from collections.abc import Sequence

from mlir import ir

from edge_dialect import TensorType, ops
from edge_passes.emit.builder import Val, as_val, choose
from edge_passes.emit.launch import Switches
from edge_passes.emit.module import Frame
from edge_passes.emit.program import ProgramTranslator, _format, _is_counted
from edge_passes.expr import Site
from edge_passes.gpu import derived
from edge_passes.gpu.device import Device
from edge_passes.gpu.kernels import DeviceModule
from edge_passes.gpu.launch import Launcher
from edge_passes.gpu.placement import why_not_resident, why_not_written, why_on_host
from edge_passes.kernel import Kernel
from edge_passes.lifting import site_of
from edge_passes.rewriting import is_available, walk


class DeviceProgramTranslator(ProgramTranslator):
    def __init__(self, frame: Frame, switches: Switches, kernels: DeviceModule) -> None:
        super().__init__(frame, switches)
        self._kernels = kernels

    def block(self, block: ir.Block, arguments: Sequence[Val] = ()) -> list[Val]:
        if block.owner.operation.name == "func.func":
            arguments = list(map(self._wrapped, block.arguments, arguments))
        results = super().block(block, arguments)
        self.frame.runtime("edge_device_check")
        return results

    def op(self, op: ir.OpView) -> list[Val]:
        if _runs_on_host(op):
            return self._on_host(op)
        if isinstance(op, ops.AssertOp):
            self.frame.runtime("edge_device_check")
        if not isinstance(op, _DERIVED) or not any(map(_is_counted, (*op.operands, *op.results))):
            return super().op(op)
        launcher = self._launcher(site_of(op.location, self.label), self.lowered)
        if isinstance(op, ops.EmptyOp):
            return [launcher.device.create(_format(op.result), [*map(self.operand, op.shape)])]
        tensor, *others = op.operands
        if isinstance(op, ops.OccupancyOp):
            return [launcher.occupancy(tensor)]
        if isinstance(op, ops.ReadOp):
            return launcher.launch(derived.element(tensor, others))
        if isinstance(op, ops.ConvertOp):
            return launcher.launch(derived.copy(tensor, launcher.shape(tensor), _format(op.result).type))
        comparison = derived.has_other_point(tensor, others[0], launcher.shape(tensor))
        same_size = launcher.occupancy(tensor).eq(launcher.occupancy(others[0]))
        return [choose(same_size, lambda: ~launcher.launch(comparison)[0], lambda: as_val(False))]

    def _launcher(self, site: Site, lowered: dict[ir.Value, Val]) -> Launcher:
        device = Device(self.frame, self._kernels, self.frame.site(site))
        return Launcher(device, lowered, self._switches.elides_checks)

    def _launch(self, op: ir.OpView, kernel: Kernel, lowered: dict[ir.Value, Val], base: Val | None) -> list[Val]:
        return self._launcher(kernel.site, lowered).launch(kernel, base)

    def _release(self, handle: Val) -> None:
        self.frame.runtime("edge_device_release", handle)

    def _own(self, value: ir.Value, op: ir.OpView, site: Val, may_share: bool = False) -> Val:
        return self.frame.handle_from("edge_device_own", site, self._take(value, op, may_share))

    def _boxed(self, value: ir.Value, lowered: Val, site: Val) -> Val:
        if _is_counted(value):
            return self.frame.handle_from("edge_device_unwrap", lowered)
        return super()._boxed(value, lowered, site)

    def _wrapped(self, value: ir.Value, lowered: Val) -> Val:
        if not _is_counted(value):
            return lowered
        type = self.frame.module.descriptor(_format(value).descriptor)
        return self.frame.handle_from("edge_device_wrap", type, lowered)

    def _on_host(self, op: ir.OpView) -> list[Val]:
        """The ordinary lowering, on the host's copies. It takes over those whose last user this is."""
        host = ProgramTranslator(self.frame, self._switches)
        host.lowered = dict(self.lowered)
        dying = host._dying[op.operation] = self._dying.pop(op.operation, [])
        used = (value for inner in (op, *walk(op, into_einsums=True)) for value in inner.operands)
        for tensor in dict.fromkeys(value for value in used if _is_counted(value) and is_available(value, op)):
            fetch = "edge_device_unwrap" if tensor in dying else "edge_to_host"
            host.lowered[tensor] = self.frame.handle_from(fetch, self.lowered[tensor])
        results = host.op(op)
        for tensor in dying:
            host._release(host.lowered[tensor])
        return list(map(self._wrapped, op.results, results))


_DERIVED = (ops.EmptyOp, ops.OccupancyOp, ops.ReadOp, ops.ConvertOp, ops.EqualOp)


def _runs_on_host(op: ir.OpView) -> bool:
    if isinstance(op, ops.KernelOp):
        return bool(why_on_host(Kernel.of(op)))
    if isinstance(op, _DERIVED):
        types = [TensorType.from_mlir(value.type) for value in (*op.operands, *op.results) if _is_counted(value)]
        return bool(why_not_resident(types) or any(map(why_not_written, types)))
    return isinstance(op, ops.PopulateOp | ops.AppendOp | ops.LeastOp)
