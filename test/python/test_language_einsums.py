"""One Einsum: subscripts, maps, reduces, populates and their shorthands."""

import itertools
import math

import numpy as np
import pytest
from language_support import dense, points, program, refusal, run

from edge_mlir.frontend import EdgeWarning

A, B = (3, 0, 5, 0), (2, 4, 0, 0)
M = ((4, 0, 2), (0, 0, 0), (1, 7, 1))
VECTORS = "A^{K}, B^{K}, Z^{K} -> integer"
MATRIX = "M^{R = N, C = N} -> integer; Z^{N} -> integer"


@pytest.mark.parametrize(
    ("einsum", "expected"),
    [
        ("Z_k = A_k . B_k", [6, 0, 0, 0]),
        ("Z_k = A_k - B_k * 2 + 1", [0, -7, 6, 1]),
        ("Z_k = -A_k . B_k :: /\\ +(∪)", [-1, 4, -5, 0]),
        ("Z_k = A_k . B_k + 1 :: /\\ max(∩)", [4, 1, 1, 1]),
        ("Z_k = (A_k - 4) // 2", [-1, -2, 0, -2]),
        ("Z_k = (A_k - 4) % 3", [2, 2, 1, 2]),
        ("Z_k = A_k / 2 * 3", [4, 0, 7, 0]),
        ("Z_k = A_k<-1 + B_k ? 1 : 2", [2, 1, 2, 2]),
        ("Z_k = B_k != 0 ? A_k // B_k : -1", [1, 0, -1, -1]),
        ("Z_k = B_k != 0 and 8 // B_k == 2", [0, 1, 0, 0]),
        ("Z_k = 2 < A_k < 4", [1, 0, 0, 0]),
        ("Z_k = MIN(A_k, B_k) + abs(-k) + pow(2, k)", [3, 3, 6, 11]),
        ("Z_k = A_k << B_k", [2, 4, 5, 0]),
        ("Z_k = A_k << 9", [9, 9, 9, 9]),
        ("Z_k = A_k . B_k :: /\\ ANY(⊕)", [0, 4, 5, 0]),
        ("Z_k = A_k . 3 :: /\\ return-if-equal(∩)", [3, 0, 0, 0]),
        ("Z_k = 7 . A_k :: /\\ <-(take_left_only)", [0, 7, 0, 7]),
        ("Z_k = A_k . empty :: /\\ +(∩)", [0, 0, 0, 0]),
        ("Z_k = A_k . empty :: /\\ +(∪)", [3, 0, 5, 0]),
        ("Z_k = A_k . (k - 2) :: /\\ +(∩)", [1, 0, 0, 0]),
        ("Z_k = not A_k . not B_k :: /\\ +(∪)", [0, 1, 1, 2]),
        ("Z_k = A_k . ||B|| :: /\\ *(∩)", [6, 0, 10, 0]),
        ("Z_k = A_k == empty ? K : |K| * 2", [8, 4, 8, 4]),
        ("Z_k = A_k . B_k . k :: /\\ +(∪)", [5, 5, 7, 3]),
        ("Z_k = A_k .^2 B_k .^1 k :: /\\^1 * /\\^{2}_{k} +", [0, 4, 10, 0]),
        ("Z_k = (A_k . B_k :: /\\ +) . k :: /\\ -", [5, 3, 3, -3]),
        ("Z_k = A_{K - 1 - k}", [0, 5, 0, 3]),
        ("Z_{2*j} = A_j", [3, 0, 0, 0]),
        ("Z_{k // 2} = A_k + B_k", [9, 5, 0, 0]),
        ("Z_{f == min(j, k)} = A_j . B_k . B_f :: /\\ *(∩)", [56, 80, 0, 0]),
        ("Z_{k : not k < 2 or k = 0} = 1", [1, 0, 1, 1]),
        ("Z_{k : k not in A} = 1", [0, 1, 0, 1]),
        ("Z_{k in {1, 3}} = k", [0, 1, 0, 3]),
        ("Z_{k : A_k > B_k} = 1", [1, 0, 1, 0]),
        ("Z_k = A_{B_k}", [5, 0, 0, 0]),
        ("Z_k = 1 + A_{k < 2 ? B_k : k}", [6, 1, 6, 1]),
        ("Z_k = (A_{j : j < k})_k", [0, 3, 3, 8]),
        ("Z_k = A_k * 8 // (A_j)_{}", [3, 0, 5, 0]),
        ("Z_3 = A_k * B_k", [0, 0, 0, 6]),
    ],
)
def test_vectors(einsum, expected):
    assert dense(program(VECTORS, einsum), A=A, B=B) == expected


