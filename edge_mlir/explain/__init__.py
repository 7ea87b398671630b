"""What the compiler has made of a program, in words."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from mlir import ir

from edge_dialect import TensorType, ops
from edge_mlir.explain.einsums import describe
from edge_mlir.explain.source import Source
from edge_mlir.explain.wording import listed, parameter_text
from edge_mlir.schedule import planning_steps
from edge_passes.base import run_steps
from edge_passes.lifting import site_of
from edge_passes.options import PipelineOptions
from edge_passes.origins import Names, absorbed_sites, loop_nests
from edge_passes.rewriting import ancestors, parent_of, walk
from edge_passes.signature import Parameter, read_signature

_WIDTH, _TOPIC_WIDTH = 110, 11


def explain(module: ir.Module, options: PipelineOptions, backend: str, text: str) -> str:
    """Plans a module of the edge stage in place. `text` is its EDGE source, if it has one."""
    source = Source(module, text)
    run_steps(planning_steps(options, backend), module)
    with module.context, ir.Location.unknown():
        signature = read_signature(module)
        lines = [
            *_parameters("Inputs", signature.inputs),
            *_parameters("Results", signature.results),
            *_einsums(module, source, on_gpu=backend != "cpu"),
            *_left_out(module, source),
        ]
    return "\n".join(lines).strip() + "\n"


def _parameters(heading: str, parameters: Sequence[Parameter]) -> Iterator[str]:
    yield from ("", heading if parameters else f"No {heading.lower()}")
    width = max((len(parameter.name) for parameter in parameters), default=0)
    for parameter in parameters:
        is_stored = isinstance(parameter.type, TensorType) and parameter.type.rank
        format = f"; format {parameter.as_tensor.format}" if is_stored else ""
        yield f"  {parameter.name:{width}}  {parameter_text(parameter)}{format}"


def _einsums(module: ir.Module, source: Source, on_gpu: bool) -> Iterator[str]:
    names, nests = Names(module), {op.operation: name for name, op in loop_nests(module).items()}
    for op in walk(module):
        margin = "| " * sum(isinstance(outer, ops.CascadeOp) for outer in ancestors(parent_of(op)))
        line = site_of(op.location, "").line
        place = f", line {line}" if line else ""
        if isinstance(op, ops.CascadeOp):
            yield from (margin.rstrip(), f"{margin}Cascade over {op.label.value}{place}")
        elif op.operation in nests:
            yield from (margin.rstrip(), f"{margin}{nests[op.operation]}{place}{source.quotation(line)}")
            for topic, text in describe(op, names, source, on_gpu):
                first = f"{margin}  {topic:{_TOPIC_WIDTH}}"
                rest = margin.ljust(len(first) + 2)
                yield from textwrap.wrap(
                    text, _WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
                )


def _left_out(module: ir.Module, source: Source) -> Iterator[str]:
    nests = loop_nests(module).values()
    sites = [site_of(op.location, op.label.value) for op in nests]
    sites += [site for op in nests for site in absorbed_sites(op.location)]
    shown = {(site.label, site.line) for site in sites}
    missing = [f"{label} (line {line})" for label, line in source.einsums if (label, line) not in shown]
    if missing:
        yield ""
        yield from textwrap.wrap(f"No loops, being a copy or not needed: {listed(missing)}.", _WIDTH)
