"""What can be checked of the `cuda` back end without a device: its PTX, and its calls of the driver."""

import functools
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from example_support import EXAMPLES
from gpu_support import ALGEBRA_PROGRAMS, GRAPH_PROGRAMS, NO_DEVICE, placed

import edge_mlir
from edge_mlir.runtime import gpu_driver, llvm
from edge_mlir.runtime.cpu import translate
from edge_passes.base import run_steps
from edge_passes.gpu import gpu_to_ptx
from edge_passes.options import PipelineOptions
from edge_passes.pipelines import lower_for_cuda

# As MLIR's CudaRuntimeWrappers.cpp defines them. Handles are pointers, and a bool is a byte.
WRAPPERS = {
    "mgpuModuleLoadJIT": "ptr (ptr, i32)",
    "mgpuModuleUnload": "void (ptr)",
    "mgpuModuleGetFunction": "ptr (ptr, ptr)",
    "mgpuLaunchKernel": "void (ptr, i64, i64, i64, i64, i64, i64, i32, ptr, ptr, ptr, i64)",
    "mgpuStreamCreate": "ptr ()",
    "mgpuStreamSynchronize": "void (ptr)",
    "mgpuStreamDestroy": "void (ptr)",
    "mgpuMemAlloc": "ptr (i64, ptr, i8)",
    "mgpuMemFree": "void (ptr, ptr)",
    "mgpuMemcpy": "void (ptr, ptr, i64, ptr)",
}
TRANSCENDENTAL = """
- Tensors
X^{N}, Y^{N} -> float, empty = 0
- Extended Einsum
Y_n = exp(X_n) + sqrt(X_n) + X_n % 3
"""


def needs(tool):
    return pytest.mark.skipif(not shutil.which(tool), reason=f"{tool} is not on the path")


def for_cuda(text, **options):
    module = placed(text, PipelineOptions(**options))
    run_steps(lower_for_cuda(PipelineOptions(**options)), module)
    return module


@functools.cache
def example_for_cuda(name, arch):
    inputs = ("", "dense") if name == "spmm" else ()
    return for_cuda((EXAMPLES / f"{name}.edge").read_text(), gpu_arch=arch, inputs=inputs)


def assert_assembles(module, arch, folder):
    ptx = gpu_to_ptx.ptx_of(module)
    assert f".target {arch}" in ptx
    assert ".extern" not in ptx
    (folder / "kernels.ptx").write_text(ptx)
    command = ["ptxas", "--verbose", f"--gpu-name={arch}", "kernels.ptx"]
    log = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stderr
    spills = re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", log)
    assert len(spills) >= ptx.count(".entry") > 0
    assert set(spills) == {("0", "0")}


@needs("ptxas")
@pytest.mark.parametrize("arch", ["sm_80", "sm_90"])
@pytest.mark.parametrize("name", GRAPH_PROGRAMS + ALGEBRA_PROGRAMS)
def test_ptx_assembles_without_spills(name, arch, tmp_path):
    assert_assembles(example_for_cuda(name, arch), arch, tmp_path)


@needs("ptxas")
@pytest.mark.skipif(not gpu_to_ptx.find_libdevice(), reason="NVIDIA's libdevice is not installed")
def test_libdevice_is_linked_in(tmp_path):
    assert_assembles(for_cuda(TRANSCENDENTAL), "sm_80", tmp_path)


def test_only_some_functions_need_libdevice(monkeypatch):
    monkeypatch.setattr(gpu_to_ptx, "find_libdevice", lambda: None)
    assert "sqrt" in gpu_to_ptx.ptx_of(for_cuda(TRANSCENDENTAL.replace("exp", "abs").replace("%", "/")))
    with pytest.raises(edge_mlir.EdgeError, match=r"test.edge:5:.* needs NVIDIA's libdevice"):
        for_cuda(TRANSCENDENTAL)


@needs("nm")
def test_the_host_calls_the_wrappers_as_they_are_defined():
    host = translate(example_for_cuda("bfs", "sm_80"))
    assert llvm.compile_object(host)
    declared = re.findall(r"^declare (\w+) @(mgpu\w+)(\(.*\))", host, re.MULTILINE)
    assert {name: f"{result} {inputs}" for result, name, inputs in declared} == WRAPPERS
    command = ["nm", "--dynamic", "--defined-only", gpu_driver.wrapper_library()]
    assert set(WRAPPERS) <= set(subprocess.check_output(command, text=True).split())


@pytest.mark.skipif("no NVIDIA driver" not in NO_DEVICE, reason="there is an NVIDIA driver")
def test_without_a_driver_cuda_says_so():
    with pytest.raises(edge_mlir.EdgeError, match="cuda back end cannot run: no NVIDIA driver"):
        edge_mlir.compile(TRANSCENDENTAL, backend="cuda")(X=[1.0])


@pytest.fixture(scope="module")
def bfs_on_a_mock_driver(tmp_path_factory):
    folder = tmp_path_factory.mktemp("driver")
    source = Path(__file__).parents[1] / "gpu" / "Inputs" / "driver.c"
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", folder / "libcuda.so.1"], check=True)

    def run(**environment):
        inputs = ["--input", f"G={EXAMPLES / 'data' / 'karate.mtx'}", "--input", "id=0"]
        command = [
            sys.executable,
            "-m",
            "edge_mlir",
            "run",
            EXAMPLES / "bfs.edge",
            *inputs,
            "--backend",
            "cuda",
        ]
        environment = os.environ | environment | {"LD_LIBRARY_PATH": str(folder), "EDGE_MLIR_CACHE": ""}
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    return run


@needs("cc")
def test_without_a_device_cuda_says_so(bfs_on_a_mock_driver):
    finished = bfs_on_a_mock_driver(NO_DEVICE="1")
    assert (finished.returncode, finished.stdout) == (1, "")
    assert "the NVIDIA driver finds no device" in finished.stderr


@needs("cc")
def test_the_driver_is_called_in_order_and_its_silent_failure_is_noticed(bfs_on_a_mock_driver):
    finished = bfs_on_a_mock_driver()
    assert finished.returncode == 1
    assert "has not run every kernel" in finished.stderr
    events = finished.stdout.split()
    counts = Counter(events)
    assert events[0] == "load"
    assert counts["invalid"] == 0
    assert min(counts["launch"], counts["copy"], counts["alloc"]) > 0
    assert counts["alloc"] == counts["free"]
    assert counts["open"] == counts["wait"] == counts["close"]
