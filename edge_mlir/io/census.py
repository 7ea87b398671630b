"""Checks that lines are plain Matrix Market entries, in less time than it takes to parse them.

A set of byte positions is a long integer, held in 64-bit words. Each line has one cursor in such a set, and all
cursors move at once. One that meets a wrong byte is dropped, and so never reaches the end of its line.
"""

from __future__ import annotations

import numpy as np

from edge_mlir.storage import Array


class Census:
    def __init__(self, lines: bytes, field: bytes, separator: bytes = b" ") -> None:
        """A `ValueError` unless each line is two indices and a value of the field's kind, with single separators."""
        ends, gaps = _positions(lines, b"\n"), _positions(lines, separator)
        digits = _packed(np.frombuffer(lines, np.uint8) - np.uint8(ord("0")) < 10)
        firsts = _step(ends)
        firsts[0] |= 1
        seconds = _step(_skip(firsts & digits, digits) & gaps)
        cursors = _skip(seconds & digits, digits)
        if field != b"pattern":
            cursors = _step_if(_step(cursors & gaps), _positions(lines, b"-"))
            cursors = _skip_real(lines, cursors, digits) if field == b"real" else _skip(cursors & digits, digits)
        if not lines.endswith(b"\n") or (cursors != ends).any():
            raise ValueError("a line is no plain entry")
        self._lines, self._ends, self._digits, self._indices = lines, ends, digits, firsts | seconds
        self.count = int(np.bitwise_count(ends).sum())

    def zero_indices(self) -> tuple[Array, Array, Array]:
        """For each index that is 0, in order: its offset, its line, and whether it is that line's second."""
        after = _step(self._indices & _positions(self._lines, b"0")) & ~self._digits
        offsets = _listed(after) - 1
        words, counts = offsets >> 6, np.bitwise_count(self._ends)
        later = np.bitwise_count(self._ends[words] >> (offsets & 63).astype(np.uint64))
        # The byte before the first is the last, which ends a line.
        is_second = np.frombuffer(self._lines, np.uint8)[offsets - 1] != ord("\n")
        return offsets, np.cumsum(counts, dtype=np.int64)[words] - later, is_second


def _skip_real(lines: bytes, cursors: Array, digits: Array) -> Array:
    points, exponents = _positions(lines, b"."), _positions(lines, b"eE")
    whole = _skip(cursors & digits, digits)
    cursors = _skip(_step_if(whole, points) | _step(cursors & points) & digits, digits)
    if not exponents.any():
        return cursors
    powers = _step_if(_step(cursors & exponents), _positions(lines, b"+-"))
    return _skip(powers & digits, digits) | cursors & ~exponents


def _positions(lines: bytes, characters: bytes) -> Array:
    found = np.zeros(len(lines) // 64 + 1, np.uint64)
    for character in characters:
        if character in lines:
            found |= _packed(np.frombuffer(lines, np.uint8) == character)
    return found


def _packed(mask: Array) -> Array:
    words, packed = np.zeros(len(mask) // 64 + 1, "<u8"), np.packbits(mask, bitorder="little")
    words.view(np.uint8)[: len(packed)] = packed
    return words


def _listed(positions: Array) -> Array:
    words = np.flatnonzero(positions)
    bits = np.flatnonzero(np.unpackbits(positions[words].view(np.uint8), bitorder="little"))
    return np.asarray(words[bits >> 6] << 6 | bits & 63)


def _step(cursors: Array) -> Array:
    moved = cursors << 1
    moved[1:] |= cursors[:-1] >> 63
    return moved


def _step_if(cursors: Array, marks: Array) -> Array:
    return _step(cursors & marks) | cursors & ~marks


def _skip(cursors: Array, run: Array) -> Array:
    """An addition carries each cursor to the end of its run. One whose run fills a whole word may be dropped."""
    moved: Array = cursors + run
    moved[1:] += (moved < run)[:-1]
    return moved & ~run
