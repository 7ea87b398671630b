"""The disk cache of compiled programs. It is disposable: any entry that does not check out is a miss."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import io
import os
import tempfile
from pathlib import Path

from mlir import ir

import edge_dialect
import edge_passes
import edge_runtime

_DIGEST_BYTES = 32
_MAX_ENTRIES = 2000


def _folder() -> Path | None:
    """`EDGE_MLIR_CACHE`, else the user's cache folder. An empty setting turns the cache off."""
    chosen = os.environ.get("EDGE_MLIR_CACHE")
    if chosen is not None:
        return Path(chosen) if chosen else None
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "edge-mlir")


@functools.cache
def _compiler_digest() -> bytes:
    """Changes with any file that has a say in the generated code. The dialect's library pins MLIR."""
    digest = hashlib.sha256()
    folders = [Path(package.__file__ or "").parent for package in (edge_dialect, edge_passes, edge_runtime)]
    for folder in (*folders, Path(__file__).parents[1]):
        for path in sorted(os.path.join(home, name) for home, _, names in os.walk(folder) for name in names):
            if path.endswith((".py", ".lark")):
                with open(path, "rb") as file:
                    digest.update(file.read())
    for library in (edge_dialect.PLUGIN_PATH, edge_runtime.library_path()):
        digest.update(f"{library.stat().st_size} {library.stat().st_mtime_ns}".encode())
    return digest.digest()


def bytecode_of(module: ir.Module) -> bytes:
    stream = io.BytesIO()
    module.operation.write_bytecode(stream)
    return stream.getvalue()


def key_of(*parts: object) -> str:
    return hashlib.sha256(_compiler_digest() + ascii(parts).encode()).hexdigest()


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()


def load(key: str) -> bytes | None:
    folder = _folder()
    if folder is None:
        return None
    try:
        with open(folder / f"{key}.program", "rb") as file:
            # An entry is code that will run, so only the user's own is trusted.
            entry = file.read() if os.fstat(file.fileno()).st_uid == os.geteuid() else b""
    except OSError:
        return None
    payload = entry[_DIGEST_BYTES:]
    return payload if entry[:_DIGEST_BYTES] == _checksum(key, payload) else None


def store(key: str, payload: bytes) -> None:
    """Renames a finished file into place, so that readers and rival writers never see half of one."""
    folder = _folder()
    if folder is None:
        return
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor, draft = tempfile.mkstemp(dir=folder, suffix=".program")
        try:
            with open(descriptor, "wb") as file:
                file.write(_checksum(key, payload) + payload)
            os.replace(draft, folder / f"{key}.program")
        finally:
            Path(draft).unlink(missing_ok=True)
        entries = list(folder.glob("*.program"))
        if len(entries) > _MAX_ENTRIES:
            for entry in sorted(entries, key=os.path.getmtime)[: _MAX_ENTRIES // 2]:
                entry.unlink()
