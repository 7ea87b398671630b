"""Generations, stop conditions, nesting and history."""

import numpy as np
import pytest
from language_support import dense, points, program, refusal, run

COUNT = "- Initialization\nX_0 = 1"
DOUBLE = "X_{i+1} = 2 * X_i\n"
SCALARS = "X^{I} -> integer"


def history(text, name="X", **inputs):
    return run(text, name, history=[name], **inputs)[name].to_numpy().tolist()


@pytest.mark.parametrize(
    ("stop", "expected"),
    [
        ("<> : i >= 3", [1, 2, 4, 8]),
        ("<> : i >= 0", [1]),
        ("<> : X_i >= 4", [1, 2, 4]),
        ("<> : X_i >= 1", [1]),
        ("<> : X_{i+1} >= 1", [1, 2]),
        ("<> : X_{i+1} > 100 or i >= 1", [1, 2, 4]),
        ("<> : not X_{i-1} < 2 and X_0 == 1", [1, 2, 4]),
        ("<><> : i == 2", [1, 2, 4]),
    ],
)
def test_a_condition_is_tested_after_the_body_only_if_it_reads_it(stop, expected):
    text = program(SCALARS, DOUBLE + stop, COUNT)
    assert history(text) == expected
    assert dense(text, "X") == expected[-1]


@pytest.mark.parametrize(
    ("einsum", "expected"),
    [
        ("Z = I", 4),
        ("Z = X_I", 16),
        ("Z = X_{I-3}", 2),
        ("Z = X_{I+1}", 0),
        ("Z = X_{I // 2}", 4),
        ("Z = X_0 + X_2 + X_4", 21),
        ("Z = X_i", 31),
        ("Z = X_{i : i < I} * i", 34),
        ("Z = X_{i+1} - X_i :: \\/ max", 8),
        ("Z = ||X||", 5),
        ("Y_{k+1} = 10 * Y_k + X_{I-k} % 10\n<>_k : k > I\nZ = Y_K", 68421),
        ("Y_{i+1} = Y_i + X_i\n<> : i >= 3\nZ = Y_I + I", 10),
        ("- Begin cascade j = I\nX_{j+1} = X_j + 1\n<>_j : j >= I + 2\nZ = X_J", 18),
    ],
)
def test_reads_after_the_stop_line(einsum, expected):
    assert (
        dense(program("X^{I}, Y^{I}, Z -> integer", f"{DOUBLE}<> : i >= 4\n{einsum}", COUNT + "\nY_0 = 0")) == expected
    )


@pytest.mark.parametrize(
    ("einsums", "expected"),
    [
        ("X_{i+1} = X_i + X_{i-1} + X_0\n<> : i >= 4", [1, 2, 4, 7, 12]),
        ("X_{i+1} = X_{i // 2} + 1\n<> : i >= 4", [1, 2, 2, 3, 3]),
        ("X_{i+1} = X_i + X_{i-10}\n<> : i >= 12", [1] * 11 + [2, 3]),
        ("X_{i+1} = X_{j : j <= i}\n<> : i >= 4", [1, 1, 2, 4, 8]),
        ("- Begin cascade i = 1\nX_i = X_{i-1} + i\n<> : i > 3", [1, 2, 4, 7]),
        ("i = 1\nX_i = X_{i-1} + X_1 * 0 + i\n<> : i > 1", [1, 2]),
        ("X_{i+1} = X_i + 1\nX_{i+2} = X_{i+1} * 2\n<>_i += 2 : i >= 4", [1, 2, 4, 5, 10]),
        ("X_{i+3} = X_i + 1\n<>_i += 3 : X_{i+3} == 3", [1, 0, 0, 2, 0, 0, 3]),
        ("- Begin cascade i = 3\nX_i = X_{i+1} + 2\n<>_i += -1 : i == 0", [1, 6, 4, 2]),
        ("X_{i : i >= 1} = X_{i-1} * 3\n<> : i >= 3", [1, 3, 9]),
        ("X_{i+1} = cases:\n  X_i + 1 if i % 2 == 0\n  X_i * 5 otherwise\n<> : i >= 3", [1, 2, 10, 11]),
        ("X_{i+1} << i * 2 . 1\n<> : i >= 3", [1, 1, 2, 4]),
    ],
)
def test_generations(einsums, expected):
    text = program(SCALARS, einsums, COUNT)
    assert history(text) == expected
    assert dense(text, "X") == (expected[1] if "-1 :" in einsums else expected[-1])


def test_a_generation_written_again_is_an_error():
    text = program(SCALARS, DOUBLE + "<> : i >= n", COUNT + "\nX_3 = 5")
    assert history(text, n=2) == [1, 2, 4, 5]
    assert "`X` is written twice" in refusal(text, n=3)


def test_nested_histories_and_final_counters():
    einsums = "Q_{i, 0} = X_i\nQ_{i, j+1} = Q_{i, j} + 1\n<>_j : j > i\nX_{i+1} = Q_{i, J} * 10\n<> : i >= 3"
    text = program("X^{I}, Q^{I, J}, Z -> integer", einsums + "\nZ = Q_{I-1, J} + 1000 * J", COUNT)
    assert history(text, "Q") == [[1, 2, 0, 0], [20, 21, 22, 0], [220, 221, 222, 223]]
    assert dense(text, "Q") == 223
    assert dense(text) == 3223


