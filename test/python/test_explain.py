"""What `explain` says. The lit tests in test/explain check its layout."""

from pathlib import Path

import numpy as np
import pytest
from random_programs import random_case

from edge_mlir.cli import main
from edge_mlir.explain import explain
from edge_mlir.program import Definition
from edge_mlir.settings import Settings

EXAMPLES = Path(__file__).parents[2] / "examples"
TENSORS = "- Tensors\nG^{N, N}, H^{N, N}, M^{N, N}, A^{N}, B^{N}, Z^{N} -> integer\n- Extended Einsum\n"

pytestmark = pytest.mark.filterwarnings("ignore::edge_mlir.EdgeWarning")


def explained(text, inputs=None, backend="cpu", **options):
    definition = Definition(text, "program", Settings.of(options))
    module = definition.lower(definition.variant(inputs or {}))
    return " ".join(explain(module, definition.settings.pipeline, backend, text).replace("| ", "").split())


@pytest.mark.parametrize(
    ("dense", "advice", "sparse"),
    [
        ("Z_n = A_n . B_n :: /\\ ==(1)", "merge ∪ or ∩ in place of 1 in the map of Z on line 4", "∪"),
        ("M_{m, n} = G_{m, n} . A_m :: /\\ +(∪)", "merge <- or ∩ in place of ∪ in the map of M", "<-"),
        ("Z_n = not A_n . B_n :: /\\ +(∪)", "Merging it by ∩", "∩"),
    ],
)
def test_a_dense_loop_gets_a_warning_whose_advice_works(dense, advice, sparse):
    text = explained(TENSORS + dense)
    assert "warning the loop over n is dense" in text
    assert advice in text
    assert "warning" not in explained(f"{TENSORS}{dense[:-2]}{sparse})")


@pytest.mark.parametrize(
    ("einsum", "loop"),
    [
        ("M_{m, n} = G_{m, n} + H_{m, n}", "for n: driven by G[m, n] ∪ H[m, n]"),
        ("M_{m, n} = G_{m, n} . A_n :: /\\ *(∩)", "for n: driven by G[m, n]; probes A[n]"),
        ("M_{m, n : n < m} = G_{m, n}", "for n: driven by G[m, n]; only n < m"),
        ("Z_n = A_{n + 1} . B_n :: /\\ *(∩)", "for n: driven by B[n] ∩ A[n + 1]"),
    ],
)
def test_sparse_loops_name_their_operands(einsum, loop):
    text = explained(TENSORS + einsum)
    assert loop in text
    assert "warning" not in text


@pytest.mark.parametrize(
    ("example", "phrase"),
    [
        ("bellman_ford.edge", "fused with C (line 21), NewlyRelaxed (line 22) and D (line 23)"),
        ("dijkstra.edge", "candidates that a heap finds (heap)"),
        ("awerbuch_shiloach.edge", "the vector of their columns (one-hot)"),
        ("pagerank.edge", "damping scalar of float64, default 0.85"),
        ("bfs_by_hand.mlir", "for d: driven by G[s, d]; probes not P[d]"),
    ],
)
def test_examples(example, phrase, capsys):
    assert main(["explain", str(EXAMPLES / example)]) == 0
    assert phrase in " ".join(capsys.readouterr().out.split())


def test_a_dense_file_changes_the_plan(tmp_path, capsys):
    np.save(path := tmp_path / "b.npy", np.ones((3, 3)))
    assert main(["explain", str(EXAMPLES / "spmm.edge"), "--input", f"B={path}"]) == 0
    text = capsys.readouterr().out
    assert "B: dense" in text
    assert "for n: every coordinate of B[k, n]" in text


def test_a_gpu_back_end_says_what_stays_on_the_host():
    text = explained(TENSORS + "A_m = G_{m, n}\nZ_m = G_{m, n} :: \\/ -(∪)", backend="gpu-sim", outputs=["A", "Z"])
    assert "runs on the GPU" in text
    assert "runs on the host: its fold depends on the order" in text


def test_random_programs_have_a_name_for_every_operand():
    for case in map(random_case, range(12)):
        text = explained(case.text, case.arguments(), **case.options)
        assert "Results" in text
        assert "?[" not in text, case.number


def test_the_manual_shows_what_the_commands_print(tmp_path, capsys):
    page = (EXAMPLES.parent / "docs" / "tuning.md").read_text()
    shown, schedule = (page.partition(f"```{kind}\n")[2].partition("```")[0] for kind in ("text", "toml"))
    (tmp_path / "bfs.toml").write_text(schedule)
    assert main(["explain", str(EXAMPLES / "bfs.edge")]) == 0
    assert shown in capsys.readouterr().out
    assert main(["explain", str(EXAMPLES / "bfs.edge"), "--schedule", str(tmp_path / "bfs.toml")]) == 0
    assert "parallel   no: the schedule says so" in capsys.readouterr().out
