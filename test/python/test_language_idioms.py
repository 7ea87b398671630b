"""Ways of writing that the paper and its readers use, beside the plainest ones."""

import numpy as np
import pytest
from language_support import dense, points, program, refusal, run

from edge_mlir.frontend import EdgeWarning, source

A = (3, 0, -5)
VECTORS = "A^{K}, Z^{K} -> integer"


@pytest.mark.parametrize(
    ("before", "einsums", "expected"),
    [
        ("- Initialization\nA = <user-specified>", "Z_k = A_k", [3, 0, -5]),
        ("", "Z_k = A_k . A_j\n  :: /\\ +(∩)\n  :: \\/ max(∪)", [6, 0, -2]),
        ("", "D\u0303_k = A_k + 1\nZ_k = D\u0303_k", [4, 1, -4]),
        ("", "Z_k = A_k . 1 :: /\\ abs(<-)", [3, 0, 5]),
        ("", "Z_k = A_k . 1 :: /\\ ¬", [0, 1, 0]),
        ("- Functions\nnext(a) -> a + 1", "Z_k = A_k . 1 :: /\\ next(<-)", [4, 0, -4]),
    ],
)
def test_spellings(before, einsums, expected):
    assert dense(program(VECTORS, einsums, before), A=A) == expected


def test_an_infinite_constant_keeps_integers_exact():
    text = program(VECTORS, "Z_k = min(A_k, cap)", "- Constants\ncap = inf")
    assert dense(text, A=(2**60 + 1,)) == [2**60 + 1]
    assert dense(text, A=(9,), cap=2.5) == [2]


def test_a_rank_that_names_a_labelled_one_shares_its_labels():
    text = program("G^{S = {a, b}, D = S}, Z^{D} -> integer", "Z_d = G_{s, d}")
    assert points(text, G=((1, 2), (3, 4))) == {"a": 4, "b": 6}
    assert "is 2 from its labels, but 3" in refusal(text, G=((1, 2, 3), (4, 5, 6)))


def test_a_label_is_its_coordinate():
    assert points("- Tensors\nZ^{S = {a, b, c}} -> integer\n- Initialization\nZ_b = 7") == {"b": 7}
    text = program("G^{S = {ann, bob}, D = {bob, ann}}, Z -> integer", "Z = G_{bob, bob}")
    assert dense(text, G=((1, 2), (3, 4))) == 3


def test_a_letter_that_is_also_a_label_stays_a_rank_variable():
    tensors = "G^{S = {c, d}, D = S}, Z^{S} -> integer"
    assert points(program(tensors, "Z_s = G_{s, d}"), G=((1, 2), (3, 4))) == {"c": 3, "d": 7}
    with pytest.warns(EdgeWarning, match="x == c"):
        assert points(program(tensors, "Z_s = G_{s, c}"), G=((1, 2), (3, 4))) == {"c": 3, "d": 7}


def test_a_widened_tensor_keeps_its_empty_value():
    einsums = "Z_{i+1, k} = Z_{i, k} * 0.5\n<> : i == 1"
    text = program("A^{K} -> integer, empty = inf", einsums, "- Initialization\nZ_{0, k} = A_k")
    assert points(text, A=(0, np.inf, 2)) == {0: 0, 2: 1}


@pytest.mark.parametrize("heading", ["", "- Begin inner cascade"])
def test_a_table_is_filled_by_region(heading):
    einsums = f"""{heading}
Z_{{0, j : j >= 1}} = Z_{{0, j-1}} + 1
Z_{{i : i >= 1, 0}} = Z_{{i-1, J-1}}
Z_{{i : i >= 1, j : j >= 1}} = Z_{{i, j-1}} + Z_{{i-1, j}}
<><> : j == J
<> : i == I"""
    text = program("Z^{I = N - 1, J = N} -> integer", einsums, "- Initialization\nZ_{0, 0} = 1")
    assert run(text, history=["Z"], N=3)["Z"].to_numpy().tolist() == [[1, 2, 3], [3, 5, 8]]


def test_a_recurrence_without_a_cascade_is_warned_of():
    with pytest.warns(EdgeWarning, match="<>_k"):
        assert dense(program(VECTORS, "Z_0 = A_0\nZ_{k : k >= 1} = Z_{k-1} + A_k"), A=A) == [3, 3, -5]


def test_generations_written_after_the_cascade_have_a_history():
    text = program("X^{I}, Z^{I} -> integer", "X_{i+1} = X_i + 2\n<> : i == 2\nZ_i = X_i + 1")
    assert run(text, history=["Z"])["Z"].to_numpy().tolist() == [1, 3, 5]


def test_a_generational_rank_in_mixed_case_gives_the_final_counter():
    einsums = "X_{step+1} = X_step + 2\n<>_step : step == 3\nZ = X_{Step} * Step"
    assert dense(program("X^{Step}, Z -> integer", einsums)) == 18


def test_a_macro_steps_a_tensor_under_one_name():
    macro = """- Macro STEP(P_{i, a}, Sum_i) -> P_{i+1, b}
Sum_i = P_{i, a}
P_{i+1, b} = P_{i, b} + Sum_i"""
    einsums = f"Z_{{i+1, n}} = STEP(Z_{{i, k}}, Total_i)\n<> : i == 2\n{macro}"
    text = program("A^{K}, Z^{I, K}, Total^{I} -> integer", einsums, "- Initialization\nZ_{0, k} = A_k")
    assert dense(text, A=(1, 2)) == [13, 14]
    assert dense(text, "Total", A=(1, 2)) == 9


def test_a_program_is_resolved_once_where_the_call_changes_nothing(monkeypatch):
    calls, resolve = [], source.resolve
    monkeypatch.setattr(source, "resolve", lambda *given: calls.append(given) or resolve(*given))
    assert dense(program(VECTORS, "Z_k = A_k + 41"), A=A) == [44, 41, 36]
    assert len(calls) == 1
