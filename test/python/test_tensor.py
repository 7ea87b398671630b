"""Tensor: its sources, its exports and its display."""

import math
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from edge_mlir import EdgeError, Tensor


@pytest.mark.parametrize("rank", range(10))
def test_dict_and_numpy_agree_at_every_rank(rank):
    dense = np.random.default_rng(rank).integers(0, 3, (2,) * rank) + (rank == 0)
    entries = {point: int(dense[point]) for point in np.ndindex(dense.shape) if dense[point]}
    for tensor in Tensor.from_dict(dict(reversed(entries.items())), dense.shape), Tensor.from_numpy(dense):
        assert list(tensor.to_dict().items()) == list(entries.items())
        assert (tensor.shape, tensor.nnz, tensor.empty) == (dense.shape, len(entries), 0)
        assert np.array_equal(tensor.to_numpy(), dense)


@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        ([True, False], bool),
        ([2**60 + 1, math.inf, -math.inf, 0], np.int64),
        ([2**64 - 1, 3], np.uint64),
        ([1, 2.5], np.float64),
        ([(1, 2.5), (math.inf, 0.0)], [("f0", np.int64), ("f1", np.float64)]),
    ],
)
def test_values_keep_their_type(values, dtype):
    entries = {(k,): value for k, value in enumerate(values)}
    tensor = Tensor.from_dict(entries, (9,))
    assert tensor.dtype == np.dtype(dtype)
    assert tensor.to_dict() == entries


@pytest.mark.parametrize("shape", [(2**40,), (2**40, 2**40), (3, 2**40), (2**62,) * 8])
def test_huge_shapes_cost_only_their_points(shape):
    entries = {(0,) * len(shape): 1.5, tuple(size - 1 for size in shape): 2.5}
    tensor = Tensor.from_dict(entries, shape)
    assert tensor.to_dict() == entries
    assert len(pickle.dumps(tensor)) < 2000
    with pytest.raises(EdgeError, match="limit"):
        tensor.to_numpy()


@pytest.mark.parametrize(
    ("entries", "shape", "words"),
    [
        ({(3,): 1}, (3,), r"\(3,\) is outside"),
        ({(-1,): 1}, (3,), "outside"),
        ({(0, 0): 1}, (3,), "2 coordinates"),
        ({(0.5,): 1}, (3,), "integers"),
        ({(0,): "x"}, (3,), "'x'"),
        ({(0,): 1j}, (3,), "real"),
        ({(0,): 1, (1,): (1, 2)}, (3,), "tuples"),
        ({(0,): 2**70 + 1}, (3,), "71-bit"),
        ({}, (-1,), "shape"),
        ({}, (1,) * 17, "16 ranks"),
    ],
)
def test_bad_dictionaries(entries, shape, words):
    with pytest.raises(EdgeError, match=words):
        Tensor.from_dict(entries, shape)


@pytest.mark.parametrize("source", [np.array([1j]), np.array(["a"]), [[1, 2], [3]], [None]])
def test_bad_arrays(source):
    with pytest.raises(EdgeError):
        Tensor.from_numpy(source)


def test_views_and_byte_orders():
    dense = np.arange(24.0).reshape(4, 6)
    for view in dense.T, dense[::-2, 1::2], dense.astype(">f8"), dense.astype(np.float16):
        assert np.array_equal(Tensor.from_numpy(view).to_numpy(), view)


@pytest.mark.parametrize("format", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.coo_matrix])
def test_every_scipy_format(format, kind):
    dense = np.random.default_rng(0).integers(0, 3, (4, 6))
    tensor = Tensor.from_scipy(kind(dense).asformat(format))
    assert np.array_equal(tensor.to_numpy(), dense)
    assert np.array_equal(tensor.to_scipy().toarray(), dense)


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_array])
def test_unsorted_duplicates_are_summed_without_touching_the_source(kind):
    arrays = [1.0, 2.0, 4.0, 0.0], [2, 0, 2, 1], [0, 3, 3, 4]
    source = kind(tuple(map(np.array, arrays)), shape=(3, 3))
    tensor = Tensor.from_scipy(source)
    assert (source.data.tolist(), source.indices.tolist(), source.indptr.tolist()) == arrays
    assert tensor.nnz == 3
    assert np.array_equal(tensor.to_numpy(), source.toarray())


def test_many_loose_points_are_summed_as_scipy_does():
    random = np.random.default_rng(0)
    source = sparse.coo_array((random.integers(1, 9, 150_000), random.integers(0, 500, (2, 150_000))))
    assert np.array_equal(Tensor.from_scipy(source).to_numpy(), source.toarray())


@pytest.mark.parametrize(("array", "position", "value"), [("indices", 0, 3), ("indices", 0, -1), ("indptr", 1, 9)])
def test_malformed_scipy_arrays(array, position, value):
    source = sparse.csr_array(np.eye(3))
    getattr(source, array)[position] = value
    with pytest.raises(EdgeError, match="malformed"):
        Tensor.from_scipy(source)


def test_nothing_that_the_caller_holds_can_change_a_tensor():
    dense = np.array([[0.0, 2.0], [3.0, 0.0]])
    expected, compressed = dense.copy(), sparse.csr_array(dense)
    tensors = Tensor.from_numpy(dense), Tensor.from_scipy(compressed)
    dense[:] = compressed.data[:] = compressed.indices[:] = 1
    for tensor in tensors:
        tensor.to_numpy()[:] = tensor.to_scipy().data[:] = 7
        assert np.array_equal(tensor.to_numpy(), expected)


def test_networkx_labels_weights_and_directions():
    graph = nx.Graph([("b", "a", {"weight": 0}), ("a", "a"), ("a", (1, 2), {"weight": 2.5})])
    graph.add_node("alone")
    tensor = Tensor.from_networkx(graph)
    assert tensor.labels == (tuple(graph),) * 2
    assert tensor.to_dict() == {(u, v): w for u, v, w in graph.to_directed().edges(data="weight", default=1)}
    numbered = Tensor.from_networkx(nx.DiGraph([(2, 0), (0, 1)]))
    assert numbered.to_numpy().tolist() == [[0, 1, 0], [0, 0, 0], [1, 0, 0]]
    assert Tensor.from_networkx(nx.Graph()).shape == (0, 0)


def test_parallel_edges_must_agree():
    assert Tensor.from_networkx(nx.MultiDiGraph([(0, 1), (0, 1)])).to_dict() == {(0, 1): 1}
    with pytest.raises(EdgeError, match=r"\(0, 1\) is repeated"):
        Tensor.from_networkx(nx.MultiDiGraph([(0, 1, {"weight": 2}), (0, 1)])).to_dict()


def test_display_is_short_and_escaped():
    assert repr(Tensor.from_dict({(1,): math.inf, (0,): 2}, (5,))) == (
        "Tensor(shape=(5,), dtype=int64, empty=0, nnz=2, {(0,): 2, (1,): inf})"
    )
    table = Tensor.from_networkx(nx.star_graph(["<b>", *range(100)]))._repr_html_()
    assert "<td>&lt;b&gt;</td>" in table
    assert table.count("<tr>") == 12


def test_a_sorted_coo_array_is_not_shared():
    source = sparse.coo_array(np.array([[0.0, 2.0], [3.0, 4.0]]))
    tensor = Tensor.from_scipy(source)
    source.data[:], source.col[:] = 9, 0
    assert tensor.to_dict() == {(0, 1): 2, (1, 0): 3, (1, 1): 4}
