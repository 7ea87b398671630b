"""NumPy's `.npy` and SciPy's `.npz` files. Neither is ever unpickled."""

from __future__ import annotations

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from edge_dialect import EdgeError
from edge_mlir import elements, foreign
from edge_mlir.contents import Contents
from edge_mlir.io import description
from edge_mlir.io.source import Source, bomb, unpacked_limit
from edge_mlir.storage import Array, Dense
from edge_mlir.tensor import Tensor

NPY_MAGIC = b"\x93NUMPY"
NPZ_MAGIC = b"PK\x03\x04"


@contextmanager
def _reading(source: Source, what: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except EdgeError as error:
        raise source.fault(str(error)) from None
    # Damaged files draw a dozen unrelated exceptions from the parsers of NumPy, SciPy and zipfile.
    except Exception as error:
        reason = re.sub(r"<[^<>]* at 0x\w+>", "in it", str(error))
        raise source.fault(f"this is no valid {what}: {reason:.200}") from None


def read_npy(source: Source) -> Contents:
    stream = io.BytesIO(source.data)
    with _reading(source, ".npy file"):
        first = np.lib.format.read_magic(stream) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
        if dtype.hasobject:
            raise EdgeError("the array holds pickled Python objects, which are never loaded")
        start, end = stream.tell(), stream.tell() + math.prod(shape) * dtype.itemsize
        if not start <= end <= len(source.data) or min(shape, default=0) < 0:
            raise EdgeError(f"the header says the shape is {shape}, but the file has too few bytes for it")
        array = np.frombuffer(source.data, dtype, math.prod(shape), start)
        contents = foreign.from_numpy(array.reshape(shape, order="F" if fortran_order else "C"), copy=False)
    known = description.find(source, source.data[end:])
    if known and (known.shape, known.empty.dtype) == (contents.shape, contents.dtype):
        return known.applied_to(contents)
    return contents


def read_npz(source: Source) -> Contents:
    import zipfile

    from scipy import sparse

    with _reading(source, ".npz file"), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        members = archive.infolist()
    if sum(member.file_size for member in members) > unpacked_limit(len(source.data)):
        raise bomb(source.name, len(source.data))
    with _reading(source, "file of scipy.sparse.save_npz"):
        return foreign.from_scipy(sparse.load_npz(io.BytesIO(source.data)), copy=False)


def write_npy(contents: Contents) -> Iterator[bytes | memoryview]:
    dense: Array = contents.storage.values if isinstance(contents.storage, Dense) else Tensor(contents).to_numpy()
    if replace(contents, storage=Dense(dense)).count != contents.count:
        (empty,) = elements.to_python(contents.empty.reshape(1))
        raise EdgeError(f"a .npy file cannot tell a stored {empty} from an absent point; use .tns or .csv")
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(dense))
    yield header.getvalue()
    yield dense.reshape(-1).view(np.uint8).data
    # NumPy reads no further than the array. A plain one gets nothing after it, for stricter readers.
    labelled = any(labels is not None for labels in contents.labels)
    if any(contents.empty.tobytes()) or labelled or contents.dtype in (np.int8, np.int16):
        yield f"\n# {description.comment(contents)}".encode()
