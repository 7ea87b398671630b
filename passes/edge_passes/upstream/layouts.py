"""The builtin tensor types that stand for edge tensors."""

from __future__ import annotations

from dataclasses import dataclass

from mlir import ir
from mlir.dialects import sparse_tensor

from edge_dialect import CompileError, ScalarType, TensorType


class Inexpressible(CompileError):
    """What the route refuses, with the reason."""

    def __init__(self, location: ir.Location, what: str, reason: str) -> None:
        super().__init__(location, f"upstream's sparsifier cannot express {what}: {reason}")


@dataclass(frozen=True)
class Layout:
    sparse: bool = False
    # Whether the first level of a sparse tensor is dense, as in CSR. All other levels are compressed.
    rows: bool = False
    # The bits of a position and of a coordinate, where 0 is those of `index`.
    position_width: int = 0
    coordinate_width: int = 0

    @staticmethod
    def compressed(rank: int, hypersparse: bool) -> Layout:
        return Layout(sparse=rank > 0, rows=rank == 2 and not hypersparse)

    def type(self, tensor: TensorType, level_order: list[int] | None = None) -> ir.Type:
        shape = [ir.ShapedType.get_dynamic_size()] * tensor.rank
        element = stored_type(tensor.element)
        if not self.sparse:
            return ir.RankedTensorType.get(shape, element)
        formats = [sparse_tensor.LevelFormat.compressed] * tensor.rank
        if self.rows:
            formats[0] = sparse_tensor.LevelFormat.dense
        encoding = sparse_tensor.EncodingAttr.get(
            [sparse_tensor.EncodingAttr.build_level_type(format) for format in formats],
            ir.AffineMap.get_permutation(level_order or list(range(tensor.rank))),
            None,
            self.position_width,
            self.coordinate_width,
        )
        return ir.RankedTensorType.get(shape, element, encoding)


DENSE = Layout()


def computed_type(type: ScalarType) -> ir.Type:
    return type.to_mlir() if type.kind == "float" else ir.IntegerType.get_signless(type.width)


def stored_type(type: ScalarType) -> ir.Type:
    """Booleans are stored as bytes, since these MLIR builds abort on a load of `i1`."""
    return ir.IntegerType.get_signless(8) if type.kind == "bool" else computed_type(type)
