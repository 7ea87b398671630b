"""Each way in which a kernel writes its result, with a thread and with a warp for each fiber."""

import numpy as np
import pytest
from example_support import dense, random_graph, with_infinities
from gpu_support import on_each_gpu, placed, reasons_for_host, simulated_activity
from random_programs import random_case
from test_differential import differences, expected_results, results

import edge_mlir
from edge_passes.base import run_steps
from edge_passes.gpu import launch
from edge_passes.options import PipelineOptions
from edge_passes.pipelines import lower_for_gpu

MATRICES = [random_graph(300, 900, 1), random_graph(300, 15_000, 2), random_graph(1, 0, 3)]


def program(declarations, einsums, functions=""):
    return f"""
- Tensors
G^{{S = |V|, D = |V|}} -> integer, empty = 0
{declarations}
{functions and "- Functions"}
{functions}
- Extended Einsum
{einsums}
"""


def check(backend, text, expected):
    """`expected` takes the dense matrix to the dense results, by name."""
    assert not reasons_for_host(placed(text, PipelineOptions()))
    compiled = edge_mlir.compile(text, backend=backend, outputs=list(expected(np.zeros((1, 1), int))))
    for matrix in MATRICES:
        found = compiled(G=matrix)
        for name, array in expected(dense(matrix, 0).astype(int)).items():
            np.testing.assert_equal(found[name].to_numpy(), array, err_msg=name)
            assert found[name].nnz == np.count_nonzero(with_infinities(array) != found[name].empty), name


def by_bucket(values, fold, initial):
    """Folds the entries of a matrix by the sum of their coordinates, modulo 7."""
    buckets = np.indices(values.shape).sum(axis=0) % 7
    return np.array([fold.reduce(values[(buckets == b) & (values != 0)], initial=initial) for b in range(7)])


@on_each_gpu
def test_colliding_reduces(backend):
    text = program(
        "Sum^{B = 7}, Mod^{B = 7} -> integer, empty = 0\n"
        "Most^{B = 7} -> int8, empty = 0\nReal^{B = 7} -> float, empty = 0",
        r"""
Sum_{(s + d) % 7} = G_{s, d}
Real_{(s + d) % 7} = G_{s, d}
Most_{(s + d) % 7} = G_{s, d} :: \/ max(∪)
Mod_{(s + d) % 7} = G_{s, d} :: \/ wrapping(∪)""",
        "wrapping(a, b) -> (a + b) % 11, identity = 0, associative, commutative",
    )

    def expected(g):
        sums = by_bucket(g, np.add, 0)
        return {"Sum": sums, "Real": sums, "Most": by_bucket(g, np.maximum, 0), "Mod": sums % 11}

    check(backend, text, expected)


@on_each_gpu
def test_folds_of_pairs(backend):
    text = program(
        "Row^{S = |V|}, Column^{D = |V|} -> integer, empty = inf",
        "Row_s = G_{s, d} :: \\/ argmax(∪)\nColumn_d = G_{s, d} :: \\/ argmax(∪)",
    )
    module = placed(text, PipelineOptions())
    run_steps(lower_for_gpu(PipelineOptions()), module)
    assert "llvm.fence" in str(module), "a column's pairs collide, and need a lock"

    def expected(g):
        never = np.iinfo(np.int64).max
        return {name: np.where(g.any(k), g.argmax(k), never) for name, k in (("Row", 1), ("Column", 0))}

    check(backend, text, expected)


@on_each_gpu
def test_sparse_results(backend):
    text = program(
        "Both^{S = |V|, D = |V|}, Square^{S = |V|, D = |V|}, Folded^{S = |V|, B = 7} -> integer, empty = 0\n"
        "Mutual -> integer, empty = 0",
        """
Both_{s, d} = G_{s, d} - G_{d, s}
Square_{s, d} = G_{s, k} . G_{k, d}
Folded_{d, s % 7} = G_{s, d}
Mutual = G_{s, d} . G_{d, s}""",
    )

    def expected(g):
        folded = np.stack([g[b::7].sum(axis=0) for b in range(7)], axis=1)
        return {"Both": g - g.T, "Square": g @ g, "Folded": folded, "Mutual": (g * g.T).sum()}

    check(backend, text, expected)


