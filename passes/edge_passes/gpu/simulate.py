from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mlir import ir

from edge_dialect import CompileError
from edge_passes.base import Pass
from edge_passes.emit.builder import (
    Array,
    Val,
    as_index,
    const,
    create,
    inside,
    integer,
    on_stack,
    pointer,
    vector_of,
)
from edge_passes.emit.module import BUFFER, WORDS, ModuleBuilder, Struct
from edge_passes.gpu.device import address_of
from edge_passes.gpu.warp import WARP_SIZE
from edge_passes.rewriting import replace_op, walk
from edge_runtime.device_abi import Lane

_KERNEL_INPUTS = 2


@dataclass(frozen=True)
class SimulateGpu(Pass):
    """Lowers `gpu` IR to host code that the runtime's simulator runs, and leaves no `gpu` op.

    A kernel becomes a function for one thread. Blocks run at once on the host's threads, with real atomics;
    blocks, warps and lanes take their turns in a shuffled order, and the lanes of a warp wait for one another
    at a `gpu.shuffle`. `gpu.alloc` gives memory that is full of garbage, and a launch that is passed any
    other memory fails. It models the ops that `--edge-to-gpu` emits, in one dimension, and refuses the rest.
    """

    name = "edge-simulate-gpu"

    def run(self, module: ir.Module) -> None:
        builder = ModuleBuilder(module)
        for kernels in [op for op in module.body if op.operation.name == "gpu.module"]:
            _dissolve(builder, kernels)
            builder = ModuleBuilder(module)
        for function in list(module.body):
            found = [op for op in walk(function) if op.operation.name.startswith("gpu.")]
            if found and function.operation.name == "func.func":
                with inside(function.regions[0].blocks[0]):
                    for op in found:
                        with ir.InsertionPoint(op), op.location:
                            results = _lower_on_host(builder, op)
                        replace_op(op, [result.value for result in results])
            elif found or function.operation.name.startswith("gpu."):
                raise _refusal((*found, function)[0])
        if "gpu.container_module" in module.operation.attributes:
            del module.operation.attributes["gpu.container_module"]


def _refusal(op: ir.OpView) -> CompileError:
    return CompileError(op.location, f"the simulator has no model of this {op.operation.name}")


def _name_of(op: ir.OpView) -> str:
    return str(op.attributes["sym_name"].value)


def _dissolve(builder: ModuleBuilder, kernels: ir.OpView) -> None:
    """Moves a device's functions to the host, with its module's name before theirs."""
    functions = list(kernels.regions[0].blocks[0].operations)
    for function in functions:
        if function.operation.name not in ("func.func", "gpu.func"):
            raise _refusal(function)
    renamed = {
        _name_of(function): f"{_name_of(kernels)}.{_name_of(function)}"
        for function in functions
        if len(function.regions[0].blocks)
    }
    for op in walk(kernels):
        if op.operation.name == "func.call" and (callee := op.attributes["callee"].value) in renamed:
            op.attributes["callee"] = ir.FlatSymbolRefAttr.get(renamed[callee])
    for function in functions:
        name = renamed.get(_name_of(function), _name_of(function))
        with function.location:
            if function.operation.name == "gpu.func":
                _lower_kernel(builder, function, name)
    declared = {_name_of(op) for op in builder.module.body if "sym_name" in op.attributes}
    for function in functions:
        name = renamed.get(_name_of(function), _name_of(function))
        if function.operation.name == "func.func" and name not in declared:
            function.attributes["sym_name"] = ir.StringAttr.get(name)
            function.operation.move_before(kernels.operation)
    kernels.operation.erase()


def _words_in(type: ir.Type, op: ir.OpView) -> int:
    """How many 64-bit words pass a kernel's argument of this type."""
    if type == pointer() or (isinstance(type, ir.MemRefType) and type == vector_of(type.element_type)):
        return 1
    if isinstance(type, ir.FloatType) or (isinstance(type, ir.IntegerType) and type.is_signless):
        return int(type.width + 63) // 64
    raise CompileError(op.location, f"the simulator cannot pass a kernel an argument of type {type}")


def _pack(builder: ModuleBuilder, argument: Val, op: ir.OpView) -> list[Val]:
    count = _words_in(argument.type, op)
    if isinstance(argument.type, ir.IntegerType | ir.FloatType):
        bits = argument.bits()
        return [(bits >> 64 * word if word else bits).resized(signed=False) for word in range(count)]
    is_pointer = argument.type == pointer()
    address = create("llvm.ptrtoint", [argument], integer()) if is_pointer else address_of(argument)
    builder.call("edge_simulate_argument", address)
    return [address]


