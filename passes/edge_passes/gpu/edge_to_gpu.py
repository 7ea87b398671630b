from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mlir import ir
from mlir.dialects import gpu

from edge_passes.base import Pass
from edge_passes.edge_to_sparse import replacing_program
from edge_passes.emit.builder import Val, as_index, create, integer, pointer, vector_of
from edge_passes.emit.launch import Switches
from edge_passes.emit.module import ENTRY, Frame, ModuleBuilder, Struct
from edge_passes.emit.translation import lower_function
from edge_passes.gpu.device import address_of
from edge_passes.gpu.kernels import DeviceModule
from edge_passes.gpu.program import DeviceProgramTranslator
from edge_passes.signature import Signature, read_signature
from edge_runtime.device_abi import Transfer


@dataclass(frozen=True)
class EdgeToGpu(Pass):
    """Emits a planned program as kernels in a `gpu.module` and the host code that launches them.

    The loops are those of `--edge-to-sparse`, and so is `elide-checks`. Each fiber goes to a thread or a
    warp, as its launch's mean degree decides at run time. Points that collide are folded by an atomic
    instruction or by compare-and-swap, and a sparse result is counted, scanned and filled. What
    `--edge-place-kernels` would mark gets the ordinary lowering, with copies on demand. The host reads
    `sparse_tensor` values, which `--edge-sparse-to-scf` lowers.
    """

    name = "edge-to-gpu"
    elide_checks: bool = True

    def run(self, module: ir.Module) -> None:
        signature = read_signature(module)
        with replacing_program(module) as (builder, entry, callees):
            self._emit(builder, callees, entry, signature)

    def _emit(
        self, builder: ModuleBuilder, callees: Sequence[ir.OpView], entry: ir.OpView, signature: Signature
    ) -> None:
        kernels = DeviceModule()
        for function in callees:
            lower_function(kernels, function)

        def program(context: Val) -> None:
            switches = Switches(self.elide_checks)
            DeviceProgramTranslator(Frame(builder, context), switches, kernels).function(entry, signature)

        functions = {
            "edge_host_program": program,
            "edge_gpu_alloc": lambda address: _allocate(Struct(builder, Transfer, address)),
            "edge_gpu_dealloc": lambda address: _deallocate(Struct(builder, Transfer, address)),
            "edge_gpu_memcpy": lambda address: _copy(Struct(builder, Transfer, address)),
        }
        for name, body in functions.items():
            builder.define(name, [pointer()], body)

        def start(context: Val) -> None:
            addresses = [builder.address_of(name, [pointer()]) for name in functions]
            builder.call("edge_run_with_device", context, *addresses, builder.string(kernels.texts))

        builder.define(ENTRY, [pointer()], start)
        kernels.move_into(builder.module)


def _bytes(transfer: Struct, field: str) -> ir.Value:
    buffer = transfer.array(field, integer(8)).memref
    return create("memref.view", [buffer, as_index(0), as_index(transfer.get("bytes"))]).value


def _allocate(transfer: Struct) -> None:
    buffer = gpu.AllocOp(vector_of(integer(8)), None, [], [as_index(transfer.get("bytes")).value], []).memref
    transfer.set("target", address_of(Val(buffer)))


def _deallocate(transfer: Struct) -> None:
    gpu.DeallocOp(None, [], _bytes(transfer, "target"))


def _copy(transfer: Struct) -> None:
    gpu.MemcpyOp(None, [], _bytes(transfer, "target"), _bytes(transfer, "source"))
