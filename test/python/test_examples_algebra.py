"""The numerical examples, against NumPy and SciPy."""

import numpy as np
import pytest
from example_support import directed_graphs, on_both_backends, run, symmetric_graphs
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, sparse, special

pytestmark = on_both_backends


def noise(*shape, seed=0):
    """Both signs, and zeros, which are absent."""
    random = np.random.default_rng([seed, *shape])
    return random.normal(size=shape) * (random.random(shape) < 0.8)


def matrices(backend):
    yield from directed_graphs(backend)
    yield sparse.csr_array(noise(3, 7))


def assert_close(found, expected):
    assert_allclose(found, expected, rtol=1e-9, atol=1e-12, strict=True)


def test_spmv(backend):
    for matrix in matrices(backend):
        vector = noise(matrix.shape[1])
        assert_close(run("spmv", backend, A=matrix, X=vector), matrix @ vector)


def test_spmm(backend):
    for matrix in matrices(backend):
        columns = noise(matrix.shape[1], 5)
        assert_close(run("spmm", backend, A=matrix, B=columns), matrix @ columns)


def test_spgemm(backend):
    for matrix in matrices(backend):
        other = sparse.random_array((matrix.shape[1], 20), density=0.2, format="csr", random_state=1)
        assert_close(run("spgemm", backend, A=matrix, B=other), (matrix @ other).toarray())


def test_sddmm(backend):
    for matrix in matrices(backend):
        left, right = noise(matrix.shape[0], 3), noise(matrix.shape[1], 3, seed=1)
        assert_close(run("sddmm", backend, S=matrix, A=left, B=right), matrix.toarray() * (left @ right.T))


def test_power(backend):
    for base, exponent in [
        (abs(noise(4, 6)), abs(noise(4, 6, seed=1))),
        (np.zeros((2, 2)), np.zeros((2, 2))),
    ]:
        assert_close(run("power", backend, A=base, B=exponent), base**exponent)


def test_convolution(backend):
    for image, window in [
        (noise(7, 9), noise(3, 2)),
        (noise(3, 3), noise(3, 3)),
        (np.zeros((4, 4)), noise(2, 2)),
    ]:
        assert_close(run("convolution", backend, A=image, F=window), signal.correlate2d(image, window, "valid"))


@pytest.mark.parametrize("size", [0, 1, 2, 8, 13])
def test_prefix_sum(size, backend):
    assert_close(run("prefix_sum", backend, A=noise(size)), np.cumsum(noise(size)))


@pytest.mark.parametrize("values", [[], [4], [0, 0], [5, 4, 3, 2, 1], [2, 0, -1, 2, 7, -3, 0, 1.5]])
def test_bubble_sort(values, backend):
    assert_array_equal(run("bubble_sort", backend, A=np.array(values, float)), sorted(values))


def test_cholesky(backend):
    for graph in symmetric_graphs("reference"):
        # A dominant diagonal makes it positive definite.
        matrix = sparse.csr_array(graph + sparse.diags_array(graph.sum(axis=1) + 1))
        assert_close(run("cholesky", backend, A=matrix), np.linalg.cholesky(matrix.toarray()))


@pytest.mark.parametrize("scale", [0, 1, 5000])
def test_attention(scale, backend):
    queries, keys, values = scale * noise(5, 4), noise(6, 4), noise(6, 3)
    expected = special.softmax(queries @ keys.T / 2, axis=1) @ values
    assert_close(run("attention", backend, Q=queries, K=keys, V=values), expected)


def graphsage(backend, graph, seed):
    features, own, others = noise(graph.shape[0], 3), noise(3, 2), noise(3, 2, seed=1)
    inputs = {"G": graph, "X": features, "WSelf": own, "WNeighbour": others, "seed": seed}
    sample, layer = run("graphsage", backend, "Sample", "Z", **inputs)
    means = sample @ features / np.maximum(sample.sum(axis=1, keepdims=True), 1)
    assert_close(layer, special.expit(features @ own + means @ others))
    return sample


def test_graphsage_aggregates_a_sample_of_the_edges(backend):
    for graph in directed_graphs(backend):
        sample, edges = graphsage(backend, graph, seed=1), graph.toarray() != 0
        assert not (sample & ~edges).any()
        assert_array_equal(sample.sum(axis=1), np.minimum(edges.sum(axis=1), 5))


def test_graphsage_samples_by_its_seed(backend):
    first, again, other = (graphsage(backend, sparse.csr_array(np.full((12, 12), 2.0)), seed) for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).any()