def _unpack(builder: ModuleBuilder, packed: Val, first: int, type: ir.Type) -> Val:
    if isinstance(type, ir.MemRefType):
        return builder.call_for(type, f"{BUFFER}{type.element_type}", packed, first)
    words = Array(builder.call_for(vector_of(integer()), WORDS, packed))
    if type == pointer():
        return create("llvm.inttoptr", [words[first]], type)
    bits = words[first].resized(type.width, signed=False)
    for shift in range(64, type.width, 64):
        bits |= words[first + shift // 64].resized(type.width, signed=False) << shift
    return bits.cast("bitcast", type)


def _lower_kernel(builder: ModuleBuilder, kernel: ir.OpView, name: str) -> None:
    blocks, inputs = kernel.regions[0].blocks, kernel.attributes["function_type"].value.inputs
    if "gpu.kernel" not in kernel.attributes or len(blocks) != 1 or len(blocks[0].arguments) != len(inputs):
        raise _refusal(kernel)

    def body(packed: Val, lane: Val) -> None:
        first = 0
        for argument in blocks[0].arguments:
            count = _words_in(argument.type, kernel)
            argument.replace_all_uses_with(_unpack(builder, packed, first, argument.type).value)
            first += count
        found = [op for op in walk(kernel) if op.operation.name.startswith("gpu.")][:-1]
        for op in list(blocks[0].operations)[:-1]:
            ir.InsertionPoint.current.block.append(op)
        for site, op in enumerate(found):
            with ir.InsertionPoint(op), op.location:
                results = _lower_on_device(Struct(builder, Lane, lane), builder, op, site)
            replace_op(op, [result.value for result in results])

    builder.define(name, [pointer()] * _KERNEL_INPUTS, body)


def _is_constant(value: ir.Value, expected: int) -> bool:
    owner = value.owner
    return getattr(owner, "name", "") == "arith.constant" and owner.attributes["value"].value == expected


def _lower_on_device(lane: Struct, builder: ModuleBuilder, op: ir.OpView, site: int) -> list[Val]:
    name = op.operation.name.removeprefix("gpu.")
    if hasattr(Lane, name) and op.attributes["dimension"] == ir.Attribute.parse("#gpu<dim x>"):
        return [as_index(lane.get(name))]
    if name == "shuffle" and op.attributes["mode"] == ir.Attribute.parse("#gpu<shuffle_mode xor>"):
        value, mask = Val(op.operands[0]), Val(op.operands[1])
        if value.type == integer(32) and _is_constant(op.operands[2], WARP_SIZE):
            received = builder.call_for(value.type, "edge_simulate_shuffle", lane.address, site, value, mask)
            return [received, const(1, integer(1))]
    raise _refusal(op)


def _lower_on_host(builder: ModuleBuilder, op: ir.OpView) -> Sequence[Val]:
    name, operands = op.operation.name.removeprefix("gpu."), [*map(Val, op.operands)]
    types, raw = [value.type for value in (*op.operands, *op.results)], vector_of(integer(8))
    if name == "alloc" and types == [ir.IndexType.get(), raw] and "hostShared" not in op.attributes:
        address = builder.call_for(integer(), "edge_simulate_alloc", operands[0].cast("index_cast", integer()))
        buffer = builder.call_for(raw, f"{BUFFER}i8", on_stack([address]), 0)
        return [create("memref.view", [buffer, as_index(0), operands[0]])]
    if name == "dealloc" and types == [raw]:
        return builder.call("edge_simulate_dealloc", address_of(operands[0]))
    if name == "memcpy" and types == [raw, raw]:
        size = create("memref.dim", [operands[1], as_index(0)], ir.IndexType.get())
        return builder.call("edge_simulate_memcpy", *map(address_of, operands), size.cast("index_cast", integer()))
    if name == "launch_func" and _is_plain_launch(op):
        words = [word for argument in operands[6:] for word in _pack(builder, argument, op)]
        kernel = builder.address_of(".".join(op.attributes["kernel"].value), [pointer()] * _KERNEL_INPUTS)
        grid, block = (operands[position].cast("index_cast", integer()) for position in (0, 3))
        return builder.call("edge_simulate_launch", kernel, on_stack(words), grid, block)
    raise _refusal(op)


def _is_plain_launch(op: ir.OpView) -> bool:
    """Whether it is synchronous and has one dimension, and no clusters or shared memory."""
    sizes = list(op.operands)[: len(op.operands) - len(op.kernelOperands)]
    if len(op.results) or len(sizes) != 6 or op.asyncObject is not None:
        return False
    return sizes[0].type == ir.IndexType.get() and all(_is_constant(sizes[k], 1) for k in (1, 2, 4, 5))
