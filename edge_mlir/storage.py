"""The arrays behind a `Tensor`. They are never written once they are here.

Values have the NumPy type of the tensor's elements; tuples are structured arrays with the fields
`f0`, `f1` and so on. Sparse values of `None` are a pattern: every stored point is 1, or True.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dialect import ScalarType

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Dense:
    """A C-contiguous array of the tensor's shape, where absent points hold the empty value."""

    values: Array


@dataclass(frozen=True, eq=False)
class Rows:
    """A matrix in compressed rows, each sorted and without repeats. Indices are int32 or int64."""

    offsets: Array
    columns: Array
    values: Array | None


@dataclass(frozen=True, eq=False)
class Points:
    """One contiguous int64 array for each of one or more ranks, in lexicographic order without repeats."""

    coordinates: tuple[Array, ...]
    values: Array | None


Storage = Dense | Rows | Points


def numpy_type(type: ScalarType) -> np.dtype[Any]:
    if type.kind == "tuple":
        return np.dtype([(f"f{k}", numpy_type(member)) for k, member in enumerate(type.members)])
    return np.dtype("bool" if type.kind == "bool" else f"{type.kind}{type.width}")
