"""Runs a job with the built kernels of the GAP benchmark suite, on the same graph and sources."""

from __future__ import annotations

import math
import os
import re
import statistics
import struct
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from benchmarks.graphs import Array, Graph
from benchmarks.jobs import SLOW, Arguments, Figures, Job, WrongAnswerError
from benchmarks.problems import SWEEPS

_FLAGS = {"id": "-r", "delta": "-d"}


@dataclass(frozen=True)
class Kernel:
    """A kernel prints only a summary of its answer, which is checked against that of the expected one."""

    name: str
    printed: str
    summary: Callable[[Array], Any]
    flags: tuple[str, ...] = ()


def _reached(distances: Array) -> Any:
    return np.isfinite(distances).sum()


KERNELS = {
    "bfs": Kernel("bfs", r"Tree has (\d+)", _reached),
    "sssp": Kernel("sssp", r"Tree reaches (\d+)", _reached),
    "cc": Kernel("cc", r"There are (\d+)", lambda labels: len(np.unique(labels))),
    "pagerank": Kernel("pr_spmv", r"(?m)^\d+:(\S+)$", np.max, ("-i", str(SWEEPS), "-t", "0")),
    "triangles": Kernel("tc", r"(\d+) triangles", np.sum),
}


def serialized(job: Job) -> Path:
    weighted = job.problem.has_delta
    return job.graph.file(".wsg" if weighted else ".sg", lambda file: _write(file, job.graph, weighted))


def _write(file: BinaryIO, graph: Graph, weighted: bool) -> None:
    matrix, directed = graph.matrix(), False
    file.write(struct.pack("=?qq", directed, matrix.nnz, matrix.shape[0]))
    matrix.indptr.astype(np.int64).tofile(file)
    np.column_stack([matrix.indices, matrix.data] if weighted else [matrix.indices]).astype(np.int32).tofile(file)


def run(job: Job, folder: Path) -> Figures:
    kernel, path, calls = KERNELS[job.algorithm], serialized(job), job.calls()

    def trials(call: Arguments, tuning: Arguments, count: int) -> list[float]:
        flags = [word for name, value in (call | tuning).items() for word in (_FLAGS[name], str(value))]
        command = [
            str(folder.resolve() / kernel.name),
            "-f",
            str(path),
            "-a",
            "-n",
            str(count),
            *kernel.flags,
            *flags,
        ]
        environment = os.environ | {"OMP_NUM_THREADS": str(job.threads)}
        output = subprocess.run(
            command, env=environment, capture_output=True, text=True, check=True, timeout=count * job.limit
        ).stdout
        printed = re.findall(kernel.printed, output)
        expected = kernel.summary(job.expected(call))
        if not printed or not math.isclose(float(printed[0]), expected, rel_tol=job.problem.tolerance):
            raise WrongAnswerError
        return [float(seconds) for seconds in re.findall(r"Trial Time:\s+(\S+)", output)]

    try:
        tuning = job.best_tuning(lambda tuning: trials(calls[0], tuning, 1)[0])
        first = trials(calls[0], tuning, 1)[0]
        figures: Figures = {"first": first, **tuning}
        if job.repeats:
            figures["seconds"] = statistics.mean(
                statistics.median(trials(call, tuning, job.repeats + 1)[1:])
                if first < SLOW
                else (first if call is calls[0] else trials(call, tuning, 1)[0])
                for call in calls
            )
    except subprocess.TimeoutExpired:
        return {"over": job.limit}
    return figures
