"""The back ends by name. Each is imported when it is first chosen."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mlir import ir

    from edge_mlir.backend import Executable
    from edge_passes.options import PipelineOptions

# A callable from a module of the edge stage, which it leaves unchanged, and the options to an `Executable`.
BACKENDS = {
    "cpu": "edge_mlir.runtime.cpu.CpuExecutable",
    "reference": "edge_mlir.reference.ReferenceExecutable",
    "sparsifier": "edge_mlir.runtime.sparsifier.SparsifierExecutable",
    "cuda": "edge_mlir.runtime.gpu.CudaExecutable",
    "gpu-sim": "edge_mlir.runtime.gpu.SimulatedExecutable",
}


def make_executable(backend: str, module: ir.Module, options: PipelineOptions) -> Executable:
    home, _, name = BACKENDS[backend].rpartition(".")
    executable: Executable = getattr(import_module(home), name)(module, options)
    return executable
