"""What the tests of the GPU back ends share."""

from contextlib import contextmanager
from types import SimpleNamespace

import pytest

import edge_mlir
from edge_mlir.program import Definition
from edge_mlir.runtime import gpu_driver
from edge_mlir.runtime.gpu import simulator_statistics
from edge_mlir.settings import Settings
from edge_passes.base import run_steps
from edge_passes.pipelines import to_placed
from edge_passes.rewriting import walk

GRAPH_PROGRAMS = ["bfs", "bellman_ford", "delta_stepping", "components", "pagerank", "triangles"]
ALGEBRA_PROGRAMS = ["spmv", "spmm", "spgemm"]


def _why_no_device():
    try:
        gpu_driver.open_driver()
        gpu_driver.wrapper_library()
    except edge_mlir.EdgeError as error:
        return str(error)
    return ""


NO_DEVICE = _why_no_device()
on_each_gpu = pytest.mark.parametrize(
    "backend", ["gpu-sim", pytest.param("cuda", marks=pytest.mark.skipif(bool(NO_DEVICE), reason=NO_DEVICE))]
)


def placed(text, options):
    definition = Definition(text, "test.edge", Settings.of({}))
    module = definition.lower(definition.variant({}))
    run_steps(to_placed(options), module)
    return module


def reasons_for_host(module):
    """By label."""
    marked = (op.attributes for op in walk(module) if "on_host" in op.attributes)
    return {attributes["label"].value: attributes["on_host"].value for attributes in marked}


@contextmanager
def simulated_activity():
    """Once the block has ended, what the simulated device did in it."""
    before, activity = simulator_statistics(), SimpleNamespace()
    yield activity
    after = simulator_statistics()
    vars(activity).update({name: getattr(after, name) - getattr(before, name) for name, _ in after._fields_})
