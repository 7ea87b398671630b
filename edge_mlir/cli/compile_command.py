"""`compile`: prints or saves a program at one stage of its lowering."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from mlir import ir

from edge_dialect import EdgeError
from edge_mlir import aot
from edge_mlir.cli.inputs import parse_inputs
from edge_mlir.cli.program_arguments import add_program_arguments, read_definition
from edge_mlir.frontend import Source
from edge_mlir.io.text import cannot
from edge_mlir.io.writing import replacing
from edge_mlir.printing.latex import program_latex
from edge_mlir.program import Definition
from edge_passes.base import run_steps


def _ir_at(stage: str, module: ir.Module, definition: Definition) -> str:
    if stage != "edge":
        from edge_passes.pipelines import PIPELINES

        run_steps(PIPELINES[stage](definition.settings.pipeline), module)
    return str(module)


def _ptx(module: ir.Module, definition: Definition) -> str:
    from edge_passes.gpu.gpu_to_ptx import ptx_of

    _ir_at("ptx", module, definition)
    return ptx_of(module)


# From a module of the edge stage, which they may change, to the text that `--emit` asks for.
EMITTERS: dict[str, Callable[[ir.Module, Definition], str]] = {
    stage: partial(_ir_at, stage) for stage in ("edge", "planned", "sparse", "scf", "llvm", "gpu")
} | {"ptx": _ptx}


def configure(parser: argparse.ArgumentParser) -> None:
    add_program_arguments(parser)
    parser.add_argument("--output", action="append", default=[], metavar="NAME", help="make this tensor a result")
    parser.add_argument("--emit", choices=[*EMITTERS, "latex"], help="the stage to stop at (default: edge)")
    parser.add_argument(
        "-o",
        dest="destination",
        metavar="FILE",
        help="write here; without --emit, libNAME.so or NAME.o is machine code, with a C header NAME.h",
    )
    parser.add_argument("--cpu", metavar="NAME", help="the processor that machine code is for (default: native)")
    parser.add_argument("--gpu-arch", metavar="ARCH", help="the GPU that PTX is for (default: sm_80)")


def execute(arguments: argparse.Namespace) -> None:
    definition = read_definition(arguments, arguments.output, {})
    if arguments.emit == "latex":
        deliver(program_latex(edge_source(definition, "--emit latex").syntax), arguments.destination)
        return
    if arguments.gpu_arch is not None:
        from edge_passes.gpu.gpu_to_ptx import check_architecture

        check_architecture(arguments.gpu_arch)
        pipeline = replace(definition.settings.pipeline, gpu_arch=arguments.gpu_arch)
        definition.settings = replace(definition.settings, pipeline=pipeline)
    # Inputs only settle what the text leaves open: the ranks of a group, and the types of scalars.
    module = definition.lower(definition.variant(parse_inputs(arguments, None)))
    if arguments.emit is None and aot.is_native(arguments.destination):
        aot.export(module, definition.settings.pipeline, arguments.destination, arguments.cpu)
        return
    if arguments.cpu is not None:
        raise EdgeError("--cpu applies only to machine code: give -o a name that ends in .so or .o, and no --emit")
    deliver(EMITTERS[arguments.emit or "edge"](module, definition), arguments.destination)


def edge_source(definition: Definition, user: str) -> Source:
    if not isinstance(definition.source, Source):
        raise EdgeError(f"{user} needs EDGE text, and {definition.filename} is MLIR")
    return definition.source


def deliver(text: str, destination: str | None) -> None:
    if destination in (None, "-"):
        sys.stdout.write(text)
        return
    try:
        with replacing(destination) as file:
            file.write(text.encode())
    except BrokenPipeError:
        raise
    except OSError as error:
        raise cannot("write", destination, error) from None
