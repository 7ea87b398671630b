from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mlir import ir

from edge_dialect import CompileError
from edge_passes.base import Pass
from edge_passes.emit.builder import Val, pointer
from edge_passes.emit.launch import Switches
from edge_passes.emit.module import ENTRY, Frame, ModuleBuilder
from edge_passes.emit.program import ProgramTranslator
from edge_passes.emit.translation import lower_function
from edge_passes.planned import check_planned
from edge_passes.rewriting import walk
from edge_passes.signature import entry_function, read_signature


@dataclass(frozen=True)
class EdgeToSparse(Pass):
    """Emits the loops of a planned program, and leaves no `edge` op.

    Each loop order of a kernel becomes a function over one chunk of its outermost loop. Compressed operands
    are `sparse_tensor` values, control is `scf`, and tensors are made and freed by the runtime library. The
    program becomes `@edge_program`, which takes the context of a call. Recursive functions are refused.

    `elide-checks` drops the overflow checks that value ranges show to be idle. `serial-cutoff` keeps a launch
    with little work on one thread. `sweep` has the threads of a launch clear a vector that nothing reads later, if
    each reads only its own chunks of it. `profile` adds calls that time each launch and count its points.
    """

    name = "edge-to-sparse"
    elide_checks: bool = True
    serial_cutoff: bool = True
    sweep: bool = True
    profile: bool = False

    def run(self, module: ir.Module) -> None:
        switches = Switches(self.elide_checks, self.serial_cutoff, self.sweep, self.profile)
        signature = read_signature(module)
        with replacing_program(module) as (builder, entry, _):

            def body(context: Val) -> None:
                ProgramTranslator(Frame(builder, context), switches).function(entry, signature)

            builder.define(ENTRY, [pointer()], body)


@contextmanager
def replacing_program(module: ir.Module) -> Iterator[tuple[ModuleBuilder, ir.OpView, list[ir.OpView]]]:
    """Gives a planned program's entry and its callees, which are already lowered, and erases them afterwards."""
    check_planned(module)
    entry, originals = entry_function(module), list(module.body)
    for op in originals:
        if op.operation.name != "func.func":
            raise CompileError(op.location, f"{op.operation.name} cannot be compiled outside a function")
    functions = {op.attributes["sym_name"].value: op for op in originals}
    builder, callees = ModuleBuilder(module), _callees_first(entry, functions)[:-1]
    for function in callees:
        lower_function(builder, function)
    with entry.location:
        yield builder, entry, callees
    for op in originals:
        op.operation.erase()


def _callees_first(entry: ir.OpView, functions: dict[str, ir.OpView]) -> list[ir.OpView]:
    ordered: list[ir.OpView] = []

    def visit(function: ir.OpView, callers: list[ir.OpView]) -> None:
        for op in walk(function, into_einsums=True):
            if op.operation.name == "func.call":
                callee = functions[op.attributes["callee"].value]
                if callee in callers:
                    raise CompileError(op.location, f"the function {op.attributes['callee'].value} calls itself")
                if callee not in ordered:
                    visit(callee, [*callers, callee])
        ordered.append(function)

    visit(entry, [entry])
    return ordered
