"""Runs one job in a process of its own, so that memory, threads and caches start clean."""

from __future__ import annotations

import ctypes
import dataclasses
import json
import os
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from scipy import sparse

from benchmarks import graphs
from benchmarks.jobs import SLOW, Arguments, Figures, Job, WrongAnswerError
from benchmarks.problems import Operands, Solver

_TINY_SCALE = 7
_WRONG_ANSWER_STATUS = 3


class Contender(Protocol):
    def prepare(self, operands: Operands) -> Solver: ...

    def answer(self, result: Any) -> Any: ...


def run(job: Job, cache: str = "") -> Figures:
    """`cache` is the folder for compiled programs. Without one, every compile is cold."""
    settings = {
        "EDGE_MLIR_CACHE": cache,
        "OMP_NUM_THREADS": str(job.threads),
        "PYTHONPATH": os.pathsep.join(filter(None, [str(Path(__file__).parents[1]), os.getenv("PYTHONPATH")])),
    }
    command = [sys.executable, "-m", __name__, json.dumps(dataclasses.asdict(job))]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    if done.returncode == -signal.SIGALRM:
        return {"over": job.limit}
    if done.returncode == _WRONG_ANSWER_STATUS:
        raise WrongAnswerError
    done.check_returncode()
    return dict(json.loads(done.stdout))


def contender_for(job: Job) -> Contender:
    """Imports only the library that is measured."""
    if job.contender == "scipy":
        from benchmarks.with_scipy import SciPy

        return SciPy(job.problem)
    if job.contender == "graphblas":
        from benchmarks.with_graphblas import GraphBlas

        return GraphBlas(job.problem, job.threads)
    from benchmarks.with_edge import Edge

    return Edge(job.problem, job.threads, "cpu" if job.contender == "edge" else job.contender)


def _memory(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))


def _forget_peak() -> int:
    """Starts the peak afresh from the memory in use, which it gives."""
    # Freed memory that the allocator keeps would be counted, or would hide what is used next.
    getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
    Path("/proc/self/clear_refs").write_text("5")
    return _memory("VmRSS")


def _bytes(operand: Any) -> int:
    arrays = [operand.data, operand.indices, operand.indptr] if sparse.issparse(operand) else [operand]
    return sum(array.nbytes for array in arrays)


def _timed(call: Callable[[], Any], limit: float) -> tuple[Any, float]:
    # Native code cannot be interrupted, so the alarm ends the process.
    signal.setitimer(signal.ITIMER_REAL, limit)
    start = time.perf_counter()
    result = call()
    seconds = time.perf_counter() - start
    signal.setitimer(signal.ITIMER_REAL, 0)
    return result, seconds


def _warm_up(job: Job, contender: Contender) -> float:
    """The seconds to load the program and call it on a tiny graph, which compiles it."""
    operands = job.problem.operands(graphs.generate(job.graph.kind, _TINY_SCALE))
    call = {"id": 0} if job.problem.has_source else {}
    return _timed(lambda: contender.prepare(operands)(**call, **job.tunings()[0]), job.limit)[1]


def measure(job: Job) -> Figures:
    contender, calls = contender_for(job), job.calls()
    figures: Figures = {"compile": _warm_up(job, contender)}
    baseline = _forget_peak()
    operands = job.problem.operands(job.graph.matrix())
    figures["input_bytes"] = sum(map(_bytes, operands.values()))
    figures["edges"] = next(iter(operands.values())).nnz
    start = time.perf_counter()
    solver = contender.prepare(operands)
    figures["convert"] = time.perf_counter() - start
    # From here on, the contender's own form of the input is the only one in memory.
    del operands
    _forget_peak()

    def timed(call: Arguments, tuning: Arguments, check: bool = False) -> float:
        result, seconds = _timed(lambda: solver(**call, **tuning), job.limit)
        figures.setdefault("first", seconds)
        figures.setdefault("peak_bytes", _memory("VmHWM") - baseline)
        if check and not job.problem.agrees(job.problem.digest(contender.answer(result)), job.expected(call)):
            raise WrongAnswerError
        return seconds

    def warm(call: Arguments, checked: float) -> float:
        # Only our first call derives layouts; a peer's slow one is as good as warm.
        if checked > SLOW and job.contender != "edge":
            return checked
        times = [timed(call, tuning)]
        times += [timed(call, tuning) for _ in range(job.repeats - 1 if times[0] < SLOW else 0)]
        return statistics.median(times)

    if len(job.tunings()) > 1 and job.contender == "edge":
        timed(calls[0], job.tunings()[0])
    tuning = job.best_tuning(lambda tuning: timed(calls[0], tuning))
    checked = [timed(call, tuning, check=True) for call in calls]
    if job.repeats:
        figures["seconds"] = statistics.mean(map(warm, calls, checked))
    return figures | tuning


if __name__ == "__main__":
    fields = json.loads(sys.argv[1])
    try:
        print(json.dumps(measure(Job(**fields | {"graph": graphs.Graph(**fields["graph"])}))))
    except WrongAnswerError:
        sys.exit(_WRONG_ANSWER_STATUS)
