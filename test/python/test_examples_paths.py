"""The searches and the path algorithms, against SciPy and NetworkX."""

import networkx as nx
import numpy as np
import pytest
from example_support import (
    dense,
    directed_graphs,
    on_both_backends,
    random_graph,
    run,
    searches,
    to_networkx,
    with_infinities,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse import csgraph

pytestmark = on_both_backends

WITH_NEGATIVE_WEIGHTS = ["bellman_ford", *(f"bellman_ford_step{step}" for step in (1, 2, 3, 4)), "spfa"]


def distances(graph, sources, **options):
    if not sources:
        return np.full(graph.shape[0], np.inf)
    return csgraph.dijkstra(graph, indices=sources, min_only=True, **options)


def depths(graph, sources):
    return distances(graph, sources, unweighted=True)


@pytest.mark.parametrize("name", ["bfs", "bfs_by_hand"])
def test_bfs_gives_depths(name, backend):
    for graph, sources in searches(backend):
        assert_array_equal(with_infinities(run(name, backend, G=graph, id=sources)), depths(graph, sources))


@pytest.mark.parametrize("name", ["bfs_push", "bfs_pull", "bfs_green"])
def test_reachability(name, backend):
    for graph, sources in searches(backend):
        assert_array_equal(run(name, backend, G=graph, id=sources), depths(graph, sources) < np.inf)


@pytest.mark.parametrize("beta", [0, 4, 10**6], ids=["push", "both", "pull"])
def test_every_parent_is_one_step_nearer(beta, backend):
    for graph, sources in searches(backend):
        parents, depth = run("bfs_parents", backend, G=graph, id=sources, beta=beta), depths(graph, sources)
        assert_array_equal(with_infinities(parents) < np.inf, depth < np.inf)
        assert_array_equal(parents[sources], sources)
        children = np.flatnonzero((depth > 0) & (depth < np.inf))
        assert_array_equal(depth[parents[children]], depth[children] - 1)
        assert graph.toarray()[parents[children], children].all()


@pytest.mark.parametrize("name", [*WITH_NEGATIVE_WEIGHTS, "dijkstra"])
def test_shortest_paths(name, backend):
    for graph, sources in searches(backend, low=0):
        assert_array_equal(run(name, backend, G=graph, id=sources), distances(graph, sources))


@pytest.mark.parametrize("name", WITH_NEGATIVE_WEIGHTS)
def test_negative_weights(name, backend):
    graph = random_graph(10, 45, 8).tocoo()
    # A potential changes the weight of no cycle.
    potential = np.random.default_rng(9).integers(0, 20, 10)
    graph.data += potential[graph.row] - potential[graph.col]
    assert graph.data.min() < 0
    assert_array_equal(run(name, backend, G=graph, id=[0]), csgraph.bellman_ford(graph.tocsr(), indices=0))


@pytest.mark.parametrize("delta", [1, 4, 1000])
def test_delta_stepping(delta, backend):
    for graph, sources in searches(backend, low=0):
        found = run("delta_stepping", backend, G=graph, id=sources, delta=delta)
        assert_array_equal(with_infinities(found), distances(graph, sources))


def test_a_width_is_the_greatest_threshold_that_leaves_a_path(backend):
    for graph, sources in searches(backend):
        expected = np.full(graph.shape[0], -np.inf)
        for width in [*range(1, 10), np.inf]:
            expected[depths(graph >= width, sources) < np.inf] = width
        assert_array_equal(run("widest_path", backend, G=graph, id=sources), expected)


def test_betweenness(backend):
    for graph in directed_graphs(backend):
        network, expected = to_networkx(graph), np.zeros(graph.shape[0])
        for target in nx.descendants(network, 0):
            paths = list(nx.all_shortest_paths(network, 0, target))
            for path in paths:
                expected[path[1:-1]] += 1 / len(paths)
        assert_allclose(run("betweenness", backend, G=graph, id=[0]), expected, rtol=1e-6)


def test_paths_through_the_lightest_neighbour(backend):
    for graph in directed_graphs(backend, low=0):
        weights = dense(graph, np.inf)
        expected = weights.min(axis=1, keepdims=True) + weights[weights.argmin(axis=1)]
        assert_array_equal(run("lightest_neighbour", backend, G=graph), expected)


def test_random_exploration_follows_the_edges_of_the_lucky_vertices(backend):
    size = 400 if backend == "cpu" else 30

    def explore(graph, sources, **constants):
        return run("random_exploration", backend, G=graph, id=sources, **constants)

    def lucky(seed):
        """Shows each vertex's draw, by giving it an edge to a vertex of its own."""
        return explore(sparse.eye_array(2 * size, k=size, format="csr"), range(size), seed=seed)[size:]

    explored = lucky(seed=1)
    assert abs(explored.mean() - 0.5) < 2 / size**0.5
    assert (explored != lucky(seed=2)).any()
    for graph, sources in searches(backend):
        open_edges = sparse.csr_array(graph.toarray() * explored[: graph.shape[0], None])
        assert_array_equal(explore(graph, sources, seed=1), depths(open_edges, sources) < np.inf)
        assert_array_equal(explore(graph, sources, chance=1.0), depths(graph, sources) < np.inf)
