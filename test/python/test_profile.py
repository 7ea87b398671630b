"""`run --profile`."""

import re
from pathlib import Path

import networkx
import pytest
import scipy.io

from edge_mlir.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
KARATE = EXAMPLES / "data" / "karate.mtx"
BFS = ["run", str(EXAMPLES / "bfs.edge"), "--input", f"G={KARATE}", "--input", "id=0"]
COUNT = """- Tensors
X^{I} -> integer
- Initialization
X_0 = 1
- Extended Einsum
X_{i+1} = X_i + 1
<> : i == last
"""


def table(report, heading):
    """The rows under a heading, by the names of the columns."""
    names, *rows = report.partition(heading + "\n")[2].partition("\n\n")[0].splitlines()
    return [dict(zip(names.split(), re.split(r"\s{2,}", row), strict=True)) for row in rows]


def test_each_generation_has_its_occupancy_and_direction(capsys):
    assert main(BFS) == 0
    plain = capsys.readouterr()
    assert main([*BFS, "--profile"]) == 0
    printed, report = capsys.readouterr()
    assert (printed, "") == plain
    layers = list(networkx.bfs_layers(networkx.Graph(scipy.io.mmread(KARATE)), 0))
    rows = table(report, "T + F, by generation of i")
    assert [int(row["points"]) for row in rows] == [*map(len, layers[1:]), 0]
    assert [row["generation"] for row in rows] == ["0", "1", "2", "3"]
    assert {row["direction"] for row in rows} <= {"push", "pull"}


@pytest.mark.parametrize(("limit", "status", "launches"), [("2000000", 0, 1_000_000), ("777", 1, 777)])
def test_many_generations_are_grouped_and_a_failed_run_is_reported(tmp_path, capsys, limit, status, launches):
    (path := tmp_path / "count.edge").write_text(COUNT)
    assert main(["run", str(path), "--input", "last=1000000", "--max-generations", limit, "--profile"]) == status
    report = capsys.readouterr().err.replace(f"\n{path}", "\n\n")
    rows = table(report, "by generation of i")
    assert 10 < len(rows) <= 20
    assert sum(int(row["launches"]) for row in rows) == launches
    assert rows[-1]["generation"].endswith(f"-{launches - 1}")


def test_it_costs_nothing_when_it_is_off(capsys):
    assert main(["compile", BFS[1], "--emit", "sparse"]) == 0
    assert "edge_profile" not in capsys.readouterr().out


def test_it_needs_compiled_code(capsys):
    assert main([*BFS, "--profile", "--backend", "reference"]) == 1
    assert "--profile needs the cpu back end" in capsys.readouterr().err
