"""The examples that describe a whole graph, against SciPy and NetworkX."""

import networkx as nx
import numpy as np
import pytest
from example_support import dense, directed_graphs, on_both_backends, random_graph, run, symmetric_graphs
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csgraph

COMPONENTS = ["components", "algorithm_s", "awerbuch_shiloach"]


def check_components(name, backend, graph):
    labels = run(name, backend, G=graph)
    groups = csgraph.connected_components(graph)[1]
    smallest = np.unique(groups, return_index=True)[1][groups]
    assert_array_equal(groups[labels], groups)
    # Only Awerbuch and Shiloach's label may be any member.
    assert_array_equal(labels, labels[smallest] if name == "awerbuch_shiloach" else smallest)


@on_both_backends
@pytest.mark.parametrize("name", COMPONENTS)
def test_components(name, backend):
    for graph in symmetric_graphs(backend):
        check_components(name, backend, graph)


@pytest.mark.parametrize("name", COMPONENTS)
def test_components_of_a_graph_too_large_to_be_dense(name):
    graph = random_graph(100_000, 120_000, 1)
    check_components(name, "cpu", graph.maximum(graph.T))


@on_both_backends
def test_triangles(backend):
    for graph in symmetric_graphs(backend):
        assert 3 * run("triangles", backend, G=graph) == sum(nx.triangles(nx.Graph(graph)).values())


@on_both_backends
def test_core_numbers(backend):
    for graph in symmetric_graphs(backend):
        assert dict(enumerate(run("k_core", backend, G=graph))) == nx.core_number(nx.Graph(graph))


@on_both_backends
@pytest.mark.parametrize(("sweeps", "tolerance"), [(1, 0.0), (7, 0.0), (100, 0.01)])
def test_pagerank(sweeps, tolerance, backend):
    for graph in directed_graphs(backend):
        edges, size = graph.toarray() != 0, graph.shape[0]
        steps = edges / np.maximum(edges.sum(axis=1, keepdims=True), 1)
        ranks = np.full(size, 1 / size)
        for _ in range(sweeps):
            previous, ranks = ranks, 0.15 / size + 0.85 * ranks @ steps
            if abs(ranks - previous).sum() < tolerance:
                break
        assert_allclose(run("pagerank", backend, G=graph, sweeps=sweeps, tolerance=tolerance), ranks, 1e-4)


@on_both_backends
def test_top_k(backend):
    for graph in directed_graphs(backend, low=-3):
        weights = dense(graph, -np.inf)
        places = np.argsort(np.argsort(-weights, kind="stable"))
        assert_array_equal(run("top_k", backend, G=graph), np.where(places < 3, weights, -np.inf))
