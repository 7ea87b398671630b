"""The `gpu-sim` and `cuda` back ends. Both compile the `gpu` stage, and call it as `cpu` does."""

from __future__ import annotations

import contextlib
import ctypes
import weakref
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mlir import ir

from edge_dialect import Constant, EdgeError
from edge_mlir.backend import Operand, RunOptions
from edge_mlir.runtime import gpu_driver, handles
from edge_mlir.runtime.cpu import CpuExecutable, _Compiled
from edge_passes.base import Step
from edge_passes.options import PipelineOptions
from edge_runtime.device_abi import Statistics

_LOAD, _UNLOAD = "edge_kernels_load", "edge_kernels_unload"


class SimulatedExecutable(CpuExecutable):
    def planning_steps(self, options: PipelineOptions) -> list[Step]:
        from edge_passes.pipelines import to_placed

        return to_placed(options)

    def lowering_steps(self, options: PipelineOptions) -> list[Step]:
        from edge_passes.pipelines import lower_for_simulator

        return lower_for_simulator(options)


def simulator_statistics() -> Statistics:
    """What the simulated device has done in this process so far."""
    locate = handles.library()["edge_simulator_statistics"]
    locate.restype = ctypes.POINTER(Statistics)
    return Statistics.from_buffer_copy(locate().contents)


class CudaExecutable(SimulatedExecutable):
    """Raises `EdgeError` at once if there is no driver or no device."""

    def __init__(self, module: ir.Module, options: PipelineOptions) -> None:
        self._driver, self._wrappers = gpu_driver.open_driver(), gpu_driver.wrapper_library()
        super().__init__(module, replace(options, gpu_arch=self._driver.architecture))
        self._loaded: set[_Compiled] = set()

    def lowering_steps(self, options: PipelineOptions) -> list[Step]:
        from edge_passes.pipelines import lower_for_cuda

        return lower_for_cuda(options)

    def translate(self, module: ir.Module) -> str:
        # Upstream leaves them to a constructor and a destructor, which the loader of objects does not run.
        return gpu_driver.with_public(super().translate(module), [_LOAD, _UNLOAD])

    def libraries(self) -> list[Path]:
        return [*super().libraries(), self._wrappers]

    def __call__(self, arguments: Sequence[Operand | Constant], options: RunOptions) -> list[Operand]:
        with self._driver.current():
            return super().__call__(arguments, options)

    def _compile(self, options: PipelineOptions) -> _Compiled:
        compiled = super()._compile(options)
        with self._compiling:
            if compiled not in self._loaded:
                _call(compiled, _LOAD)
                self._loaded.add(compiled)
                weakref.finalize(self, _unload, self._driver, compiled).atexit = False
        return compiled


def _call(compiled: _Compiled, function: str) -> None:
    ctypes.CFUNCTYPE(None)(compiled._object.address_of(function))()


def _unload(driver: gpu_driver.Driver, compiled: _Compiled) -> None:
    with contextlib.suppress(EdgeError), driver.current():
        _call(compiled, _UNLOAD)
