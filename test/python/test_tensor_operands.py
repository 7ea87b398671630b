"""Converting tensors to the types that a program declares."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from edge_dialect import BOOL, F64, I64, ScalarType, TensorType
from edge_mlir import EdgeError, Tensor
from edge_mlir.operands import as_tensor, from_operand, to_operand

I8, U8, F32 = ScalarType("int", 8), ScalarType("uint", 8), ScalarType("float", 32)


def bound(source, element, empty=None):
    tensor = as_tensor(source)
    type = TensorType(len(tensor.shape), element, element.zero if empty is None else empty)
    return from_operand(to_operand(tensor, type, "A"), type, tensor.labels)


def vector(*values):
    return Tensor.from_dict({(k,): value for k, value in enumerate(values)}, (9,))


def points(tensor):
    return {key[0]: value for key, value in tensor.to_dict().items()}


@pytest.mark.parametrize(
    ("source", "element", "empty", "expected"),
    [
        (vector(0, 2), I64, 0, {1: 2}),
        (vector(0, 2), F64, math.inf, {0: 0, 1: 2}),
        (vector(0, 2.5), BOOL, False, {0: True, 1: True}),
        ([0, 2.5], BOOL, False, {1: True}),
        ([0, 2.5], F64, math.inf, {0: 0, 1: 2.5}),
        (vector(False, True), BOOL, False, {1: True}),
        (vector(False, True), BOOL, True, {0: False}),
        (vector(1, 1), I64, 1, {}),
        (vector(-0.0, math.nan, 1.0), F64, math.nan, {0: 0, 2: 1}),
        (vector(-0.0, 3.0), F64, 0.0, {1: 3}),
        (vector(math.inf, -math.inf, 3), I8, 0, {0: math.inf, 1: -math.inf, 2: 3}),
        (vector(math.inf, -math.inf, 3), F32, math.inf, {1: -math.inf, 2: 3}),
        (vector(math.inf, 3.0), I64, I64.highest, {1: 3}),
        ([math.inf, 2**60 + 1], I64, 0, {0: math.inf, 1: 2**60 + 1}),
        (np.array([127, -128], np.int8), F64, 0.0, {0: 127, 1: -128}),
        (sparse.coo_array(np.array([127, 5], np.int8)), I64, 0, {0: 127, 1: 5}),
        (sparse.coo_array(np.array([2**31 - 1, 5], np.int32)), I64, I64.highest, {1: 5}),
        (sparse.coo_array(np.array([255, 5], np.uint8)), I64, 5, {0: 255}),
        (vector(0.1), F32, 0.0, {0: float(np.float32(0.1))}),
        (vector((1, 2), (0, 0)), ScalarType.tuple_of(I8, F64), (0, 0.0), {0: (1, 2.0)}),
        (vector(), ScalarType.tuple_of(I8, F64), (0, 0.0), {}),
    ],
)
def test_conversions(source, element, empty, expected):
    assert points(bound(source, element, empty)) == expected


@pytest.mark.parametrize(
    ("source", "element", "words"),
    [
        (vector(1, 2.5), I64, r"A is declared int64.* 2.5 at \(1,\); declare it `float`"),
        (np.array([[1, 2], [0.5, 3]]), I64, r"0.5 at \(1, 0\)"),
        (2.5, I64, "2.5"),
        (vector(300), I8, "300"),
        (vector(-1), U8, "-1"),
        (vector(math.nan), I64, "nan"),
        (vector(2.0**63), I64, "9.2"),
        (vector(2**53 + 1), F64, "9007199254740993"),
        (vector(1e300), F32, "1e"),
        (vector(math.inf, 1), U8, "inf"),
        (vector((1, 2)), I64, r"\(1, 2\)"),
        (vector(1), ScalarType.tuple_of(I64, I64), "value 1"),
    ],
)
def test_inexact_values_are_refused(source, element, words):
    with pytest.raises(EdgeError, match=words):
        bound(source, element)


def test_a_result_keeps_its_absence_under_another_empty_value():
    depth = bound([0, math.inf, 2], I64, I64.highest)
    assert points(bound(depth, BOOL)) == {0: True, 2: True}
    assert bound(depth, F64, -1.0).to_numpy().tolist() == [0, -1, 2]
    assert points(bound(bound([0, 3], I64), F64, math.inf)) == {1: 3}
    assert bound(bound(0, I64), F64, math.inf).to_dict() == {}
    assert bound(bound(0, I64, 5), BOOL).to_dict() == {(): True}
    assert bound(Tensor.from_dict({}, ()), F64, math.inf).to_dict() == {}


def test_operands_are_kept():
    tensor, type = vector(1, 2), TensorType(1, F64, math.nan)
    operand = to_operand(tensor, type, "A")
    assert to_operand(tensor, TensorType(1, F64, float("nan")), "B") is operand
    assert to_operand(from_operand(operand, type), type, "C") is operand


@pytest.mark.parametrize("index_type", [np.int32, np.int64])
def test_canonical_csr_is_borrowed(index_type):
    source = sparse.csr_array(np.random.default_rng(0).random((1000, 2000), np.float32))
    source.indices, source.indptr = source.indices.astype(index_type), source.indptr.astype(index_type)
    tracemalloc.start()
    storage = to_operand(as_tensor(source), TensorType(2, F64, math.inf), "G").storage
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.shares_memory(storage.columns, source.indices)
    assert np.shares_memory(storage.values, source.data)
    assert peak < source.nnz // 4


def test_other_objects_are_refused():
    with pytest.raises(EdgeError, match="not a str"):
        as_tensor("karate.mtx")
