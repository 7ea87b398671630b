"""`backend="sparsifier"`: `--edge-to-linalg`, then upstream's sparsifier and JIT."""

from __future__ import annotations

import contextlib
import ctypes
import itertools
import os
import signal
import threading
from collections.abc import Iterator, Sequence

import numpy as np
from mlir import ir
from mlir.execution_engine import ExecutionEngine

from edge_dialect import Constant, EdgeError, ScalarType, TensorType, create_context
from edge_mlir.backend import Operand, RunOptions
from edge_mlir.runtime.llvm import openmp_library
from edge_mlir.runtime.sparsifier_buffers import HOST_FUNCTIONS, Call, passed, result_words
from edge_mlir.storage import numpy_type
from edge_passes.base import run_steps
from edge_passes.options import PipelineOptions
from edge_passes.signature import entry_function, read_signature
from edge_passes.upstream.layouts import Layout
from edge_passes.upstream.to_linalg import lower_to_linalg
from edge_passes.upstream.to_llvm import OUT_OF_MEMORY, may_run_in_parallel, steps_to_llvm

_ENTRY = "edge_program"
# Up to this size, an offset for each row of a result is no burden.
_MAX_ROWS = 1 << 26


class SparsifierExecutable:
    """Upstream's types carry the storage, so there is one compilation for each mix of input layouts."""

    def __init__(self, module: ir.Module, options: PipelineOptions) -> None:
        self._text = module.operation.get_asm(enable_debug_info=True)
        with module.context:
            self._signature = read_signature(module)
        self._hypersparse = options.hypersparse
        self._compiled: dict[object, _Compiled] = {}
        self._compiling = threading.Lock()

    def __call__(self, arguments: Sequence[Operand | Constant], options: RunOptions) -> list[Operand]:
        layouts: dict[int, Layout] = {}
        words: list[list[int]] = []
        hypersparse = self._hypersparse
        for position, (input, argument) in enumerate(zip(self._signature.inputs, arguments, strict=True)):
            if isinstance(input.type, TensorType):
                tensor = passed(argument, input.type)
                layouts[position] = tensor.layout
                words += tensor.arguments
                hypersparse |= max(argument.shape, default=0) > _MAX_ROWS
            else:
                words.append([_word(argument, input.type)])
        key = (*layouts.values(), hypersparse)
        with self._compiling:
            if key not in self._compiled:
                self._compiled[key] = _Compiled(self._text, layouts, hypersparse)
        types = [result.tensor_type for result in self._signature.results]
        return self._compiled[key].run(words, types, options.threads or len(os.sched_getaffinity(0)))


def _word(value: Constant, type: ScalarType) -> int:
    """A word that starts with the value's bytes."""
    return int.from_bytes(np.array(value, numpy_type(type)).tobytes()[:8], "little")


@contextlib.contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Native code calls back for memory, and a KeyboardInterrupt raised in a callback would be lost."""
    if threading.current_thread() is not threading.main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        yield
        return
    received: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if received:
            signal.raise_signal(signal.SIGINT)


class _Compiled:
    def __init__(self, text: str, layouts: dict[int, Layout], hypersparse: bool) -> None:
        with create_context(), ir.Location.unknown():
            module = ir.Module.parse(text)
            self._results = lower_to_linalg(module, layouts, hypersparse)
            entry_function(module).sym_name = ir.StringAttr.get(_ENTRY)
            run_steps(steps_to_llvm(may_run_in_parallel(module)), module)
            openmp = str(openmp_library())
            self._set_threads = ctypes.CDLL(openmp).omp_set_num_threads
            self._engine = ExecutionEngine(module, opt_level=3, shared_libs=[openmp])
        for name, function in HOST_FUNCTIONS.items():
            self._engine.raw_register_runtime(name, ctypes.cast(function, ctypes.c_void_p))
        self._entry = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self._engine.raw_lookup(_ENTRY))

    def run(self, arguments: list[list[int]], types: list[TensorType], threads: int) -> list[Operand]:
        """Calls the packed entry point, which takes the address of each argument and then of the results."""
        results = list(zip(self._results, types, strict=True))
        slots = [*arguments, [0] * sum(result_words(layout, type.rank) for layout, type in results)]
        frame = np.array([word for slot in slots for word in slot], np.uint64)
        starts = [0, *itertools.accumulate(map(len, arguments))]
        addresses = np.array([frame.ctypes.data + frame.itemsize * start for start in starts], np.uint64)
        self._set_threads(threads)
        with contextlib.closing(Call()) as call, _interrupts_deferred():
            self._entry(addresses.ctypes.data)
            if call.failure == OUT_OF_MEMORY:
                raise EdgeError(f"the sparsifier's code needs more than {call.limit:,} bytes, half of the memory")
            if call.failure is not None:
                raise EdgeError(call.failure)
            words = iter(frame[starts[-1] :].tolist())
            return [call.result(words, layout, type) for layout, type in results]
