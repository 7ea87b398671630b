"""Rewrites that lean on what the data holds give the reference's results when it holds something else."""

import math

import numpy as np
import pytest
from optimiser_support import assert_matches_reference, random_graph, sweeps

import edge_mlir

INFIX_MIN_PLUS = r"""
- Tensors
G^{S = |V|, D = |V|}, X^{S = |V|}, N^{D = |V|} -> float, empty = inf
- Extended Einsum
N_d = X_s + G_{s, d} :: \/ min(∪)
"""

WIDEST = r"""
- Tensors
G^{S = |V|, D = |V|}, W^{I, D = |V|}, N^{I, D = |V|} -> TYPE, empty = 0
- Initialization
W_{0, s in id} = inf
- Extended Einsum
N_{i, d} = G_{s, d} . W_{i, s} :: /\ min(∩) \/ max(∪)
W_{i+1, d} = W_{i, d} . N_{i, d} :: /\ max(∪)
<> : W_{i+1} == W_i
"""


def test_an_infix_sum_of_floats_agrees_with_or_without_nan():
    vectors = [edge_mlir.Tensor.from_dict({0: 1.0, 3: odd}, 9) for odd in (2.0, -math.inf, math.nan)]
    assert_matches_reference(INFIX_MIN_PLUS, [{"G": random_graph(1), "X": vector} for vector in vectors])


def test_an_infix_sum_of_floats_is_sparse():
    size = 1_000_000
    graph = edge_mlir.Tensor.from_dict({(5, 7): 2.0}, (size, size))
    found = edge_mlir.compile(INFIX_MIN_PLUS)(G=graph, X=np.ones(size))["N"]
    assert found.to_dict() == {(7,): 3.0}


@pytest.mark.parametrize("type", ["integer", "float"])
def test_widest_path_with_an_empty_value_of_0_follows_its_frontier(type):
    text = WIDEST.replace("TYPE", type)
    calls = [{"G": random_graph(seed, weights=(-4, -1, 2, 3, 5)), "id": [0, 1]} for seed in range(6)]
    assert_matches_reference(text, calls, history=["W"])
    assert sweeps(text, ["W"], calls[0]) == []


def test_a_negative_zero_in_a_dense_input_reads_as_the_empty_value():
    text = "- Tensors\nA^{M}, Y^{M} -> float\n- Extended Einsum\nY_m = 1 / A_m"
    assert edge_mlir.compile(text)(A=np.array([-0.0, 2.0]))["Y"].to_dict() == {(0,): math.inf, (1,): 0.5}


def test_inf_minus_inf_is_an_error_where_both_operands_are_absent():
    text = "- Tensors\nA^{K}, Diff^{K} -> integer, empty = inf\n- Extended Einsum\nDiff_k = A_k - A_k"
    with pytest.raises(edge_mlir.EdgeError, match="inf - inf in Diff"):
        edge_mlir.compile(text)(A=edge_mlir.Tensor.from_dict({0: 1}, 2))
