"""Runs the examples, each compiled once, and makes the graphs that they are tried on."""

import functools
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import edge_mlir

EXAMPLES = Path(__file__).parents[2] / "examples"

on_both_backends = pytest.mark.parametrize("backend", ["cpu", "reference"])


@functools.cache
def _program(name, backend, outputs):
    (path,) = EXAMPLES.glob(f"{name}.*")
    return edge_mlir.load(path, backend=backend, outputs=list(outputs) or None, max_generations=100_000)


def run(name, backend, *outputs, **inputs):
    """The one result as a dense array, or a list of them if several are asked for."""
    result = _program(name, backend, outputs)(**inputs)
    arrays = [result[output].to_numpy() for output in outputs or result]
    return arrays if len(arrays) > 1 else arrays[0]


def random_graph(size, edges, seed, low=1):
    """Directed and without loops, with whole weights from `low` to 9. A weight of 0 is stored."""
    random = np.random.default_rng(seed)
    tails, heads = np.divmod(np.unique(random.integers(0, size * size, edges)), size)
    tails, heads = (ends[tails != heads].astype(np.int32) for ends in (tails, heads))
    weights = random.integers(low, 10, len(tails)).astype(float)
    return sparse.csr_array((weights, (tails, heads)), (size, size))


def directed_graphs(backend, low=1):
    """Dense, thin, disconnected and edgeless graphs. Only compiled code gets a large one."""
    halves = [random_graph(5, 14, 3, low), random_graph(4, 9, 4, low)]
    yield random_graph(8, 40, 1, low)
    yield random_graph(12, 22, 2, low)
    yield sparse.block_diag(halves, "csr")
    yield sparse.csr_array((4, 4))
    yield sparse.csr_array((1, 1))
    if backend == "cpu":
        yield random_graph(400, 2400, 5, low)


def symmetric_graphs(backend):
    for graph in directed_graphs(backend):
        yield graph.maximum(graph.T)
    # Shuffled paths and thin graphs make deep trees, and many of them.
    size = 1000 if backend == "cpu" else 14
    order = np.random.default_rng(6).permutation(size).astype(np.int32)
    path = sparse.csr_array((np.ones(size - 1), (order[:-1], order[1:])), (size, size))
    for graph in (path, random_graph(size, size * 2 // 3, 7)):
        yield graph.maximum(graph.T)


def searches(backend, low=1):
    """Each directed graph with one source, two, and none."""
    for graph in directed_graphs(backend, low):
        for sources in ([0], sorted({0, graph.shape[0] - 1}), []):
            yield graph, sources


def to_networkx(graph):
    return nx.from_scipy_sparse_array(graph, create_using=nx.DiGraph)


def dense(graph, absent):
    array = np.full(graph.shape, absent, float)
    points = graph.tocoo()
    array[points.coords] = points.data
    return array


def with_infinities(array):
    return np.where(array == np.iinfo(array.dtype).max, np.inf, array) if array.dtype.kind == "i" else array