@pytest.mark.parametrize(
    ("einsum", "expected"),
    [
        ("Z_r = M_{r, c} :: \\/ <-(∪)", [4, 0, 1]),
        ("Z_r = M_{r, c} :: \\/ ->(∪)", [2, 0, 1]),
        ("Z_r = M_{r, c} :: \\/ <<", [2, 0, 1]),
        ("Z_r = M_{r, c} :: \\/ -", [2, 0, -7]),
        ("Z_r = M_{r, c} :: \\/ OR(∪)", [1, 0, 1]),
        ("Z_r = M_{r, c} :: \\/ AND", [0, 0, 1]),
        ("Z_r = M_{r, c} :: \\/ XOR(∪)", [0, 0, 1]),
        ("Z_r = M_{r, c : c != 1} :: \\/ *", [8, 0, 1]),
        ("Z_r = M_{r, c : c != 1} :: \\/ +(∩)", [6, 0, 2]),
        ("Z_r = M_{r, c} :: \\/ argmax(∪)", [0, 0, 1]),
        ("Z_r = M_{r, c} :: \\/ argmin(∪)", [2, 0, 0]),
        ("Z_r = M_{r, c} :: \\/ argmin", [1, 0, 0]),
        ("Z_r = M_{r, c} / 10 :: \\/ argmax", [0, 0, 1]),
        ("Z_r = M_{r, c} . 2 :: /\\ -(∩) \\/ argmin(∪)", [2, 0, 0]),
        ("Z_r = ||M_r||", [2, 0, 3]),
        ("Z_c = ||M_{r, c}||", [2, 1, 2]),
        ("Z_r = (M_{r, c} :: \\/ max(∪)) . r :: /\\ +(∩)", [4, 0, 9]),
        ("Z_r = (M_{r, c} . M_{c, r}) + 1 :: /\\ *(∩) \\/ +(∪)", [19, 1, 4]),
        ("Z_r = abs(M_{r, c} . 3) :: /\\ -(∩) \\/ +(∪)", [2, 0, 8]),
        ("Z_r = M_{r, c} . M_{c, k} . M_{k, r} :: /\\ +(∩) \\/ min(∪)", [4, 0, 3]),
        ("Z_r = cases:\n  M_{r, c} if c < 2\n  10 * M_{r, c} otherwise", [24, 0, 18]),
        ("Z_r = cases:\n  M_{r, r} if r < 2\n  -1 if M_{r, 1} > 5\n  9 otherwise", [4, 0, -1]),
        ("Z_r = cases:\n  empty if r == 0\n  M_{c, r}\n    :: \\/ max(∪) if r < 2", [0, 7, 0]),
    ],
)
def test_reduces(einsum, expected):
    assert dense(program(MATRIX, einsum), M=M) == expected


MERGES = "no_pass intersect take_left_only take_left take_right_only take_right xor union nor xnor"
MERGES += " not_right implies_left not_left implies_right nand pass_through"


@pytest.mark.parametrize("table", [0, 2, 3, 4, 6, 8, 9, 10, 11, 12, 13, 14])
def test_other_reduce_merges_follow_the_state_machine(table):
    rows = np.array(list(itertools.product([0, 2, 3], repeat=3)))
    expected = []
    for row in rows:
        state = 1
        for value in row:
            state = state * value if table >> 3 - (2 * (state != 0) + (value != 0)) & 1 else 0
        expected.append(state)
    einsum = f"Z_r = M_{{r, c}} :: \\/ *({MERGES.split()[table]})"
    assert dense(program("M^{R, C}, Z^{R} -> integer", einsum), M=rows) == expected


@pytest.mark.parametrize(
    ("action", "expected"),
    [
        ("1(select-min-val)", {(0, 2): 2, (2, 0): 1}),
        ("1(select-max-c)", {(0, 0): 4, (2, 1): 7}),
        ("1(pick-parent)", {(0, 0): 4, (2, 0): 1}),
        ("-(MAX-COORD-1)", {(0, 2): -2, (2, 2): -1}),
        ("sqrt(max-val-1)", {(0, 0): 2, (2, 1): 2}),
    ],
)
def test_populate(action, expected):
    text = program("M^{R, C}, Z^{R, C} -> integer", f"Z_{{r, c*}} = M_{{r, c}} :: <<<_{{c*}} {action}")
    assert points(text, M=M) == expected


def test_populate_into_booleans_chooses_by_value():
    text = program("M^{R, C} -> integer; Z^{R, C} -> Boolean", "Z_{r, c*} = M_{r, c} :: <<< 1(max-val-1)")
    assert points(text, M=M) == {(0, 0): True, (2, 1): True}


def test_sample_follows_the_seed():
    text = program("A^{K}, Z^{K} -> integer", "Z_{k*} = A_k :: <<<_{k*} 1(sample-3)")
    samples = [set(points(text, A=np.ones(40, int), **seed)) for seed in ({}, {"seed": 0}, {"seed": 1})]
    assert [len(sample) for sample in samples] == [3, 3, 3]
    assert samples[0] == samples[1] != samples[2]


