"""The benchmark tool's answer checks and reports, on tiny graphs. Nothing here is timed."""

import dataclasses
import json
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).parents[2] / "tools"))

from benchmarks import gap, graphs, report, run, tables, worker
from benchmarks.graphs import Graph
from benchmarks.jobs import Job, WrongAnswerError
from benchmarks.suites import SUITES

# The paper's component algorithms are slow to compile, and are checked just as "cc" is.
CELLS = sorted(
    {
        (cell.algorithm, contender)
        for cells in SUITES.values()
        for cell in cells
        for contender in {"edge", *cell.peers} & {"edge", "graphblas"}
        if cell.algorithm not in ("algorithm-s", "awerbuch-shiloach")
    }
)


def tiny_job(folder, algorithm, kind, contender):
    return Job(algorithm, Graph(str(folder), kind, 7), contender, sources=1, repeats=0, threads=1, limit=300)


@pytest.mark.parametrize("kind", graphs.GENERATORS)
def test_graphs_are_simple_symmetric_and_seeded(kind):
    matrix = graphs.generate(kind, 10)
    assert (matrix != matrix.T).nnz == (matrix != graphs.generate(kind, 10)).nnz == 0
    assert not matrix.diagonal().any()
    assert matrix.has_canonical_format
    assert matrix.dtype == matrix.indices.dtype == np.int32
    assert 1 <= matrix.data.min() < matrix.data.max() <= 255


def test_graphs_have_their_shapes():
    skewed, even = (np.diff(graphs.generate(kind, 12).indptr) for kind in ("kronecker", "uniform"))
    assert skewed.max() > 20 * skewed.mean()
    assert even.mean() == pytest.approx(32, rel=0.01)
    assert graphs.generate("grid", 12).nnz == pytest.approx(0.75 * 4 * 64 * 63, rel=0.03)


@pytest.mark.parametrize(("algorithm", "contender"), CELLS)
def test_each_contender_gives_the_expected_answer(algorithm, contender, tmp_path):
    if contender == "graphblas":
        pytest.importorskip("graphblas")
    job = tiny_job(tmp_path, algorithm, "kronecker", contender)
    solver, (call,) = worker.contender_for(job), job.calls()
    result = solver.prepare(job.problem.operands(job.graph.matrix()))(**call, **job.tunings()[-1])
    expected = job.expected(call)
    assert expected.any()
    assert job.problem.agrees(job.problem.digest(solver.answer(result)), expected)


def test_a_wrong_answer_fails_the_run(tmp_path, capsys):
    arguments = [
        "--scale=7",
        "--repeats=1",
        "--rounds=1",
        f"--data={tmp_path}",
        "--only",
        "triangles",
        "kronecker",
        "scipy",
    ]
    assert run.main([*arguments, "--json", str(tmp_path / "run.json")]) == 0
    assert json.loads((tmp_path / "run.json").read_text())["records"][0]["seconds"] > 0
    kept = tmp_path / "kronecker-7.triangles.npy"
    assert 3 * np.load(kept) == sum(nx.triangles(nx.Graph(graphs.generate("kronecker", 7))).values())
    np.save(kept, np.load(kept) + 1)
    assert run.main(arguments) == 1
    assert "wrong answer" in capsys.readouterr().out


def test_the_best_round_counts_but_no_wrong_answer_is_forgotten(monkeypatch):
    outcomes = {
        "steady": [{"seconds": 0.3}, {"seconds": 0.1}, {"seconds": 0.2}],
        "flaky": [{"seconds": 0.1}, {"error": "wrong answer"}, {"seconds": 0.1}],
        "slow": [{"seconds": 9}, {"seconds": 1}],
    }
    monkeypatch.setattr(run, "_measure", lambda suite, job, folder: outcomes[job].pop(0))
    best = run._take_turns("graphs", list(outcomes), 3, None)
    assert best == [{"seconds": 0.1}, {"error": "wrong answer"}, {"seconds": 9}]


def test_a_call_past_the_limit_is_reported_as_over(tmp_path):
    job = dataclasses.replace(tiny_job(tmp_path, "triangles", "uniform", "scipy"), limit=1e-6)
    assert worker.run(job) == {"over": 1e-6}


def test_the_summary_that_gap_prints_is_checked(tmp_path):
    job = tiny_job(tmp_path, "triangles", "uniform", "gap")
    count, kernel = int(job.expected({})[0]), tmp_path / "tc"

    def run_printing(count):
        kernel.write_text(f"#!/bin/sh\necho 'Trial Time: 0.25'; echo {count} triangles\n")
        kernel.chmod(0o700)
        return gap.run(job, tmp_path)

    assert run_printing(count) == {"first": 0.25}
    with pytest.raises(WrongAnswerError):
        run_printing(count + 1)


def records(ours_on_the_grid):
    cell = {"suite": "graphs", "algorithm": "bfs", "scale": 20}
    return [
        cell | {"graph": "uniform", "contender": "edge", "seconds": 0.008},
        cell | {"graph": "uniform", "contender": "gap", "seconds": 0.001},
        cell | {"graph": "uniform", "contender": "scipy", "over": 8},
        cell | {"graph": "grid", "contender": "edge"} | ours_on_the_grid,
        cell | {"graph": "grid", "contender": "gap", "seconds": 0.2},
        cell | {"graph": "grid", "contender": "scipy", "seconds": 1},
    ]


def test_tables_give_ratios_bounds_and_their_mean():
    text = tables.markdown("a machine", records({"seconds": 0.1}))
    assert "| bfs | uniform 20 | 8 | 1 | over 8 s | 8 | < 0.001 |" in text
    assert "| geometric mean |  |  |  |  | 2 | < 0.01 |" in text


def test_a_failed_cell_leaves_no_mean():
    text = tables.markdown("a machine", records({"error": "wrong answer"}))
    assert "| bfs | grid 20 | failed |" in text
    assert "| geometric mean |  |  |  |  | – | – |" in text


def test_the_chart_names_cells_and_peers(tmp_path):
    pytest.importorskip("matplotlib")
    (tmp_path / "run.json").write_text(json.dumps({"machine": "", "records": records({"seconds": 0.1})}))
    report.main([str(tmp_path / "run.json"), "--chart", str(tmp_path / "chart.svg")])
    chart = (tmp_path / "chart.svg").read_text()
    assert all(f">{text}<" in chart for text in ("bfs, grid 20", "GAP", "SciPy"))
