"""Compares compiled programs with the reference, and reads from a plan whether work follows the data."""

import numpy as np
from mlir import ir

import edge_mlir
from edge_dialect import BOOL, ops
from edge_mlir.program import Definition
from edge_mlir.settings import Settings
from edge_passes import expr, support
from edge_passes.base import run_steps
from edge_passes.cascades import carried_values
from edge_passes.kernel import Kernel, kernel_ops
from edge_passes.options import PipelineOptions
from edge_passes.pipelines import to_planned
from edge_passes.rewriting import is_before, users, walk


def random_graph(seed, size=9, edges=22, weights=(1, 2, 3, 5, 8)):
    """With self-loops, ties, and vertices that nothing reaches."""
    random = np.random.default_rng(seed)
    pairs = random.integers(size - 1, size=(edges, 2)).tolist()
    entries = {tuple(pair): weights[random.integers(len(weights))] for pair in pairs}
    return edge_mlir.Tensor.from_dict(entries, (size, size))


def assert_matches_reference(text, calls, outputs=None, history=()):
    # On inputs this small a heap would never wake.
    options = {"outputs": outputs, "history": history, "disable": ["sleeping-heap"]}
    compiled, reference = (
        edge_mlir.compile(text, backend=backend, max_generations=300, **options) for backend in ("cpu", "reference")
    )
    for inputs in calls:
        found, expected = compiled(**inputs), reference(**inputs)
        assert any(tensor.nnz for tensor in expected.values())
        for name, tensor in expected.items():
            np.testing.assert_equal(found[name].to_dict(), tensor.to_dict(), err_msg=name)
            assert found[name].nnz == tensor.nnz


def sweeps(text, outputs, inputs):
    """The kernels that cost each generation a whole tensor, not only what that generation has touched."""
    definition = Definition(text, "<string>", Settings.of({"outputs": outputs}))
    module = definition.lower(definition.variant(inputs))
    run_steps(to_planned(PipelineOptions()), module)
    with module.context, ir.Location.unknown():
        (cascade,) = (op for op in walk(module) if isinstance(op, ops.CascadeOp))
        kernels = {op: Kernel.of(op).rewritten(expr.rewriter(_awake)) for op in kernel_ops(cascade)}
        small = _small_vectors(cascade, kernels)
        return [k.label for op, k in kernels.items() if not _is_driven_by(k, small) or _copies_its_base(op, k)]


def _awake(node):
    """The only Booleans that these kernels take from above say that a heap is awake, or that this changes."""
    if node.op != "outer" or node.type != BOOL or node.tensor_type:
        return None
    compares_states = node.detail.owner.operands[0].type == node.detail.type
    return expr.FALSE if compares_states else expr.TRUE


def _is_driven_by(kernel, small):
    drivers = [access for access in expr.reads(kernel.condition) if access.tensor in small]
    return not kernel.variables or not support.may_hold_without(support.support(kernel.condition), drivers)


def _copies_its_base(op, kernel):
    if kernel.base is None:
        return False
    is_read = kernel.combine is not None and kernel.reads_of(kernel.base)
    return is_read or any(is_before(op, user) for user in users(kernel.base))


def _small_vectors(cascade, kernels):
    """Marks, and what only they and other such vectors drive. A vector that is updated in place grows."""
    small = {op.result for op in walk(cascade) if isinstance(op, ops.LeastOp)}
    small |= {op.results[1] for op, kernel in kernels.items() if kernel.changed}
    fresh = {op.results[0]: kernel for op, kernel in kernels.items() if kernel.base is None}
    carried = {value.current: value.next for value in carried_values(cascade)}
    small |= {*fresh, *carried}
    while large := {
        vector
        for vector in small
        if (vector in carried and carried[vector] not in small)
        or (vector in fresh and not _is_narrowed(fresh[vector], vector, small, carried))
    }:
        small -= large
    return small


def _is_narrowed(kernel, vector, small, carried):
    # A union with the vector's own last generation is no frontier.
    own = {current for current, following in carried.items() if following == vector}
    return _is_driven_by(kernel, small - own if kernel.is_pointwise else small)
