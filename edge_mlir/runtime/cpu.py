"""The `cpu` back end: compiles a module for the storage of the inputs that it gets, and makes the one native call."""

from __future__ import annotations

import ctypes
import functools
import json
import os
import signal
import threading
from collections.abc import Sequence
from ctypes import c_int64, c_void_p
from dataclasses import replace
from pathlib import Path

import numpy as np
from mlir import ir

import edge_runtime
from edge_dialect import Constant, EdgeError, create_context
from edge_mlir.backend import Operand, RunOptions
from edge_mlir.runtime import cache, handles, llvm
from edge_mlir.storage import Dense, Points, Rows, numpy_type
from edge_passes.base import Step, run_steps
from edge_passes.emit.module import ENTRY
from edge_passes.options import PipelineOptions
from edge_passes.ranges import MAX_EXTENT
from edge_passes.signature import Parameter, read_signature
from edge_runtime import abi

# Vectors and dense levels are used for shapes up to this, or up to this many times the inputs' points.
_SMALL_SHAPE, _SHAPE_PER_POINT = 1 << 25, 16
_MAX_THREADS = 1024


@functools.cache
def _openmp() -> ctypes.CDLL:
    # By default idle threads spin for 200 ms, which would slow whatever the caller runs next.
    library = ctypes.CDLL(str(llvm.openmp_library()))
    if "KMP_BLOCKTIME" not in os.environ:
        library.kmp_set_defaults(b"KMP_BLOCKTIME=2ms")
    return library


def translate(module: ir.Module) -> str:
    """A module of the LLVM dialect as LLVM IR."""
    from mlir.dialects.llvm import translate_module_to_llvmir

    return str(translate_module_to_llvmir(module.operation))


class _Compiled:
    """Machine code, and the formats in which it wants its arguments."""

    def __init__(self, payload: bytes, inputs: Sequence[Parameter], libraries: Sequence[Path]) -> None:
        formats, _, code = payload.partition(b"\n")
        self.types = [replace(p.as_tensor, format=f) for p, f in zip(inputs, json.loads(formats), strict=True)]
        self._object = llvm.LoadedObject(code, libraries)
        self.entry = c_void_p(self._object.address_of(ENTRY))


class CpuExecutable:
    def __init__(self, module: ir.Module, options: PipelineOptions) -> None:
        with module.context:
            self._signature = read_signature(module)
        # Each compile reads its own copy into its own context, so that threads need not share one.
        self._source, self._options = cache.bytecode_of(module), options
        self._compiled: dict[PipelineOptions, _Compiled] = {}
        self._compiling = threading.Lock()

    def __call__(self, arguments: Sequence[Operand | Constant], options: RunOptions) -> list[Operand]:
        types = [parameter.as_tensor for parameter in self._signature.inputs]
        operands = [
            argument
            if isinstance(argument, Operand)
            else Operand((), Dense(np.array(argument, numpy_type(type.element))))
            for argument, type in zip(arguments, types, strict=True)
        ]
        given = zip(arguments, self._signature.inputs, strict=True)
        sizes = [size for size, parameter in given if parameter.kind == "size" and isinstance(size, int)]
        widest = max((size for operand in operands for size in operand.shape), default=0)
        if (largest := max([widest, *sizes])) > MAX_EXTENT:
            raise EdgeError(f"a shape of {largest} is past the limit of {MAX_EXTENT}")
        limit = min(max(_SMALL_SHAPE, _SHAPE_PER_POINT * sum(map(_stored_points, operands))), 2**31 - 2)
        attempts = [replace(self._options, hypersparse=True)]
        if widest <= limit and not self._options.hypersparse:
            attempts.insert(0, self._options)
        for attempt in attempts:
            offered = tuple(
                handles.offered_format(o, t, attempt.hypersparse) for o, t in zip(operands, types, strict=True)
            )
            results = self._run(self._compile(replace(attempt, inputs=offered)), operands, options, limit)
            if results is not None:
                return results
        raise EdgeError("a tensor is too large for the format that it was given")

    def planning_steps(self, options: PipelineOptions) -> list[Step]:
        from edge_passes.pipelines import to_planned

        return to_planned(options)

    def lowering_steps(self, options: PipelineOptions) -> list[Step]:
        from edge_passes.pipelines import lower

        return lower(options)

    def translate(self, module: ir.Module) -> str:
        return translate(module)

    def libraries(self) -> list[Path]:
        _openmp()
        return [edge_runtime.library_path(), llvm.openmp_library()]

    def _compile(self, options: PipelineOptions) -> _Compiled:
        if options not in self._compiled:
            with self._compiling:
                if options not in self._compiled:
                    key = cache.key_of(type(self).__name__, self._source, options, llvm.host_processor())
                    payload = cache.load(key)
                    if payload is None:
                        cache.store(key, payload := self._generate(options))
                    self._compiled[options] = _Compiled(payload, self._signature.inputs, self.libraries())
        return self._compiled[options]

    def _generate(self, options: PipelineOptions) -> bytes:
        with create_context():
            module = ir.Module.parse(self._source)
            run_steps(self.planning_steps(options), module)
            formats = [parameter.as_tensor.format or "scalar" for parameter in read_signature(module).inputs]
            run_steps(self.lowering_steps(options), module)
            return json.dumps(formats).encode() + b"\n" + llvm.compile_object(self.translate(module))

    def _run(
        self, compiled: _Compiled, operands: list[Operand], options: RunOptions, width_limit: int
    ) -> list[Operand] | None:
        """The results, or None if the data needs the general code."""
        runtime, outputs = handles.library(), self._signature.results
        borrowed = [handles.borrow(operand, type) for operand, type in zip(operands, compiled.types, strict=True)]
        arguments = (c_void_p * len(borrowed))(*(handle.address for handle in borrowed))
        results = (c_void_p * len(outputs))()
        context = abi.Context.from_buffer(ctypes.create_string_buffer(runtime.edge_context_bytes()))
        context.arguments, context.results = ctypes.addressof(arguments), ctypes.addressof(results)
        context.threads = min(options.threads or len(os.sched_getaffinity(0)), _MAX_THREADS)
        context.max_generations = -1 if options.max_generations is None else min(options.max_generations, 2**63 - 1)
        context.width_limit, context.observer = width_limit, options.observer
        # Python runs its handlers on the main thread, and only between bytecodes, so the runtime must listen itself.
        on_main_thread = threading.current_thread() is threading.main_thread()
        context.watches_interrupts = on_main_thread and callable(signal.getsignal(signal.SIGINT))
        try:
            runtime.edge_run(ctypes.byref(context), compiled.entry, c_int64(len(outputs)))
        finally:
            owned = [handles.Handle(address) for address in results if address and context.status == abi.Status.DONE]
        if context.status == abi.Status.INTERRUPTED:
            raise KeyboardInterrupt
        if context.status == abi.Status.FAILED:
            raise EdgeError(context.message.decode(errors="replace"))
        if context.status == abi.Status.NEEDS_GENERAL_CODE:
            return None
        return [handles.adopt(handle, result.as_tensor) for handle, result in zip(owned, outputs, strict=True)]


def _stored_points(operand: Operand) -> int:
    storage = operand.storage
    if isinstance(storage, Rows):
        return len(storage.columns) + len(storage.offsets)
    return len(storage.coordinates[0]) if isinstance(storage, Points) else storage.values.size