def test_tuples_reduce_in_lexicographic_order():
    tensors = "M^{R, C} -> integer; T^{R} -> (integer, integer), empty = (inf, inf); Z^{R} -> integer, empty = -1"
    einsums = "T_r = M_{r, c} . c :: /\\ pair(∩) \\/ min(∪)\nZ_{r in T} = T_r[1]"
    assert points(program(tensors, einsums, "- Functions\npair(a, b) -> (a, b)"), M=M) == {0: 2, 2: 0}


def test_argmin_over_two_ranks_is_a_tuple():
    text = program("M^{R, C} -> integer; Z -> (integer, integer), empty = -1", "Z = M_{r, c} :: \\/ argmax(∪)")
    assert points(text, M=M) == {(): (2, 1)}


def test_arithmetic_runs_in_the_output_type_if_that_is_wider():
    hundreds = np.array([100, 100], np.int8)
    assert dense(program("A^{K} -> int8; Z -> integer", "Z = A_k * A_k"), A=hundreds) == 20000
    assert "overflow" in refusal(program("A^{K}, Z^{K} -> int8", "Z_k = A_k + A_k"), A=hundreds)
    assert dense(program("A^{K}, Z^{K} -> uint8", "Z_k = A_k + 200"), A=hundreds) == [44, 44]


def test_an_absent_zero_annihilates_a_whole_product():
    text = program("A^{K}, B^{K}, Z^{K} -> float", "Z_k = A_k * 2 * B_k")
    assert points(text, A=(0.0, 1.0), B=(math.inf, 3.0)) == {1: 6.0}


def test_nan_as_the_empty_value():
    text = program("A^{K} -> float, empty = nan; Z^{K} -> integer, empty = -1", "Z_k = A_k")
    assert points(text, A=(0.0, math.nan, 2.5)) == {0: 0, 2: 2}


def test_a_computed_number_is_true_unless_it_is_zero():
    tensors = "A^{K} -> integer, empty = 5; Z^{K} -> Boolean"
    assert dense(program(tensors, "Z_k = A_k + 0"), A=A) == [True, False, True, False]
    assert dense(program(tensors, "Z_k = A_k . 1 :: /\\ <-"), A=A) == [True, True, False, True]


def test_an_anonymous_tensor_takes_the_empty_value_of_the_output():
    text = program("A^{K} -> integer; Z^{K} -> integer, empty = inf", "Z_k = (A_k - 3) . 1 :: /\\ +(∩)")
    assert dense(text, A=A) == [1, -2, 3, -2]


def test_undeclared_tensors_are_inferred():
    einsums = "Half_k = A_k / 2\nBig_k = A_k > 3\nOne_k = True\nZ_k = Half_k + Big_k + One_k"
    result = run(program("A^{K} -> integer", einsums), "Big", "Z", A=A)
    assert result["Big"].to_dict() == {(2,): True}
    assert result["Z"].to_numpy().tolist() == [2.5, 1, 4.5, 1]


def test_a_variable_runs_as_far_as_its_affine_subscript():
    assert dense(program("A^{K} -> integer; Z -> integer", "Z = A_{2*j + 1} :: \\/ *"), A=(1, 2, 3, 4, 5)) == 8
    assert dense(program("A^{K}, W^{S} -> integer", "Z_p = A_{p + s} * W_s"), A=A, W=(1, 1)) == [3, 5, 5, 0]


def test_regions_of_one_tensor():
    tensors = "A^{K}, B^{J}, Z^{M = K + J} -> integer"
    assert dense(program(tensors, "Z_{k : k < K} = A_k\nZ_{j + K} = B_j"), A=A, B=(8, 9)) == [*A, 8, 9]


def test_overlap_is_an_error_even_of_absent_points():
    text = program("Z^{K = 4} -> integer", "Z_k = 0\nZ_{k in odd} = 1\nZ_{k in even} = k - k")
    assert dense(text, odd=[1, 3], even=[0, 2]) == [0, 1, 0, 1]
    assert "`Z` is written twice" in refusal(text, odd=[1, 3], even=[3])


def test_the_scope_of_a_reduce_gets_a_warning():
    with pytest.warns(EdgeWarning, match=r"write `\(M_\{r, c\} \* 2\)_r \+ r`"):
        assert dense(program(MATRIX, "Z_r = M_{r, c} * 2 + r"), M=M) == [12, 3, 24]


@pytest.mark.parametrize("last_arm", ["0 otherwise", "0 if k > 0"])
def test_an_operator_with_if_in_its_name_is_no_arm(last_arm):
    einsums = f"Y_k = cases:\n  3 if k == 0\n  {last_arm}\nZ_k = A_k . Y_k :: /\\ return-if-equal(∩)"
    assert dense(program("A^{K}, Y^{K}, Z^{K} -> integer", einsums), A=(3, 4)) == [3, 0]
