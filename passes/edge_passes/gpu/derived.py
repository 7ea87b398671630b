"""Ops on whole tensors written as kernels, so that the device needs no other code for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from mlir import ir

from edge_dialect import BOOL, I64, TensorType
from edge_passes import expr
from edge_passes.expr import Expr
from edge_passes.kernel import Kernel
from edge_passes.plans import Plan


def _planned(kernel: Kernel) -> Kernel:
    order = tuple(range(len(kernel.variables)))
    return replace(kernel, plan=Plan((order,), parallel=True).attributes(kernel))


def _scalar(access: Expr) -> TensorType:
    return replace(access.source, rank=0, format="scalar")


def copy(tensor: ir.Value, shape: Sequence[ir.Value], type: TensorType, label: str = "convert") -> Kernel:
    point, sizes = tuple(map(expr.variable, range(len(shape)))), tuple(shape)
    access, names = expr.read(tensor, point), tuple(f"c{rank}" for rank in range(len(shape)))
    return _planned(Kernel(label, ir.Location.current, names, sizes, type, sizes, expr.presence(access), access, point))


def transposed(kernel: Kernel) -> Kernel:
    """The same loops, writing the transpose of the kernel's matrix."""
    ranks = tuple(1 - rank for rank in kernel.mutable_ranks)
    return replace(kernel, shape=kernel.shape[::-1], coordinates=kernel.coordinates[::-1], mutable_ranks=ranks)


def occupancy(tensor: ir.Value, shape: Sequence[ir.Value]) -> Kernel:
    return replace(
        copy(tensor, shape, TensorType(0, I64, 0, "scalar"), "occupancy"),
        shape=(),
        coordinates=(),
        value=expr.constant(I64, 1),
        combine=expr.apply("add", I64, [expr.state(I64), expr.incoming(I64)]),
    )


def has_other_point(left: ir.Value, right: ir.Value, shape: Sequence[ir.Value]) -> Kernel:
    """Whether `left` has a point that `right` does not have with that value. One NaN equals another."""
    kernel = copy(left, shape, TensorType(0, BOOL, False, "scalar"), "compare")
    a, b = kernel.value, expr.read(right, kernel.coordinates)
    is_number = expr.any_of(expr.compare("eq", value, value) for value in (a, b))
    differs = expr.not_(expr.presence(b)) if a.type == BOOL else expr.all_of([expr.compare("ne", a, b), is_number])
    condition = expr.all_of([kernel.condition, differs])
    return replace(kernel, shape=(), coordinates=(), condition=condition, value=expr.TRUE)


def element(tensor: ir.Value, coordinates: Sequence[ir.Value]) -> Kernel:
    access = expr.read(tensor, map(expr.outer, coordinates))
    return _planned(Kernel("read", ir.Location.current, (), (), _scalar(access), (), expr.presence(access), access, ()))
