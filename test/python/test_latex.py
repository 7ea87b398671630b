"""`compile --emit latex`, and how a program shows in a notebook."""

import re
from pathlib import Path

import pytest

import edge_mlir
from edge_mlir.cli import main
from edge_mlir.frontend.sections import parse_program
from edge_mlir.printing.latex import program_latex

EXAMPLES = Path(__file__).parents[2] / "examples"


def rows(text):
    return program_latex(parse_program(text)).rstrip().split(" \\\\\n")


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (
            r"Z_d = (G_{s, d} .^1 F_s)_d .^2 not P_d :: /\^1_s and(intersect) \/^1_s min(∪) /\^2 <-(xor)",
            r"Z_{d} &= (G_{s, d} \cdot^{1} F_{s})_{d} \cdot^{2} \neg P_{d} \mathrel{::} "
            r"\bigwedge^{1}_{s} \text{AND}(\cap) \; \bigvee^{1}_{s} \min(\cup) \; "
            r"\bigwedge^{2} {\leftarrow}(\oplus)",
        ),
        (
            "Best_{d*} = A_d :: <<<_{d*} 1(max-val-3)",
            r"\mathsf{Best}_{{d}^{*}} &= A_{d} \mathrel{::} "
            r"\mathop{\lll}\nolimits_{{d}^{*}} {\mathbf{1}}(\text{max-val-3})",
        ),
        ("D_{0, s in root_id} = inf", r"D_{0, s \in {\mathit{root}\_\mathit{id}}} &= \infty"),
        ("Z = abs(α) % 1e-07", r"Z &= \lvert {\alpha } \rvert \bmod 1 \times 10^{-7}"),
        ("<>_k : ||F_{k+1}|| == |V|", r"{\diamond_{k}} &: \lVert F_{k + 1} \rVert \equiv \lvert V \rvert"),
        (
            "Z_m = cases:\n  1 if m != 2\n  empty otherwise",
            r"Z_{m} &= \begin{cases} 1 & \text{if } m \neq 2 \\ \text{empty} & \text{otherwise} \end{cases}",
        ),
        ("- Cascade: 5% & more", r"&\textbf{5}\%\textbf{ }\&\textbf{ more} \notag"),
    ],
)
def test_notation(text, row):
    assert rows(text)[-1] == row


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.edge")), ids=lambda path: path.stem)
def test_each_row_fits_an_align_block(path):
    for row in rows(path.read_text()):
        bare = re.sub(r"\\begin\{cases\}.*\\end\{cases\}|\\[{}&%]", "", row)
        assert row.isascii()
        assert (bare.count("&"), bare.count("%"), bare.count("{")) == (1, 0, bare.count("}")), row


def test_the_command_and_the_notebook_show_the_same_rows(capsys):
    assert main(["compile", str(EXAMPLES / "bfs.edge"), "--emit", "latex"]) == 0
    printed = capsys.readouterr().out
    assert r"\text{ANY}(\cup)" in printed
    shown = edge_mlir.load(EXAMPLES / "bfs.edge", backend="reference")._repr_latex_()
    assert shown == "$$\\begin{aligned}\n" + printed.replace(r" \notag", "") + r"\end{aligned}$$"


def test_mlir_has_no_mathematics(capsys):
    path = EXAMPLES / "bfs_by_hand.mlir"
    assert edge_mlir.load(path, backend="reference")._repr_latex_() is None
    assert main(["compile", str(path), "--emit", "latex"]) == 1
    assert "needs EDGE text" in capsys.readouterr().err
