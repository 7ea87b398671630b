from __future__ import annotations

from dataclasses import dataclass

from mlir import ir

from edge_dialect import CompileError
from edge_passes.base import Pass
from edge_passes.emit.builder import (
    Val,
    const,
    create,
    effect,
    inside,
    integer,
    number,
    pointer,
    vector_of,
    word_at,
)
from edge_passes.emit.module import BUFFER, ENTRY, EXCHANGE, WORDS
from edge_passes.rewriting import walk

_MONOTONIC = 2


@dataclass(frozen=True)
class DefineAccessors(Pass):
    """Gives bodies in the LLVM dialect to the functions that earlier stages only declare.

    They view the runtime's pointers as memrefs, and compare and exchange an element. All functions but the
    program's entry become internal, so that LLVM inlines and drops them.
    """

    name = "edge-define-accessors"

    def run(self, module: ir.Module) -> None:
        for function in walk(module):
            if function.operation.name != "func.func":
                continue
            name, blocks = function.attributes["sym_name"].value, function.regions[0].blocks
            if not len(blocks) and name.startswith((WORDS, BUFFER, EXCHANGE)):
                with function.location:
                    _define(function, name)
            if len(blocks) and name != ENTRY:
                function.attributes["llvm.linkage"] = ir.Attribute.parse("#llvm.linkage<internal>")


def _define(function: ir.OpView, name: str) -> None:
    type = function.attributes["function_type"].value
    result = type.results[0] if len(type.results) == 1 else None
    if name.startswith(EXCHANGE):
        fits = isinstance(result, ir.IntegerType | ir.FloatType) and list(type.inputs) == [
            vector_of(result),
            integer(),
            result,
            result,
        ]
    else:
        inputs = [pointer(), integer()] if name.startswith(BUFFER) else [pointer()]
        fits = (
            isinstance(result, ir.MemRefType)
            and result == vector_of(result.element_type)
            and list(type.inputs) == inputs
        )
    if not fits:
        raise CompileError(function.location, f"{name} has the wrong type for an accessor: {type}")
    with inside(function.regions[0].blocks.append(*type.inputs)) as arguments:
        if name.startswith(EXCHANGE):
            effect("func.return", [_compare_exchange(*arguments)])
        else:
            address = create("llvm.load", [word_at(*arguments)], pointer()) if len(arguments) == 2 else arguments[0]
            effect("func.return", [_as_memref(address, result)])


def _descriptor_type() -> ir.Type:
    return ir.Type.parse("!llvm.struct<(ptr, ptr, i64, array<1 x i64>, array<1 x i64>)>")


def _as_memref(address: Val, type: ir.Type) -> Val:
    """Nothing asks such a memref for its size, so it claims the largest."""
    descriptor = create("llvm.mlir.poison", type=_descriptor_type())
    fields = {(0,): address, (1,): address, (2,): const(0), (3, 0): const((1 << 63) - 1), (4, 0): const(1)}
    for position, value in fields.items():
        descriptor = create("llvm.insertvalue", [descriptor, value], position=ir.DenseI64ArrayAttr.get(list(position)))
    return create("builtin.unrealized_conversion_cast", [descriptor], type)


def _member(struct: Val, position: int, type: ir.Type) -> Val:
    return create("llvm.extractvalue", [struct], type, position=ir.DenseI64ArrayAttr.get([position]))


def _compare_exchange(memref: Val, position: Val, expected: Val, desired: Val) -> Val:
    base = _member(create("builtin.unrealized_conversion_cast", [memref], _descriptor_type()), 1, pointer())
    bits = expected.bits()
    outcome = create(
        "llvm.cmpxchg",
        [word_at(base, position, bits.type), bits, desired.bits()],
        ir.Type.parse(f"!llvm.struct<({bits.type}, i1)>"),
        success_ordering=number(_MONOTONIC),
        failure_ordering=number(_MONOTONIC),
    )
    return _member(outcome, 0, bits.type).cast("bitcast", expected.type)
