"""Ahead-of-time compilation: a program as a shared library or an object file, with a C header."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

from mlir import ir

from edge_dialect import EdgeError
from edge_mlir.aot import toolchain
from edge_mlir.aot.header import NOTICE, header_text
from edge_mlir.aot.interface import Interface
from edge_mlir.aot.wrapper import FAST, GENERAL, wrapper_text
from edge_mlir.io.text import cannot
from edge_mlir.io.writing import replacing
from edge_mlir.runtime import cpu, llvm
from edge_passes.base import copy_of, run_steps
from edge_passes.emit.module import ENTRY
from edge_passes.options import PipelineOptions
from edge_passes.pipelines import PIPELINES
from edge_passes.signature import read_signature

_DESTINATION = re.compile(r"(?P<stem>.+)\.(?:o|(?P<shared>so)(?:\.\d+)*)")


def is_native(destination: str | None) -> bool:
    return destination is not None and bool(_DESTINATION.fullmatch(os.path.basename(destination)))


def export(module: ir.Module, options: PipelineOptions, destination: str, processor: str | None) -> None:
    """Writes `libNAME.so` or `NAME.o`, and `NAME.h` beside it, from a module of the edge stage."""
    parts = _DESTINATION.fullmatch(os.path.basename(destination))
    assert parts is not None
    stem = parts["stem"].removeprefix("lib" if parts["shared"] else "") or parts["stem"]
    header = Path(destination).with_name(f"{stem}.h")
    _check_replaceable(header)
    processor = toolchain.checked_processor(processor)
    with module.context:
        interface = Interface(stem, read_signature(module))
    variants = {FAST: options, GENERAL: replace(options, hypersparse=True)}
    objects = [_compile(module, variant, entry, processor) for entry, variant in variants.items()]
    declarations = header_text(interface)
    code = toolchain.link(
        objects, declarations + wrapper_text(interface), interface.functions, shared=bool(parts["shared"])
    )
    _save(Path(destination), code)
    _save(header, declarations.encode())


def _compile(source: ir.Module, options: PipelineOptions, entry: str, processor: str | None) -> bytes:
    module = copy_of(source)
    run_steps(PIPELINES["llvm"](options), module)
    with module.context:
        ir.SymbolTable.set_symbol_name(ir.SymbolTable(module.operation)[ENTRY], entry)
    return llvm.compile_object(cpu.translate(module), processor)


def _check_replaceable(header: Path) -> None:
    """The user has not named the header, so one of their own must not be lost."""
    try:
        is_foreign = header.exists() and not (header.is_file() and NOTICE.encode() in header.read_bytes())
    except OSError as error:
        raise cannot("write", header, error) from None
    if is_foreign:
        raise EdgeError(f"cannot write {header}: it exists, and is no generated header; move it, or change -o")


def _save(path: Path, data: bytes) -> None:
    try:
        with replacing(str(path)) as file:
            file.write(data)
    except OSError as error:
        raise cannot("write", path, error) from None