def test_headings_that_name_no_counter():
    einsums = """- Begin outer cascade (rounds)
Q_{i, 0} = X_i
- Begin inner cascade
Q_{i, j+1} = Q_{i, j} + 1
<><> : j >= 2
X_{i+1} = Q_{i, J} * 2
<><> : i >= 2"""
    assert history(program("X^{I}, Q^{I, J} -> integer", einsums, COUNT)) == [1, 6, 16]


def test_a_generation_may_be_finished_in_the_next():
    einsums = "X_{i+1, k : k < 1} = X_{i, k} + 1\nX_{i, k : k >= 1} = 7\n<> : i >= 2"
    assert history(program("X^{I, K = 2} -> integer", einsums)) == [[0, 7], [1, 7], [2, 0]]


def test_a_generational_rank_need_not_come_first():
    text = program("A^{K}, X^{K, I} -> integer", "X_{k, i+1} = X_{k, i} + A_k\n<> : i >= 2")
    assert history(text, A=(1, 5)) == [[0, 1, 2], [0, 5, 10]]


def test_a_tensor_over_all_generations():
    einsums = "X_{i+1, k} = X_{i, k} . (k > i) :: /\\ <-(∩)\n<> : ||X_{i+1}|| == 0\nZ_i = ||X_i||"
    text = program("X^{I, K = 3}, Z^{I} -> integer", einsums, "- Initialization\nX_{0, k} = 1")
    assert dense(text) == [3, 2, 1, 0]


def test_an_undeclared_tensor_widens_to_all_its_writes():
    assert dense(f"{COUNT}\n- Einsum\nX_{{i+1}} = X_i / 2\n<> : i >= 2", "X") == 0.25


def test_a_condition_on_an_anonymous_tensor():
    einsums = "X_{i+1, k} = X_{i, k} / 2\n<> : (abs(X_{i+1, k} - X_{i, k}))_{} < tolerance"
    text = program("X^{I, K = 2} -> float", einsums, "- Initialization\nX_{0, k} = 8")
    assert dense(text, "X", tolerance=1.5) == [0.5, 0.5]


def test_prefix_sum_into_a_shaped_rank():
    text = program("A^{N}, X^{I = N} -> integer", "X_i = X_{i-1} + A_i\n<> : i >= N + 2")
    assert history(text, A=(3, 0, 5, 1)) == [3, 3, 8, 9]
    assert dense(text, "X", A=(3, 0, 5, 1)) == 9


def test_an_ordinary_tensor_filled_by_a_cascade():
    einsums = "F_{i+1, v} = F_{i, v-1}\nZ_{v : F_{i, v}} = i + 1\n<> : ||F_{i+1}|| == 0"
    text = program("F^{I, V} -> Boolean; Z^{V} -> integer", einsums, "- Initialization\nF_{0, v in id} = True")
    assert dense(text, V=4, id=[1]) == [0, 1, 2, 3]
    assert "`Z` is written twice" in refusal(text, V=4, id=[0, 2])


@pytest.mark.parametrize("stops", [("<>_j", "<>_i"), ("<><>", "<><>")])
def test_bubble_sort_by_regions(stops):
    def swap(old):
        return f"""cases:
  min(Z_{{{old}, n}}, Z_{{{old}, n+1}}) if n == j
  max(Z_{{{old}, n-1}}, Z_{{{old}, n}}) if n == j + 1
  Z_{{{old}, n}} otherwise"""

    einsums = f"""
Z_{{i : i == 0, j : j == 0, n}} = cases:
  min(A_n, A_{{n+1}}) if n == 0
  max(A_{{n-1}}, A_n) if n == 1
  A_n otherwise
Z_{{i : i >= 1, j : j == 0, n}} = {swap("i-1, J-1")}
Z_{{i, j : j >= 1, n}} = {swap("i, j-1")}
{stops[0]} : j >= J
{stops[1]} : i >= I"""
    text = program("A^{N}, Z^{I = N-1, J = N-1, M = N} -> integer", einsums)
    values = (5, 9, 0, -2, 5)
    assert dense(text, A=values) == sorted(values)
    steps = history(text, "Z", A=values)
    assert np.shape(steps) == (4, 4, 5)
    assert steps[0][1] == [5, 0, 9, -2, 5]
    assert steps[3][3] == sorted(values)


def test_a_table_with_boundary_regions():
    boundary = "- Initialization\nZ_{0, j} = 1\nZ_{i : i >= 1, 0} = 1"
    einsums = "Z_{i+1, j+1} = Z_{i, j+1} + Z_{i+1, j}\n<>_j : j >= 3\n<>_i : i >= 2"
    text = program("Z^{I = 3, J = 4} -> integer", einsums, boundary)
    assert history(text, "Z") == [[1, 1, 1, 1], [1, 2, 3, 4], [1, 3, 6, 10]]
    assert dense(text) == 10


def test_cholesky():
    einsums = """
- Begin cascade j
S_{j, m} = A_{m, j} - (L_{m, k : k < j} * L_{j, k})_m
L_{m : m >= j, j} = S_{j, m} / sqrt(S_{j, j})
<>_j : j >= N"""
    text = program("A^{M = N, N}, L^{M = N, N}, S^{J, N} -> float", einsums)
    root = np.random.default_rng(1).random((4, 4))
    matrix = root @ root.T + np.eye(4)
    assert np.allclose(dense(text, "L", A=matrix), np.linalg.cholesky(matrix))


def test_whole_generations_of_different_types_compare():
    einsums = "X_{i+1, k} = min(X_{i, k} + 1, A_k)\n<> : X_{i+1} == A\nZ = I"
    assert points(program("A^{K} -> float; X^{I, K}, Z -> integer", einsums), A=(1.0, 3.0)) == {(): 3}
