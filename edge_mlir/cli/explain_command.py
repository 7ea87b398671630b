"""`explain`: says how each Einsum of a program will run, or writes those choices as a schedule."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Mapping
from dataclasses import replace

from mlir import ir

from edge_mlir.binding import Binder
from edge_mlir.cli.inputs import parse_inputs
from edge_mlir.cli.program_arguments import add_program_arguments, read_definition
from edge_mlir.explain import explain
from edge_mlir.mlir_source import MlirSource
from edge_mlir.operands import to_operand
from edge_mlir.runtime.handles import offered_format
from edge_mlir.schedule import planning_steps, schedule_of, toml_text
from edge_mlir.tensor import Tensor
from edge_passes.base import run_steps


def configure(parser: argparse.ArgumentParser) -> None:
    add_program_arguments(parser)
    parser.add_argument("--output", action="append", default=[], metavar="NAME", help="make this tensor a result")
    parser.add_argument(
        "--backend", choices=("cpu", "cuda", "gpu-sim"), default="cpu", help="what to plan for (default: cpu)"
    )
    parser.add_argument(
        "--emit-schedule", action="store_true", help="print the choices as a file that --schedule takes"
    )


def execute(arguments: argparse.Namespace) -> None:
    definition = read_definition(arguments, arguments.output, {"backend": arguments.backend})
    inputs = parse_inputs(arguments, None)
    module = definition.lower(definition.variant(inputs))
    options = replace(definition.settings.pipeline, inputs=_offered_formats(module, inputs))
    if arguments.emit_schedule:
        run_steps(planning_steps(options, arguments.backend), module)
        sys.stdout.write(toml_text(schedule_of(module)))
    else:
        text = "" if isinstance(definition.source, MlirSource) else definition.text
        sys.stdout.write(explain(module, options, arguments.backend, text))


def _offered_formats(module: ir.Module, inputs: Mapping[str, object]) -> tuple[str, ...]:
    """A call is planned for the arrays that it gets, so a dense file makes a difference."""
    binder, offered = Binder(module), {}
    for name, value in inputs.items():
        input = binder.parameter(name)
        if isinstance(value, Tensor) and len(value.shape) == input.as_tensor.rank > 1:
            offered[input] = offered_format(to_operand(value, input.as_tensor, name), input.as_tensor, False)
    return tuple(offered.get(input, "") for input in binder.signature.inputs)
