"""Sizes, scalars, sets, labels, functions and rank groups."""

import numpy as np
import pytest
from language_support import dense, points, program, refusal, run

from edge_mlir.frontend import EdgeWarning

A = (3, 0, 5, 0)


def test_a_constant_takes_the_type_of_its_override():
    text = program("A^{K} -> integer", "Z_k = A_k * gain + twice", "- Constants\ngain = 2\ntwice = 2 * gain")
    assert dense(text, A=A) == [10, 4, 14, 4]
    assert dense(text, A=A, gain=0.5) == [2.5, 1, 3.5, 1]
    assert dense(text, A=A, twice=0) == [6, 0, 10, 0]


def test_a_free_name_is_a_scalar_input():
    text = program("A^{K}, Z^{K} -> integer", "Z_{k : k < top_k} = A_k * step_size")
    assert dense(text, A=A, top_k=2, step_size=1.5) == [4, 0, 0, 0]
    assert "step_size" in refusal(text, A=A, top_k=2)


def test_a_set_or_scalar_stays_an_input_where_only_empty_values_are_written():
    text = program("A^{K}, Z^{K} -> integer", "Z_{k : k in chosen and k < top_k} = 0")
    assert dense(text, A=A, chosen=[1], top_k=2) == [0, 0, 0, 0]


def test_a_left_only_name_of_the_initialization_is_a_scalar_if_it_is_bound():
    text = "- Tensors\nZ^{N} -> integer\n- Initialization\nZ_root = 7"
    assert dense(text, N=3) == [7, 7, 7]
    assert dense(text, N=3, root=1) == [0, 7, 0]


def test_a_scalar_input_picks_a_generation():
    text = program("X^{I}, Z -> integer", "X_{i+1} = X_i + 2\n<> : i >= steps\nZ = X_steps")
    assert dense(text, steps=3) == 6


def test_a_scalar_input_that_is_also_a_lone_rank_variable_gets_a_warning():
    text = program("A^{K}, Z -> integer", "Y = root\nZ = A_root")
    with pytest.warns(EdgeWarning, match="x : x == root"):
        assert dense(text, A=A, root=0) == 8


def test_computed_shapes():
    text = program("A^{N}, B^{M = N - 1}, Z^{L = 2 * N} -> integer", "Z_k = A_k + B_k + M")
    assert dense(text, A=(1, 2), B=(10,)) == [12, 3, 1, 1]
    assert "has the shape 2, but needs 1" in refusal(text, A=(1, 2), B=(1, 2))


def test_a_size_is_solved_from_a_computed_shape():
    assert dense(program("A^{M = N + 1}, Z^{N} -> integer", "Z_k = A_{k+1} - A_k"), A=A) == [-3, 5, -5]


def test_a_constant_as_a_shape():
    text = program("Z^{K = width} -> integer", "Z_k = k + 1", "- Constants\nwidth = 2")
    assert (dense(text), dense(text, width=3)) == ([1, 2], [1, 2, 3])


def test_a_set_on_a_computed_shape_is_checked():
    text = program("Z^{K = N + 1} -> Boolean", "Z_{k in id} = True")
    assert points(text, N=4, id=[4]) == {4: True}
    assert "holds 7, which is outside a rank of shape 5" in refusal(text, N=4, id=[1, 7])


def test_labels():
    tensors = "Z^{S = {a, b, c}, D = {a, b, c}} -> integer"
    assert points(program(tensors, "Z_{s in id, d : d == c} = s + 1"), id=["b"]) == {("b", "c"): 2}


def test_a_declared_tensor_that_nothing_uses_may_be_left_out():
    text = program("A^{K}, Unused^{K}, Z^{K} -> integer", "Z_k = A_k")
    assert dense(text, A=A) == dense(text, A=A, Unused=A) == list(A)


def test_an_input_with_an_idle_generational_rank():
    text = program("A^{I, K}, Z^{I, K} -> integer", "Z_{i+1, k} = Z_{i, k} + A_k\n<> : i == 2")
    with pytest.warns(EdgeWarning, match="nothing writes `A`"):
        assert dense(text, A=A) == [6, 0, 10, 0]


def test_a_user_specified_first_generation():
    text = program(
        "Z^{I, K} -> integer",
        "Z_{i+1, k} = 2 * Z_{i, k}\n<> : i == 2",
        "- Initialization\nZ_0 -> <user-specified>",
    )
    assert dense(text, Z=A) == [12, 0, 20, 0]


def test_default_results():
    einsums = "T_{i, k} = X_{i, k} + A_k\nX_{i+1, k} = T_{i, k}\n<> : i == 2\nS = X_{I, k}\nZ = S + 1"
    text = program("A^{K}, X^{I, K}, T^{I, K}, S, Z -> integer", einsums)
    assert list(run(text, A=A)) == ["X", "Z"]
    assert list(run(text + "- Outputs\nS, T", A=A)) == ["S", "T"]


def test_functions_call_each_other_and_name_subscripts():
    functions = "- Functions\nwrap(x) -> x % K\nnext(x) -> wrap(x + 1)\nkeep-odd(a, b) -> not a % 2 == 0 ? a + b : 0"
    text = program("A^{K}, Z^{K} -> integer", "Z_{next(k)} = A_k . next :: /\\ keep-odd(∩)", functions)
    assert dense(text, A=(3, 2, 0, 5)) == [5, 4, 0, 0]


def test_python_functions_see_rank_variables_and_constants():
    def weigh(a, b):
        return a * b + k * gain  # noqa: F821

    text = program("A^{K}, Z -> integer", "Z = A_k . A_k :: /\\ weigh(∩)", "- Constants\ngain = 100")
    assert dense(text, A=A, functions={"weigh": weigh}) == 234


def test_rank_groups():
    tensors = "A^{M.R, K}, B^{K, N.S}, Z^{M.R, N.S}, Y^{M.0} -> integer"
    text = program(tensors, "Z_{m.r, n.s} = A_{m.r, k} * B_{k, n.s}\nY_{m.0} = A_{m.r, k} * R")
    generator = np.random.default_rng(0)
    for left, right in [((2, 3), (3,)), ((2, 4, 3), (3, 2, 2))]:
        a, b = generator.integers(0, 4, left), generator.integers(0, 4, right)
        assert dense(text, A=a, B=b) == np.tensordot(a, b, 1).tolist()
        assert dense(text, "Y", A=a, B=b) == (a.sum(-1).reshape(-1, left[-2]).sum(0) * (a.ndim - 1)).tolist()
    assert "the input `B` is missing" in refusal(text, A=a)
