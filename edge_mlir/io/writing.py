"""`write` and `write_points`."""

from __future__ import annotations

import gzip
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import BinaryIO, TextIO

from edge_dialect import EdgeError
from edge_mlir import elements
from edge_mlir.contents import Contents
from edge_mlir.io import frostt, matrix_market, numpy_files, rows, spreadsheet
from edge_mlir.io.progress import progress
from edge_mlir.io.text import cannot
from edge_mlir.tensor import Tensor

Writer = Callable[[Contents], Iterable[str | bytes | memoryview]]

_WRITERS: dict[str, Writer] = {
    ".mtx": matrix_market.write,
    ".tns": frostt.write,
    ".csv": partial(spreadsheet.write, delimiter=","),
    ".tsv": partial(spreadsheet.write, delimiter="\t"),
    ".npy": numpy_files.write_npy,
}


def writer_for(path: str | os.PathLike[str]) -> Writer:
    """The writer that the path's suffix names. Asking before a long run finds a wrong one early."""
    suffix = PurePath(os.fspath(path).lower().removesuffix(".gz")).suffix
    if suffix not in _WRITERS:
        raise EdgeError(f"cannot write {path}: the name must end in one of {', '.join(_WRITERS)}")
    return _WRITERS[suffix]


def write(tensor: Tensor, path: str | os.PathLike[str]) -> None:
    """Saves the tensor in the format of the path's suffix. After any failure, the old file is still there."""
    name, writer = os.fspath(path), writer_for(path)
    try:
        with progress(f"Writing {os.path.basename(name)}"), replacing(name) as file:
            packed = name.lower().endswith(".gz")
            with gzip.GzipFile("", "wb", 6, file, mtime=0) if packed else nullcontext(file) as stream:
                for piece in writer(_portable(tensor._contents)):
                    stream.write(piece.encode() if isinstance(piece, str) else piece)
    except BrokenPipeError:
        raise
    except (OSError, ValueError, EdgeError) as error:
        raise cannot("write", name, error) from None


def write_points(tensor: Tensor, stream: TextIO) -> None:
    """One present point a line, in ascending order: its coordinates or labels, then its value, with tabs."""
    contents = tensor._contents
    names = [None if labels is None else list(map(rows.label_text, labels)) for labels in contents.labels]
    for piece in rows.rows(contents, "\t", lambda values: [rows.spell(values, contents.has_infinities)], names=names):
        stream.write(piece)


def _portable(contents: Contents) -> Contents:
    """In a file, a signed type's extremes are infinite, so a caller's int8 of 127 needs a wider one."""
    values = contents.storage.values
    if contents.has_infinities or values is None or values.dtype.kind != "i":
        return contents
    if not elements.is_extreme(values).any():
        return contents
    wider = replace(contents.storage, values=values.astype("int32"))
    return replace(contents, storage=wider, empty=contents.empty.astype("int32"))


@contextmanager
def replacing(name: str) -> Iterator[BinaryIO]:
    """A new file that takes the place of `name` once it is whole."""
    try:
        mode = os.stat(name).st_mode
    except FileNotFoundError:
        mode = None
    if mode is not None and not stat.S_ISREG(mode):
        # A pipe or a device is written to, not replaced.
        with open(name, "wb") as file:
            yield file
        return
    target = os.path.realpath(name)
    draft = os.path.join(os.path.dirname(target), f".{os.urandom(8).hex()}.partial")
    try:
        with open(draft, "xb") as file:
            if mode is not None:
                os.chmod(draft, stat.S_IMODE(mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)
