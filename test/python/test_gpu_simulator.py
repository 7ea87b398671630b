"""The simulator shows the mistakes that a device would punish. Each test breaks the gpu stage in one way."""

from dataclasses import dataclass

import numpy as np
import pytest
from example_support import EXAMPLES, random_graph
from mlir import ir

import edge_mlir
from edge_mlir.runtime.gpu import SimulatedExecutable
from edge_passes.base import Pass
from edge_passes.emit.builder import Val, create, inside, integer, when
from edge_passes.pipelines import lower_for_gpu, lower_for_simulator
from edge_passes.rewriting import walk

MATRIX, VECTOR = random_graph(600, 20_000, 1), np.arange(600.0)


@dataclass(frozen=True)
class Edit(Pass):
    name = "edit"
    op_name: str
    edit: object

    def run(self, module):
        found = [op for op in walk(module) if op.operation.name == self.op_name]
        assert found
        for op in found:
            self.edit(op)


@pytest.fixture
def spmv_with(monkeypatch):
    def run(op_name, edit):
        def steps(_, options):
            all_steps = lower_for_simulator(options)
            all_steps.insert(len(lower_for_gpu(options)), Edit(op_name, edit))
            return all_steps

        monkeypatch.setenv("EDGE_MLIR_CACHE", "")
        monkeypatch.setattr(SimulatedExecutable, "lowering_steps", steps)
        return edge_mlir.load(EXAMPLES / "spmv.edge", backend="gpu-sim")(A=MATRIX, X=VECTOR)["Y"].to_numpy()

    return run


def test_the_unbroken_program_is_right(spmv_with):
    np.testing.assert_equal(spmv_with("gpu.memcpy", lambda op: None), MATRIX @ VECTOR)


def test_a_missing_upload_shows(spmv_with):
    def drop_upload(op):
        if op.attributes["callee"].value == "edge_to_device":
            op.operation.erase()

    with pytest.raises(edge_mlir.EdgeError, match="passed memory that is not on the device"):
        spmv_with("func.call", drop_upload)


def test_a_missing_copy_shows(spmv_with):
    def drop_large_copies(op):
        with inside(op.operation.block), ir.InsertionPoint(op):
            size = Val(op.operands[0].owner.operands[2]).cast("index_cast", integer())
            with when(size.ne(VECTOR.nbytes)):
                op.operation.clone()
        op.operation.erase()

    assert not np.allclose(spmv_with("gpu.memcpy", drop_large_copies), MATRIX @ VECTOR)


def test_a_missing_launch_shows(spmv_with):
    with pytest.raises(edge_mlir.EdgeError, match="has not run every kernel"):
        spmv_with("gpu.launch_func", lambda op: op.operation.erase())


def test_lanes_really_exchange_values(spmv_with):
    found = spmv_with("gpu.shuffle", lambda op: op.results[0].replace_all_uses_with(op.operands[0]))
    assert not np.allclose(found, MATRIX @ VECTOR)


def test_a_shuffle_that_some_lanes_skip_shows(spmv_with):
    def repeat_in_one_lane(op):
        with ir.InsertionPoint(op):
            thread = create("gpu.thread_id", type=ir.IndexType.get(), dimension=ir.Attribute.parse("#gpu<dim x>"))
            with when(thread.cast("index_cast", integer(32)).eq(Val(op.operands[1]))):
                op.operation.clone()

    with pytest.raises(edge_mlir.EdgeError, match=r"did not all reach a gpu\.shuffle"):
        spmv_with("gpu.shuffle", repeat_in_one_lane)


def test_threads_take_their_turns_in_a_changing_order():
    text = """
- Tensors
X^{N}, Pick^{B = 1} -> integer, empty = 0
- Extended Einsum
Pick_{n // 100000} = X_n :: \\/ ANY(∪)
"""
    program = edge_mlir.compile(text, backend="gpu-sim", threads=1)
    winners = {int(program(X=np.arange(1, 5000))["Pick"].to_numpy()[0]) - 1 for _ in range(20)}
    assert len({winner // 128 for winner in winners}) > 3
    assert len({winner % 32 for winner in winners}) > 3
