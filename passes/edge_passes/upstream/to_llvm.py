"""From the output of `--edge-to-linalg` to the LLVM dialect, by upstream's passes and three repairs.

The result calls its host for memory, and reports a failed assertion to it instead of aborting.
"""

from __future__ import annotations

from dataclasses import dataclass

from mlir import ir
from mlir.dialects import arith, cf, linalg, llvm, memref

from edge_passes.base import Pass, Step
from edge_passes.rewriting import after, ancestors, walk

# void *allocate(size_t), void release(void *) and void report(const char *), which the host defines.
ALLOCATE = "_mlir_memref_to_llvm_alloc"
RELEASE = "_mlir_memref_to_llvm_free"
REPORT = "edge_report_failure"
OUT_OF_MEMORY = "out of memory"


def steps_to_llvm(parallel: bool) -> list[Step]:
    strategy = "dense-outer-loop" if parallel else "none"
    return [
        "func.func(linalg-generalize-named-ops)",
        f"sparsification-and-bufferization{{parallelization-strategy={strategy}}}",
        "sparse-storage-specifier-to-llvm,func.func(canonicalize,convert-linalg-to-loops),inline",
        "func.func(expand-realloc),expand-strided-metadata,lower-affine,canonicalize,cse",
        WidenBooleanBuffers(),
        CheckAllocations(),
        "convert-scf-to-openmp,canonicalize,convert-scf-to-cf",
        "finalize-memref-to-llvm{use-generic-functions},convert-math-to-llvm,convert-math-to-libm",
        "convert-openmp-to-llvm,convert-to-llvm,reconcile-unrealized-casts",
        ReturnOnFailure(),
    ]


def may_run_in_parallel(module: ir.Module) -> bool:
    """Upstream shares out an outermost reduction too, and a thread cannot return from a failed assertion."""
    for op in walk(module):
        if isinstance(op, cf.AssertOp) and any(isinstance(outer, linalg.GenericOp) for outer in ancestors(op)):
            return False
        if isinstance(op, linalg.GenericOp) and any("reduction" in str(i) for i in list(op.iterator_types)[:1]):
            return False
    return True


@dataclass(frozen=True)
class WidenBooleanBuffers(Pass):
    """Retypes the sparsifier's `memref<?xi1>` workspaces to bytes, since lowering a load of `i1` aborts."""

    name = "edge-widen-boolean-buffers"

    def run(self, module: ir.Module) -> None:
        bit, byte = ir.IntegerType.get_signless(1), ir.IntegerType.get_signless(8)
        for op in walk(module):
            if isinstance(op, memref.StoreOp) and op.value.type == bit:
                op.operands[0] = arith.extui(byte, op.value, ip=ir.InsertionPoint(op))
            elif isinstance(op, memref.LoadOp) and op.result.type == bit:
                op.result.set_type(byte)
                narrow = arith.TruncIOp(bit, op.result, ip=after(op))
                op.result.replace_all_uses_except(narrow.result, narrow.operation)
            for value in op.results:
                if isinstance(value.type, ir.MemRefType) and value.type.element_type == bit:
                    value.set_type(ir.MemRefType.get(value.type.shape, byte))


@dataclass(frozen=True)
class CheckAllocations(Pass):
    """Asserts that each allocation has a size that can be counted in bytes, and that it succeeds."""

    name = "edge-check-allocations"

    def run(self, module: ir.Module) -> None:
        index, word, real = ir.IndexType.get(), ir.IntegerType.get_signless(64), ir.F64Type.get()
        for op in [op for op in walk(module) if isinstance(op, memref.AllocOp)]:
            with ir.InsertionPoint(op):
                count = arith.constant(real, 1.0)
                for size in op.dynamicSizes:
                    count = arith.mulf(count, arith.uitofp(real, arith.index_cast(word, size)))
                cf.assert_(arith.cmpf(arith.CmpFPredicate.OLT, count, arith.constant(real, 2.0**56)), OUT_OF_MEMORY)
            with after(op):
                address = memref.extract_aligned_pointer_as_index(op.result)
                cf.assert_(arith.cmpi(arith.CmpIPredicate.ne, address, arith.constant(index, 0)), OUT_OF_MEMORY)


@dataclass(frozen=True)
class ReturnOnFailure(Pass):
    """Where a lowered `cf.assert` prints its message and aborts, reports the message and returns."""

    name = "edge-return-on-failure"

    def run(self, module: ir.Module) -> None:
        for op in walk(module):
            if isinstance(op, llvm.LLVMFuncOp) and op.sym_name.value == "puts":
                op.sym_name = ir.StringAttr.get(REPORT)
            elif isinstance(op, llvm.CallOp) and str(op.callee) == "@puts":
                op.callee = ir.FlatSymbolRefAttr.get(REPORT)
        aborts = [op for op in walk(module) if isinstance(op, llvm.CallOp) and str(op.callee) == "@abort"]
        for abort in aborts:
            function = abort.operation.parent
            returns = next(op for op in walk(function) if isinstance(op, llvm.ReturnOp))
            block = abort.operation.block
            block.operations[len(block.operations) - 1].operation.erase()
            abort.operation.erase()
            with ir.InsertionPoint(block):
                llvm.return_(arg=None if returns.arg is None else llvm.mlir_poison(returns.arg.type))
