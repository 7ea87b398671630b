"""The system's C compiler and binary tools, which join a program's code to the runtime."""

from __future__ import annotations

import os
import platform
import re
import shlex
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import edge_runtime
from edge_dialect import EdgeError
from edge_mlir.suggestions import suggest


def checked_processor(name: str | None) -> str | None:
    """None for this machine's. LLVM aborts on a name that it cannot use, so `llc` tries it first."""
    if name in (None, "native"):
        return None
    import llvm

    def complaints(processor: str | None, source: str) -> str:
        llc, triple = Path(next(iter(llvm.__path__)), "bin", "llc"), f"{platform.machine()}-linux-gnu"
        return _execute([llc, f"-mtriple={triple}", f"-mcpu={processor}", "-o", "-"], source).stderr

    listing = complaints("help", "").partition("Available features")[0]
    known = re.findall(r"^ +(\S+) +- ", listing, re.MULTILINE)
    if name not in known:
        ending = suggest(name, known, "processors") or f"; the processors are {', '.join(known)}"
        raise EdgeError(f"there is no processor {name!r}{ending}")
    if complaints(name, "define void @probe() { ret void }"):
        raise EdgeError(f"the processor {name} cannot run 64-bit code")
    return name


def link(objects: Sequence[bytes], wrapper: str, exported: Sequence[str], shared: bool) -> bytes:
    """One object or library, in which only `exported` can be seen, so that several can share a program."""
    compiler = shlex.split(os.environ.get("CC") or "cc")
    headers = edge_runtime.library_path("edge_export.h").parent
    with tempfile.TemporaryDirectory(prefix="edge-mlir-") as name:
        folder = Path(name)
        parts = [folder / f"program{k}.o" for k in range(len(objects))]
        for path, code in zip(parts, objects, strict=True):
            path.write_bytes(code)
        source, calls, whole, library = (folder / part for part in ("calls.c", "calls.o", "all.o", "all.so"))
        source.write_text(wrapper)
        _run(*compiler, "-std=c99", "-O1", "-fPIC", f"-I{headers}", "-c", source, "-o", calls)
        archive = edge_runtime.library_path("libEdgeRuntimeStatic.a")
        # A later link would drop a second copy of a group of sections, though its symbols have become local.
        _run(*compiler, "-r", "-nostdlib", "-Wl,--force-group-allocation", calls, *parts, archive, "-o", whole)
        _run(os.environ.get("OBJCOPY") or "objcopy", *(f"--keep-global-symbol={s}" for s in exported), whole)
        if shared:
            _run(*compiler, "-shared", "-Wl,-z,defs", whole, "-lm", "-pthread", "-o", library)
        return (library if shared else whole).read_bytes()


def _execute(command: Sequence[str | Path], source: str = "") -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, input=source, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise EdgeError(
            f"cannot run {command[0]}: {error.strerror}; compiling ahead of time needs a C compiler and "
            "objcopy, which CC and OBJCOPY may name"
        ) from None


def _run(*command: str | Path) -> None:
    finished = _execute(command)
    if finished.returncode:
        raise EdgeError(f"{command[0]} failed: {finished.stderr.strip()}")
