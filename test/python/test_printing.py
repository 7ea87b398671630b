"""Printed text parses back to the same program."""

from pathlib import Path

import pytest
from random_programs import random_case

from edge_mlir.frontend.actions import unwrap
from edge_mlir.frontend.sections import parse_program
from edge_mlir.frontend.tree import rewrite
from edge_mlir.printing.text import program_text

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.edge"))


def ungrouped(node):
    return rewrite(node, lambda part: None if unwrap(part) is part else ungrouped(unwrap(part)))


def check(text):
    # Without its parentheses, the tree shows whether the printer puts back those that it needs.
    program = ungrouped(parse_program(text))
    assert ungrouped(parse_program(program_text(program))) == program


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_examples(path):
    check(path.read_text())


def test_random_programs():
    for number in range(25):
        check(random_case(number).text)


@pytest.mark.parametrize(
    "text",
    [
        "Z = a - (b - c) - -(d * e) // (f % g)",
        "Z = (a < b) == (c < d)",
        "Z = (a ? b : c) ? (d, e)[1] : 1e-07",
        "Z_{m : (not m) < 2 and not m < 1 or m not in id} = (a + b)[0]",
        "Z_{f == (m < 2), n* : 0 < n < 4} = A_{m.r} ·² (B_m · 𝟙) :: ⋀² ×(∩) ⋘_{n*} 1(max-val-3)",
        "- Begin cascade k = 1\nX_{k+2} << 1\n<>_k += 2 : ‖X_k‖ ≡ ∞\n<><> : True",
        "- Cascade: A title\n- Macro 2-SUM(A_m) -> (B, C)\nB = A_m\nC = B\n- Einsum\nY, Z = 2-SUM(A_k)",
        "- Functions\nbest(a, b) -> max(a, b), identity = -inf, associative, commutative",
    ],
)
def test_awkward_spellings(text):
    check(text)