@on_each_gpu
def test_populates(backend):
    text = program(
        "Top^{S = |V|, D = |V|}, Down^{S = |V|, D = |V|}, Best^{S = |V|, D = |V|} -> integer, empty = 0",
        """
Top_{s, d*} = G_{s, d} :: <<<_{d*} 1(max-val-3)
Down_{s*, d} = G_{s, d} :: <<<_{s*} 1(max-val-2)
Best_{s, d*} = G_{s, d} :: <<<_{d*} 1(max-val-1)""",
    )

    def greatest(g, count):
        return np.where(np.argsort(np.argsort(-g, kind="stable")) < count, g, 0)

    check(backend, text, lambda g: {"Top": greatest(g, 3), "Down": greatest(g.T, 2).T, "Best": greatest(g, 1)})


ORDERED = program(
    "Twice^{S = |V|, D = |V|}, Last^{S = |V|}, Total -> integer, empty = 0",
    "Twice_{s, d} = G_{s, d} + G_{d, s}\nLast_s = Twice_{s, d} :: \\/ later(∪)\nTotal = Last_s",
    "later(a, b) -> b",
)


@on_each_gpu
def test_an_ordered_fold_runs_on_the_host_between_kernels(backend):
    assert reasons_for_host(placed(ORDERED, PipelineOptions())) == {
        "Last": "its fold depends on the order of the points"
    }
    twice = dense(MATRICES[0] + MATRICES[0].T, 0)
    found = edge_mlir.compile(ORDERED, backend=backend, outputs=["Twice", "Total"])(G=MATRICES[0])
    np.testing.assert_equal(found["Twice"].to_numpy(), twice)
    assert found["Total"].to_numpy() == sum(row[row != 0][-1] for row in twice if row.any())


@on_each_gpu
def test_a_coordinate_operator_runs_on_the_host(backend):
    def first(fiber, coord, value):
        return ([] if fiber else [coord]), []

    text = program(
        "First^{S = |V|, D = |V|}, Total -> integer, empty = 0",
        "First_{s, d*} = G_{d, s} :: <<<_{d*} 1(first)\nTotal = First_{s, d}",
    )
    found = edge_mlir.compile(text, backend=backend, functions={"first": first}, outputs=["Total"])
    columns = dense(MATRICES[0], 0).T
    assert found(G=MATRICES[0])["Total"].to_numpy() == sum(c[c != 0][0] for c in columns if c.any())


OVERFLOWING = program("Big^{S = |V|} -> integer, empty = 0", "Big_s = G_{s, d} * 4000000000000000000")


@on_each_gpu
def test_a_fault_in_a_kernel_names_its_einsum(backend):
    with pytest.raises(edge_mlir.EdgeError, match=r":8:\d+: error: integer overflow in Big"):
        edge_mlir.compile(OVERFLOWING, backend=backend)(G=MATRICES[0])


def test_a_failed_call_frees_the_device(monkeypatch):
    square = program("Square^{S = |V|, D = |V|} -> integer, empty = 0", "Square_{s, d} = G_{s, k} . G_{k, d}")
    monkeypatch.setenv("EDGE_MLIR_MEMORY_MB", "2")
    for text, message in ((OVERFLOWING, "overflow"), (square, "the device has no room .* in Square")):
        with simulated_activity() as activity, pytest.raises(edge_mlir.EdgeError, match=message):
            edge_mlir.compile(text, backend="gpu-sim")(G=MATRICES[1])
        assert activity.launches > 0
        assert activity.bytes_in_use == 0


@on_each_gpu
@pytest.mark.filterwarnings("ignore::edge_mlir.EdgeWarning")
@pytest.mark.parametrize("number", range(8))
def test_random_programs_with_a_warp_for_every_fiber(backend, number, monkeypatch):
    monkeypatch.setattr(launch, "_WARP_LENGTH", 0.0)
    monkeypatch.setenv("EDGE_MLIR_CACHE", "")
    case = random_case(number)
    if expected := expected_results(case):
        found = results(case, backend=backend)
        assert not any(differences(found[name], expected[name], 1e-4) for name in expected)
