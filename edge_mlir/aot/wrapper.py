"""The C behind a program's header: a table of its inputs, which the runtime's `edge_call` follows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from edge_dialect import BOOL
from edge_mlir.aot.interface import Interface
from edge_passes.emit.values import byte_size, words_of
from edge_passes.formats import format_of
from edge_passes.ranges import MAX_EXTENT
from edge_passes.signature import Parameter

FAST, GENERAL = "edge_fast_code", "edge_general_code"

_TEMPLATE = """
#include "edge_export.h"
#include <stddef.h>

void {fast}(void *context);
void {general}(void *context);

static const edge_input inputs[] = {{
{rows}  {{0}}}};
static const edge_exported program = {{
  {input_count}, {result_count}, inputs, {max_extent}, {fast}, {general}}};

{name}_inputs {name}_default_inputs(void) {{
  {name}_inputs given;
  memset(&given, 0, sizeof given);
{defaults}  return given;
}}

edge_status {name}_run(const {name}_inputs *given, const edge_options *options, {name}_results *results) {{
  if (!results)
    return EDGE_INVALID_INPUT;
  memset(results, 0, sizeof *results);
  return edge_call(&program, given, options, (edge_tensor *)results, results->message, &results->owner);
}}

void {name}_free({name}_results *results) {{
  if (!results)
    return;
  edge_free_results(results->owner);
  memset(results, 0, offsetof({name}_results, message));
  results->owner = NULL;
}}
"""


def wrapper_text(interface: Interface) -> str:
    defaults = [
        f"  memcpy(&given.{field.name}, {_words(words_of(default, field.type.element))}, "
        f"{8 * len(field.type.element.members) or byte_size(field.type.element)});\n"
        for field in interface.inputs
        if (default := field.parameter.default) is not None
    ]
    return _TEMPLATE.format(
        name=interface.prefix,
        fast=FAST,
        general=GENERAL,
        rows="".join(f"  {{{_row(interface, input)}}},\n" for input in interface.signature.inputs),
        input_count=len(interface.signature.inputs),
        result_count=len(interface.results),
        max_extent=MAX_EXTENT,
        defaults="".join(defaults),
    )


def _words(words: Iterable[int]) -> str:
    return f"((const uint64_t[]){{{', '.join(f'{word:#x}u' for word in words)}}})"


def _row(interface: Interface, input: Parameter) -> str:
    type, inputs = input.as_tensor, interface.signature.inputs
    element = type.element
    field = next((field.name for field in interface.inputs if field.parameter is input), None)
    sizes: dict[str | int, int] = {size.name: k for k, size in enumerate(inputs) if size.kind == "size"}
    extents = [f"{{{sizes.get(size, -1)}, {size if isinstance(size, int) else -1}}}" for size in input.shape]
    descriptor = format_of(replace(type, format="dense")).descriptor
    name = "".join(f"\\{byte:03o}" for byte in input.name.encode())
    columns = [
        f'"{name}"',
        f"EDGE_IS_{'SCALAR' if input.kind == 'tensor' and not type.rank else input.kind.upper()}",
        f"offsetof({interface.prefix}_inputs, {field})" if field else -1,
        len(input.labels) if input.labels else -1,
        int(element == BOOL),
        _words(memoryview(bytes(descriptor)).cast("Q")),
        "NULL" if element.members else _words(words_of(1, element)),
        _words([*((1 << member.width) - 1 for member in element.members), 0]) if element.members else "NULL",
        f"(const edge_extent[]){{{', '.join(extents)}}}" if extents else "NULL",
    ]
    return ", ".join(map(str, columns))
