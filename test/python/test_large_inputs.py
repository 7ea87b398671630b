"""Every writer and driver against SciPy and NumPy, on inputs that span a bitmap's levels and many chunks."""

import functools
import os
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from language_support import program
from scipy.sparse import csgraph

import edge_mlir

EXAMPLES = Path(__file__).parents[2] / "examples"
SCALE = int(os.environ.get("EDGE_MLIR_TEST_SCALE", "1"))
# Past 64^3, and no multiple of 64.
SIZE = 270_001 * SCALE
SQUARE = "^{M = |V|, N = |V|}"


@pytest.fixture(scope="module", autouse=True)
def compile_once(tmp_path_factory):
    """The thread counts share machine code through a cache of their own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EDGE_MLIR_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


def on_threads(text, outputs, history=(), **inputs):
    text = (EXAMPLES / text).read_text() if text.endswith(".edge") else text
    for threads in (1, 2, 5):
        options = {"outputs": outputs.split(), "history": history, "threads": threads, "max_generations": 2 * SIZE}
        yield edge_mlir.compile(text, **options)(**inputs)


@functools.cache
def matrix(seed, size=SIZE, per_row=2):
    """Weights 1 to 9. Half of the columns lie near the diagonal, and a few rows and columns are long."""
    random, count = np.random.default_rng(seed), size * per_row
    rows = random.integers(size, size=count)
    near = (rows + random.integers(-3, 4, count)) % size
    columns = np.where(random.random(count) < 0.5, near, random.integers(size, size=count))
    rows[:600], columns[600:1200] = (
        random.choice([0, 64, 4095], 600),
        random.choice([63, 4096, size - 1], 600),
    )
    result = sp.csr_array((np.ones(count, np.int64), (rows, columns)), (size, size))
    result.data = random.integers(1, 10, result.nnz)
    return result


def vector(seed, density):
    random = np.random.default_rng(seed)
    return random.integers(-9, 10, SIZE) * (random.random(SIZE) < density)


def assert_same(tensor, expected):
    if sp.issparse(expected):
        found = tensor.to_scipy()
        assert (found != expected).nnz == 0
        assert found.has_canonical_format
        assert tensor.nnz == expected.count_nonzero()
    else:
        np.testing.assert_array_equal(tensor.to_numpy(), expected)
        assert tensor.nnz == np.count_nonzero(expected != tensor.to_numpy().dtype.type(tensor.empty))


@functools.cache
def distances(unweighted=False):
    return csgraph.dijkstra(matrix(0), indices=[0, SIZE - 1], min_only=True, unweighted=unweighted)


def assert_distances(tensor, expected):
    found = tensor.to_numpy()
    np.testing.assert_array_equal(np.where(found > 2**62, np.inf, found), expected)
    assert tensor.nnz == np.isfinite(expected).sum() > SIZE // 10


def test_push_pull_and_history():
    depths = distances(unweighted=True)
    reached = np.flatnonzero(np.isfinite(depths))
    for result in on_threads("bfs.edge", "Depth", G=matrix(0), id=[0, SIZE - 1]):
        assert_distances(result["Depth"], depths)
    text = program(
        f"G{SQUARE}, F^{{I, V}}, P^{{I, V}} -> Boolean",
        "F_{i+1, d : not P_{i, d}} = G_{s, d} . F_{i, s}\nP_{i+1, d} << F_{i+1, d}\n<> : ||F_{i+1}|| == 0",
        "- Initialization\nF_{0, s in id} = True\nP_{0, s in id} = True",
    )
    for result in on_threads(text, "F", history=["F"], G=matrix(0), id=[0, SIZE - 1]):
        points = (np.ones(len(reached), bool), (depths[reached].astype(int), reached))
        assert_same(result["F"], sp.csr_array(points, result["F"].shape))


@pytest.mark.parametrize("example", ["bellman_ford.edge", "dijkstra.edge", "delta_stepping.edge"])
def test_atomic_updates_erasure_and_heaps(example):
    delta = {"delta": 12} if example.startswith("delta") else {}
    for result in on_threads(example, "D", G=matrix(0), id=[0, SIZE - 1], **delta):
        assert_distances(result["D"], distances())


def test_one_hot_components():
    graph = matrix(1, per_row=1)
    count, labels = csgraph.connected_components(graph, directed=False)
    for result in on_threads("components.edge", "Label", G=graph + graph.T):
        found = result["Label"].to_numpy()
        assert len(np.unique(found)) == count
        assert np.array_equal(found, found[np.unique(labels, return_index=True)[1]][labels])


def test_vectors_scatters_and_scalars():
    text = program(
        f"A{SQUARE} -> integer; X^{{V}}, Y^{{V}} -> integer; "
        "Push^{V}, Sum^{V}, Only^{V}, Shifted^{V}, Bins^{B = 70}, Dot -> integer",
        "Push_n = A_{m, n} . X_m\nSum_m = X_m + Y_m\n"
        r"Only_m = X_m . Y_m :: /\ <-(take_left_only)"
        "\nShifted_m = X_{m + 65} - Y_m\nBins_{m % 70} = X_m\nDot = X_m . Y_m",
    )
    x, y = vector(0, 0.5), vector(1, 0.01)
    for result in on_threads(text, "Push Sum Only Shifted Bins Dot", A=matrix(0), X=x, Y=y):
        assert_same(result["Push"], x @ matrix(0))
        assert_same(result["Sum"], x + y)
        assert_same(result["Only"], x * (y == 0))
        assert_same(result["Shifted"], np.append(x[65:], [0] * 65) - y)
        assert_same(result["Bins"], np.bincount(np.arange(SIZE) % 70, x))
        assert_same(result["Dot"], x @ y)


def test_workspaces_and_marks():
    text = program(
        f"A{SQUARE}, B{SQUARE}, Z{SQUARE}, Masked{SQUARE} -> integer",
        "Z_{m, n} = A_{m, k} . B_{k, n}\nMasked_{m, n} = A_{m, n} . A_{m, k} . B_{n, k}",
    )
    a, b = matrix(0), matrix(1) * np.int64(-1) + matrix(2)
    product, masked = a @ b, a * (a @ b.T)
    for result in on_threads(text, "Z Masked", A=a, B=b):
        assert_same(result["Z"], product)
        assert_same(result["Masked"], masked)


def test_merges_of_fibers_transposes_and_sorting():
    text = program(
        ", ".join(name + SQUARE for name in ("A", "B", "Both", "Either", "Turned", "Folded")) + " -> integer",
        "Both_{m, n} = A_{m, n} . B_{m, n}\nEither_{m, n} = A_{m, n} - B_{m, n}\n"
        "Turned_{n, m : m < n} = A_{m, n}\nFolded_{n // 5, m // 7} = A_{m, n}",
    )
    a, b, points = matrix(0), matrix(1), matrix(0).tocoo()
    folded = sp.csr_array((points.data, (points.col // 5, points.row // 7)), a.shape)
    expected = {"Both": a * b, "Either": a - b, "Turned": sp.triu(a, 1).T.tocsr(), "Folded": folded}
    for result in on_threads(text, " ".join(expected), A=a, B=b):
        for name, values in expected.items():
            assert_same(result[name], values)


def test_top_k():
    text = program(
        f"A{SQUARE}, Z{SQUARE}, X^{{V}}, Y^{{V}} -> integer",
        "Z_{m, n*} = A_{m, n} :: <<< 1(max-val-2)\nY_{m*} = X_m :: <<< 1(min-val-100)",
    )
    a, x = matrix(0), vector(0, 0.5)
    points = a.tocoo()
    order = np.lexsort((points.col, -points.data, points.row))
    kept = order[np.arange(a.nnz) - a.indptr[points.row] < 2]
    best = sp.csr_array((points.data[kept], (points.row[kept], points.col[kept])), a.shape)
    least = np.isin(np.arange(SIZE), np.argsort(x, kind="stable")[:100]) * x
    for result in on_threads(text, "Z Y", A=a, X=x):
        assert_same(result["Z"], best)
        assert_same(result["Y"], least)


@pytest.mark.parametrize(("values", "indices"), [(np.float32, np.int64), (np.uint8, np.int32)])
def test_dense_results_from_narrow_inputs(values, indices):
    whole = matrix(0)
    a = sp.csr_array((whole.data.astype(values) * 25, whole.indices, whole.indptr), whole.shape)
    a.indices, a.indptr = a.indices.astype(indices), a.indptr.astype(indices)
    b = np.random.default_rng(0).integers(-3, 4, (SIZE, 5)).astype(float)
    for result in on_threads("spmm.edge", "Z", A=a, B=b):
        assert_same(result["Z"], 25 * (whole @ b))


@pytest.mark.parametrize("shape", [(SIZE, 70, 4100), (70, 3, 2, 4100, 2, 3, 2, 65), (2**40, 2**40, 2**40)])
def test_high_ranks_and_vast_shapes(shape):
    random, count = np.random.default_rng(0), 30_000 * SCALE
    columns = [random.choice(random.integers(size, size=200), count) for size in shape]
    entries = dict(zip(zip(*(c.tolist() for c in columns), strict=True), range(1, count + 1), strict=True))
    ranks = "abcdefgh"[: len(shape)]
    upper = ranks.upper()
    text = program(
        f"X^{{{', '.join(upper)}}}, Y^{{{', '.join(upper[::-1])}}}, Z^{{{upper[-1]}, A}} -> integer",
        f"Y_{{{', '.join(ranks[::-1])}}} = X_{{{', '.join(ranks)}}}\nZ_{{{ranks[-1]}, a}} = X_{{{', '.join(ranks)}}}",
    )
    sums = {}
    for point, value in entries.items():
        sums[point[-1], point[0]] = sums.get((point[-1], point[0]), 0) + value
    reversed_points = sorted((point[::-1], value) for point, value in entries.items())
    for result in on_threads(text, "Y Z", X=edge_mlir.Tensor.from_dict(entries, shape)):
        assert list(result["Y"].to_dict().items()) == reversed_points
        assert result["Z"].to_dict() == sums


@pytest.mark.parametrize(("example", "scalars"), [("dijkstra", {}), ("delta_stepping", {"delta": 0})])
def test_a_heap_that_wakes_and_sleeps_again_and_again(example, scalars):
    """Each round has a star, whose long queue wakes it, and then a path. A few far vertices wait through them all."""
    leaves = steps = 4000
    edges, hub = [], 4
    for far in range(4):
        start = hub + leaves + 1
        edges += [(hub, far, 10**6 + far), *((hub, hub + k, k) for k in range(1, leaves + 2))]
        edges += [(start + steps - 1, 0, 10**5), *((start + k, start + k + 1, 1) for k in range(steps))]
        hub = start + steps
    sources, targets, weights = zip(*edges, strict=True)
    graph = sp.csr_array((weights, (sources, targets)), (hub + 1, hub + 1))
    for result in on_threads(f"{example}.edge", "D", G=graph, id=[4], **scalars):
        assert_distances(result["D"], csgraph.dijkstra(graph, indices=4))
