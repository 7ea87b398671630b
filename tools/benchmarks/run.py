"""Checks answers, then times edge-mlir beside SciPy, python-graphblas, GAP and upstream's sparsifier.

run.py --gap FOLDER --data FOLDER --json FILE    everything
run.py --only graphs                             one suite
run.py --only graphs bfs grid edge               one contender in one cell
"""

from __future__ import annotations

import argparse
import importlib.metadata
import importlib.util
import json
import math
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks import gap, tables, worker
from benchmarks.graphs import GENERATORS, Graph
from benchmarks.jobs import Figures, Job, WrongAnswerError
from benchmarks.problems import PROBLEMS
from benchmarks.suites import CONTENDERS, SUITES

_FILTERS: tuple[Collection[str], ...] = (SUITES, PROBLEMS, GENERATORS, CONTENDERS)
# We and GAP are the two ends of every ratio, so we get longer than the time limit.
_PATIENCE = {"edge": 6, "gap": 6}
# A contender whose calls take more seconds than this gets one round.
_REPEATED_BELOW = 2.0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    names = [name for group in _FILTERS for name in group]
    add = parser.add_argument
    add(
        "--only",
        nargs="+",
        default=[],
        choices=names,
        metavar="NAME",
        help="suites ({}), algorithms ({}), graphs ({}) and contenders ({})".format(*map(", ".join, _FILTERS)),
    )
    add("--gap", type=Path, metavar="FOLDER", help="GAP's built bfs, sssp, cc, pr_spmv and tc")
    add("--scale", type=int, default=20, choices=range(7, 24), metavar="N", help="2^N vertices (20)")
    add("--data", metavar="FOLDER", help="keep the graphs and their answers here between runs")
    add("--json", type=Path, metavar="FILE", help="write the figures here, for report.py")
    add("--threads", type=int, default=2, metavar="N", help="threads of each contender that has any (2)")
    add("--sources", type=int, default=2, metavar="N", help="sources of each search (2)")
    add("--repeats", type=int, default=5, metavar="N", help="warm calls from each source; 0 only checks (5)")
    add("--rounds", type=int, default=3, metavar="N", help="turns of each contender at a cell; the best counts (3)")
    add("--limit", type=float, default=12, metavar="SECONDS", help="give up on a peer's call after this (12)")
    add("--prepare", action="store_true", help="only fill the data folder")
    return parser


def _cells(options: argparse.Namespace, folder: str) -> Iterator[tuple[str, list[Job]]]:
    """For each cell, its suite and a job for each contender."""
    chosen = [set(options.only) & set(group) or set(group) for group in _FILTERS]
    missing = {"gap": not options.gap, "graphblas": not importlib.util.find_spec("graphblas")}
    for name in chosen[-1]:
        if missing.get(name):
            print(f"{CONTENDERS[name]} is left out: it was not found", file=sys.stderr)
    for suite, cells in SUITES.items():
        for cell in cells:
            graph, jobs = Graph(folder, cell.graph, cell.scale(options.scale)), []
            for contender in ("edge", *cell.peers):
                names = (suite, cell.algorithm, cell.graph, contender)
                if all(map(set.__contains__, chosen, names)) and not missing.get(contender):
                    limit = options.limit * _PATIENCE.get(contender, 1)
                    counts = options.sources, options.repeats, options.threads
                    jobs.append(Job(cell.algorithm, graph, contender, *counts, limit))
            if jobs:
                yield suite, jobs


def _prepare(job: Job) -> None:
    for call in job.calls():
        job.expected(call)
    if job.contender == "gap":
        gap.serialized(job)


def _measure(suite: str, job: Job, gap_folder: Path) -> Figures:
    try:
        if job.contender == "gap":
            return gap.run(job, gap_folder)
        if suite != "compile":
            return worker.run(job)
        with tempfile.TemporaryDirectory() as cache:
            return worker.run(job, cache) | {"cached": worker.run(job, cache).get("compile")}
    except WrongAnswerError:
        return {"error": "wrong answer"}
    except subprocess.CalledProcessError as error:
        return {"error": (error.stderr.strip() or f"exit status {error.returncode}").splitlines()[-1]}


def _take_turns(suite: str, jobs: list[Job], rounds: int, gap_folder: Path) -> list[Figures]:
    """Each contender's best round. Other load on a machine comes and goes within seconds, and only ever slows a run."""
    key = "compile" if suite == "compile" else "seconds"
    best = [_measure(suite, job, gap_folder) for job in jobs]
    for _ in range(rounds - 1):
        for k, job in enumerate(jobs):
            if best[k].get(key, math.inf) < _REPEATED_BELOW:
                figures = _measure(suite, job, gap_folder)
                if "error" in figures or figures.get(key, math.inf) < best[k][key]:
                    best[k] = figures
    return best


def _machine(threads: int) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    packages = {"edge_mlir": "edge-mlir", "scipy": "scipy", "graphblas": "python-graphblas"}
    versions = [
        f"{name} {importlib.metadata.version(name)}"
        for module, name in packages.items()
        if importlib.util.find_spec(module)
    ]
    return ", ".join([model[1] if model else platform.machine(), f"{threads} threads", *versions])


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.prepare and not options.data:
        parser.error("--prepare needs --data")
    if min(options.threads, options.sources, options.rounds) < 1 or options.repeats < 0 or options.limit <= 0:
        parser.error("--threads, --sources, --rounds and --limit must be positive, and --repeats not negative")
    for kernel in gap.KERNELS.values():
        if options.gap and not (options.gap / kernel.name).is_file():
            parser.error(f"{options.gap} has no built {kernel.name}")
    records: list[Figures] = []
    with tempfile.TemporaryDirectory() as scratch:
        cells = list(_cells(options, options.data or scratch))
        if not cells:
            parser.error("no cell matches --only")
        for suite, jobs in cells:
            for job in jobs:
                _prepare(job)
            if options.prepare:
                continue
            for job, figures in zip(jobs, _take_turns(suite, jobs, options.rounds, options.gap), strict=True):
                cell = {"suite": suite, "algorithm": job.algorithm, "graph": job.graph.kind, "scale": job.graph.scale}
                records.append(cell | {"contender": job.contender} | figures)
                print(tables.line(records[-1]), flush=True)
            if options.json:
                options.json.write_text(
                    json.dumps({"machine": _machine(options.threads), "records": records}, indent=1)
                )
    return int(any("error" in record for record in records))


if __name__ == "__main__":
    sys.exit(main())
