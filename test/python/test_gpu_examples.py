"""The examples on a GPU, with 100,000 edges and more, against SciPy."""

import numpy as np
import pytest
from example_support import EXAMPLES, random_graph, run, with_infinities
from gpu_support import (
    ALGEBRA_PROGRAMS,
    GRAPH_PROGRAMS,
    on_each_gpu,
    placed,
    reasons_for_host,
    simulated_activity,
)
from scipy import sparse
from scipy.sparse import csgraph

import edge_mlir
from edge_passes.base import run_steps
from edge_passes.options import PipelineOptions
from edge_passes.pipelines import lower_for_gpu
from edge_passes.rewriting import walk


def skewed_graph(size, edges):
    """A few hubs have most of the edges, and many vertices have none."""
    random = np.random.default_rng(1)
    tails, heads = (size * random.random((2, edges)) ** 4).astype(np.int32)
    graph = sparse.csr_array((np.ones(edges), (tails, heads)), (size, size))
    graph.setdiag(0)
    graph.eliminate_zeros()
    graph.data = random.integers(1, 10, graph.nnz).astype(float)
    return graph


# A thread for each row, a warp for each row, and now one and now the other.
THIN, THICK, SKEWED = (
    random_graph(40_000, 101_000, 1),
    random_graph(2_500, 110_000, 2),
    skewed_graph(20_000, 130_000),
)


@pytest.fixture(params=[THIN, THICK, SKEWED], ids=["thin", "thick", "skewed"])
def graph(request):
    assert request.param.nnz >= 100_000
    return request.param


@on_each_gpu
def test_bfs(backend, graph):
    expected = csgraph.dijkstra(graph, indices=[0, 7], unweighted=True, min_only=True)
    np.testing.assert_equal(with_infinities(run("bfs", backend, G=graph, id=[0, 7])), expected)


@on_each_gpu
def test_shortest_paths(backend, graph):
    expected = csgraph.dijkstra(graph, indices=[0, 7], min_only=True)
    assert np.isfinite(expected).sum() > 2000
    np.testing.assert_equal(run("bellman_ford", backend, G=graph, id=[0, 7]), expected)
    np.testing.assert_equal(with_infinities(run("delta_stepping", backend, G=graph, id=[0, 7], delta=4)), expected)


@on_each_gpu
def test_components(backend, graph):
    graph = graph.maximum(graph.T)
    _, labels = csgraph.connected_components(graph)
    _, smallest = np.unique(labels, return_index=True)
    np.testing.assert_equal(run("components", backend, G=graph), smallest[labels])


@on_each_gpu
def test_pagerank(backend, graph):
    size, links = graph.shape[0], (graph != 0).astype(float)
    expected, degrees = np.full(size, 1 / size), np.maximum(links.sum(axis=1), 1)
    for _ in range(5):
        expected = 0.15 / size + 0.85 * (links.T @ (expected / degrees))
    np.testing.assert_allclose(run("pagerank", backend, G=graph, sweeps=5, tolerance=0.0), expected, rtol=1e-4)


@on_each_gpu
def test_triangles(backend, graph):
    graph = graph.maximum(graph.T)
    lower = sparse.tril(graph != 0, -1, "csr").astype(np.int64)
    assert run("triangles", backend, G=graph) == (lower @ lower).multiply(lower).sum() > 0


@on_each_gpu
def test_spmv_and_spmm(backend, graph):
    dense = np.random.default_rng(3).integers(-3, 4, (graph.shape[1], 20)).astype(float)
    np.testing.assert_equal(run("spmv", backend, A=graph, X=dense[:, 0]), graph @ dense[:, 0])
    for columns in (3, 20):
        np.testing.assert_equal(run("spmm", backend, A=graph, B=dense[:, :columns]), graph @ dense[:, :columns])


@on_each_gpu
def test_spgemm(backend, graph):
    right = random_graph(graph.shape[1], 3 * graph.shape[1], 4)
    # Some sums cancel, and must not be stored.
    right.data = np.where(right.data > 5, 1.0, -1.0)
    expected = (graph @ right).sorted_indices()
    found = edge_mlir.load(EXAMPLES / "spgemm.edge", backend=backend)(A=graph, B=right)["Z"].to_scipy().tocsr()
    for array in ("indptr", "indices", "data"):
        np.testing.assert_equal(getattr(found, array), getattr(expected, array))


@pytest.mark.parametrize("name", GRAPH_PROGRAMS + ALGEBRA_PROGRAMS)
def test_the_host_has_no_loop_but_the_cascades(name):
    options = PipelineOptions(inputs=("", "dense") if name == "spmm" else ())
    module = placed((EXAMPLES / f"{name}.edge").read_text(), options)
    assert set(reasons_for_host(module).values()) <= {"it computes one scalar from others"}
    cascades = sum(op.operation.name == "edge.cascade" for op in walk(module))
    run_steps(lower_for_gpu(options), module)
    functions = [op for op in module.body if op.operation.name == "func.func"]
    host = [op.operation for function in functions for op in walk(function)]
    assert sum(op.name in ("scf.for", "scf.while", "scf.parallel") for op in host) == cascades
    assert {"gpu.alloc", "gpu.memcpy", "gpu.launch_func"} <= {op.name for op in host}
    callees = {op.attributes["callee"].value for op in host if op.name == "func.call"}
    assert not callees & {"edge_to_host", "edge_reorder", "edge_device_reorder", "edge_equal", "edge_convert"}


def test_tensors_stay_on_the_device_across_generations():
    activities = []
    for sweeps in (2, 12):
        with simulated_activity() as activity:
            run("pagerank", "gpu-sim", G=THIN, sweeps=sweeps, tolerance=0.0)
        activities.append(activity)
    few, many = activities
    assert many.launches > few.launches
    assert many.bytes_to_device == few.bytes_to_device > 4 * THIN.nnz
    assert 0 < many.bytes_to_host - few.bytes_to_host < 10 * 256


def test_mean_degree_chooses_between_threads_and_warps():
    for matrix, shuffles_a_row in ((THIN, 0), (THICK, 10)):
        with simulated_activity() as activity:
            run("spmv", "gpu-sim", A=matrix, X=np.ones(matrix.shape[1]))
        # Folding 32 lanes takes five steps, and a float is two words. Counting X's points takes a few more.
        assert activity.shuffles // matrix.shape[0] == shuffles_a_row
