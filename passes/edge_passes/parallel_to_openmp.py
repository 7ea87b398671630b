from __future__ import annotations

from dataclasses import dataclass

from mlir import ir
from mlir.dialects import openmp

from edge_passes.base import Pass
from edge_passes.emit.builder import Val, effect, integer
from edge_passes.rewriting import terminator_of, walk


@dataclass(frozen=True)
class ParallelToOpenMP(Pass):
    """Turns each `scf.parallel` over a launch's workers into an OpenMP team with a thread for each iteration.

    Upstream's conversion can set only a constant number of threads. Loops with reductions or several
    dimensions are left alone.
    """

    name = "edge-parallel-to-openmp"

    def run(self, module: ir.Module) -> None:
        for op in reversed([op for op in walk(module) if op.operation.name == "scf.parallel"]):
            if len(op.operands) == 3 and not len(op.results):
                with ir.InsertionPoint(op), op.location:
                    _convert(op)
                op.operation.erase()


def _convert(loop: ir.OpView) -> None:
    begin, end, step = loop.operands
    threads = (Val(end) - Val(begin)).cast("index_cast", integer(32))
    team = openmp.ParallelOp([], [], [], [], num_threads=threads.value)
    with ir.InsertionPoint(team.regions[0].blocks.append()):
        sharing = openmp.WsloopOp([], [], [], [], [], [], nowait=True)
        with ir.InsertionPoint(sharing.regions[0].blocks.append()):
            nest = openmp.LoopNestOp([begin], [end], [step])
        effect("omp.terminator")
    terminator = terminator_of(loop)
    with ir.InsertionPoint(terminator):
        effect("omp.yield")
    terminator.operation.erase()
    loop.regions[0].blocks[0].append_to(nest.regions[0])
