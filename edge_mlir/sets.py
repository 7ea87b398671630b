"""Sets of coordinates, as callers give them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np

from edge_dialect import I64, EdgeError
from edge_mlir.backend import Operand
from edge_mlir.labels import Labelling, aligned
from edge_mlir.operands import as_tensor, to_operand, with_rank
from edge_mlir.storage import Array, Points
from edge_mlir.tensor import Tensor
from edge_passes.signature import Parameter

_INTEGER = re.compile(r"\s*[-+]?[0-9]{1,30}\s*")


def coordinate(member: object, name: str, labelling: Labelling | None) -> int:
    """The position that a label or a number stands for. The command line gives numbers as text."""
    number = _whole_number(member)
    if labelling is not None:
        for spelling in (member,) if number is None else (member, number, str(number)):
            if (position := labelling.find(spelling)) is not None:
                return position
        if number is None or labelling.has_numbers:
            raise EdgeError(f"{name} holds {member!r:.80}, which is no label{labelling.suggest(member)}")
    if number is None:
        raise EdgeError(f"{name} holds {member!r:.80}, which is no coordinate, and its rank has no labels")
    return number


def _whole_number(member: object) -> int | None:
    if isinstance(member, str):
        return int(member) if _INTEGER.fullmatch(member) else None
    if isinstance(member, bool):
        return None
    if isinstance(member, Integral):
        return int(member)
    return int(float(member)) if isinstance(member, Real) and float(member).is_integer() else None


def set_operand(given: object, parameter: Parameter, size: int | None, labelling: Labelling | None) -> Operand:
    """Without a size, the shape reaches just past the greatest member."""
    if isinstance(given, Tensor) or getattr(given, "dtype", None) == np.bool_ or hasattr(given, "nnz"):
        mask = _mask(as_tensor(given), parameter, labelling)
        if size in (None, mask.shape[0]):
            return to_operand(mask, parameter.tensor_type, parameter.name)
        members = mask._contents.points()[0][0]
    else:
        members = _members(given, parameter.name, labelling)
    limit = I64.highest if size is None else size
    least, greatest = (int(members[0]), int(members[-1])) if len(members) else (0, -1)
    if least < 0 or greatest >= limit:
        shape = "" if size is None else f", whose shape is {size}"
        raise EdgeError(f"{parameter.name} holds {least if least < 0 else greatest}, outside its rank{shape}")
    return Operand((greatest + 1 if size is None else size,), Points((members.astype(np.int64),), None))


def _mask(tensor: Tensor, parameter: Parameter, labelling: Labelling | None) -> Tensor:
    tensor = with_rank(tensor, 1)
    if len(tensor.shape) != 1:
        raise EdgeError(f"{parameter.name} is a set, but its input is a tensor of shape {tensor.shape}")
    return aligned(tensor, [labelling], parameter.name)


def _members(given: object, name: str, labelling: Labelling | None) -> Array:
    """Sorted, and without repeats."""
    if isinstance(given, np.ndarray):
        if given.dtype.kind in "iu" and labelling is None:
            return np.unique(given)
        given = given.ravel().tolist()
    is_label = isinstance(given, str | bytes) or (labelling and labelling.find(given) is not None)
    members = given if isinstance(given, Iterable) and not is_label else [given]
    return np.array(sorted({coordinate(member, name, labelling) for member in members}), object)
