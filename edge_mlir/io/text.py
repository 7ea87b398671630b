"""Text as editors and spreadsheets save it, turned into UTF-8 with plain line ends."""

from __future__ import annotations

import codecs
import os

from edge_dialect import EdgeError

MAX_TEXT_BYTES = 16 << 20

# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | os.PathLike[str]) -> str:
    """A source file's text, whatever its Unicode encoding and line ends."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except (OSError, ValueError) as error:
        raise cannot("read", path, error) from None
    if len(data) > MAX_TEXT_BYTES:
        raise EdgeError(f"{path}: error: the file is larger than the limit of {MAX_TEXT_BYTES >> 20} MiB")
    data = normalise(data, str(path))
    # A comment may be in any code page, since nothing reads it.
    for number, line in enumerate(data.split(b"\n"), 1):
        decode(line.partition(b"#")[0], str(path), number)
    return data.decode(errors="replace")


def cannot(action: str, path: str | os.PathLike[str], error: Exception) -> EdgeError:
    return EdgeError(f"cannot {action} {path}: {getattr(error, 'strerror', None) or error}")


def fault(name: str, line: int, message: str) -> EdgeError:
    return EdgeError(f"{name}:{line}: error: {message}")


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or else by where the zero bytes are."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in head[:4])
    if zeros in ((False, True, True, True), (True, True, True, False)):
        return "utf-32-be" if zeros[0] else "utf-32-le"
    if zeros[:2] in ((False, True), (True, False)):
        return "utf-16-be" if zeros[0] else "utf-16-le"
    return None


def normalise(data: bytes, name: str) -> bytes:
    """The bytes without a wide encoding, a byte-order mark, carriage returns or an end-of-file mark."""
    if encoding := wide_encoding(data):
        data = decode(data, name, 1, encoding).encode()
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\xef" in data:
        # Files that were joined together keep their marks.
        data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n").removeprefix(codecs.BOM_UTF8)
    if (zero := data.find(b"\0")) >= 0:
        raise fault(name, data.count(b"\n", 0, zero) + 1, "this is no text file: it has a zero byte")
    return data


def decode(data: bytes, name: str, first_line: int, encoding: str = "utf-8") -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = first_line + data[: error.start].decode(encoding, "replace").count("\n")
        message = f"the byte 0x{data[error.start]:02x} is not {encoding.upper()}; save the file as UTF-8"
        raise fault(name, line, message) from None
