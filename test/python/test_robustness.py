"""On the cpu back end, errors, interrupts, threads and limits leave the program and the process well."""

import gc
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import shortest_path

import edge_mlir
from edge_mlir import EdgeError, Tensor

BFS = Path(__file__).parents[2] / "examples" / "bfs.edge"
DOUBLING = """- Tensors
A^{N}, X^{I, N} -> integer
- Initialization
X_{0, n} = A_n
- Extended Einsum
X_{i+1, n} = X_{i, n} * factor
<> : i == last
"""
OUTER = "- Tensors\nA^{N}, Z^{N, N} -> float\n- Extended Einsum\nZ_{m, n} = A_m . A_n\n"


@pytest.fixture(scope="module")
def doubling():
    return edge_mlir.compile(DOUBLING, threads=2)


def resident_megabytes():
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20


def growth(call, count):
    for _ in range(count // 10 + 2):
        call()
    before = resident_megabytes()
    for _ in range(count):
        call()
    return resident_megabytes() - before


def assert_usable(doubling):
    assert doubling(A=np.array([1, 3]), factor=2, last=2)["X"].to_numpy().tolist() == [4, 12]


def test_ten_thousand_calls_keep_memory_flat(doubling):
    # One tensor's header for each call would be 10 MiB.
    assert growth(lambda: doubling(A=np.ones(100, int), factor=2, last=1)["X"].nnz, 10_000) < 2


@pytest.mark.parametrize(("size", "count"), [(5_000, 500), (200_000, 30)], ids=["small", "mapped"])
def test_a_failed_call_leaks_nothing(doubling, size, count):
    def fail():
        with pytest.raises(EdgeError, match=r"<string>:6:\d+: error: .*overflow.* in X"):
            doubling(A=np.ones(size, int), factor=2**40, last=5)

    assert growth(fail, count) < 10
    assert_usable(doubling)


def test_ctrl_c_stops_a_call_and_leaks_nothing(doubling):
    ones = Tensor.from_numpy(np.ones(500_000, int))
    doubling(A=ones, factor=1, last=0)
    handler = signal.getsignal(signal.SIGINT)

    def interrupt():
        timer = threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT))
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            doubling(A=ones, factor=1, last=-1)
        timer.join()

    assert growth(interrupt, 10) < 20
    assert signal.getsignal(signal.SIGINT) is handler
    assert_usable(doubling)


def test_ctrl_c_stops_the_command(tmp_path):
    (tmp_path / "p.edge").write_text(DOUBLING)
    np.save(tmp_path / "a.npy", np.ones(3, int))
    # The signal comes once the native call is under way.
    script = """if True:
        import os, signal, sys, threading
        from edge_mlir.cli import main
        from edge_mlir.runtime.cpu import CpuExecutable
        run = CpuExecutable._run
        def timed(*arguments):
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            return run(*arguments)
        CpuExecutable._run = timed
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.exit(main("run p.edge --input A=a.npy --input factor=1 --input last=-1".split()))
    """
    finished = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, timeout=120)
    assert (finished.returncode, finished.stdout, finished.stderr) == (130, b"", b"interrupted\n")


def test_threads_share_a_program_and_its_input():
    matrix = scipy.sparse.random_array((3000, 3000), density=0.004, format="csr", rng=np.random.default_rng(2))
    graph, program = Tensor.from_scipy(matrix), edge_mlir.load(BFS, threads=2)
    expected = shortest_path(matrix, unweighted=True, indices=range(40))

    def search(source):
        if source % 5 == 4:
            with pytest.raises(EdgeError, match="outside its rank"):
                program(G=graph, id=[3000])
        return program(G=graph, id=[source])["Depth"].to_dict()

    with ThreadPoolExecutor(6) as pool:
        for found, depths in zip(pool.map(search, range(40)), expected, strict=True):
            assert found == {(v,): depth for v, depth in enumerate(depths) if depth < np.inf}


def test_one_threads_fault_is_its_own(doubling):
    def call(factor):
        try:
            return doubling(A=np.ones(20_000, int), factor=factor, last=3)["X"].to_numpy().max()
        except EdgeError:
            return "failed"

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(call, [3, 2**40] * 20)) == [27, "failed"] * 20


@pytest.mark.parametrize("threads", [1, 2])
def test_a_result_that_does_not_fit_names_its_einsum_and_size(monkeypatch, threads):
    program = edge_mlir.compile(OUTER, threads=threads)
    monkeypatch.setenv("EDGE_MLIR_MEMORY_MB", "16")
    with pytest.raises(EdgeError, match=r"<string>:4:.* too large.* 20000 x 20000.* 16 MiB.* in Z"):
        program(A=np.ones(20_000))
    assert program(A=np.array([1.0, 2.0]))["Z"].to_numpy().tolist() == [[1, 2], [2, 4]]


def test_a_result_that_fills_a_huge_shape_is_refused_at_once():
    program = edge_mlir.compile("- Tensors\nZ^{N, N} -> float\n- Extended Einsum\nZ_{m, n} = 1\n")
    with pytest.raises(EdgeError, match=r"too large.* 1099511627776 x 1099511627776.* in Z"):
        program(N=2**40)


@pytest.mark.parametrize("size", [4, 2**40])
def test_coordinates_from_data_are_checked(size):
    program = edge_mlir.compile(
        "- Tensors\nAt^{N}, Got^{N}, A^{K}, Put^{K} -> integer, empty = inf\n"
        "- Extended Einsum\nGot_n = A_{At_n}\nPut_{At_n} = n\n- Outputs\nGot, Put\n"
    )
    at = np.array([size - 1, -1, size, 2**62, -(2**62), 1, size + 2**32])
    result = program(At=at, A=Tensor.from_dict({0: 5, 1: 6, size - 1: 7}, size))
    assert result["Got"].to_dict() == {(0,): 7, (5,): 6}
    assert result["Put"].to_dict() == {(1,): 5, (size - 1,): 0}


@pytest.mark.parametrize("size", [2**31 - 1, 2**31, 2**32 + 1, 2**45])
def test_shapes_past_32_bits(size):
    far = size - 1
    graph = Tensor.from_dict({(0, far): True, (far, far - 1): True, (far - 1, 1): True}, (size, size))
    depths = edge_mlir.load(BFS)(G=graph, id=[0])["Depth"]
    assert (depths.shape, depths.to_dict()) == ((size,), {(0,): 0, (far,): 1, (far - 1,): 2, (1,): 3})
