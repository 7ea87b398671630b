"""The device's side of a program: its module, and the `gpu.func` that is being emitted."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from mlir import ir
from mlir.dialects import gpu

from edge_passes.emit.builder import (
    Val,
    as_index,
    const,
    create,
    effect,
    inside,
    integer,
    iterate,
    pointer,
    when,
)
from edge_passes.emit.module import Body, Frame, ModuleBuilder, Struct
from edge_passes.rewriting import walk
from edge_runtime import abi
from edge_runtime.device_abi import Record

KERNELS = "edge_kernels"
BLOCK_SIZE = 128
# Enough to fill any device. Threads stride over the rest.
_MAX_BLOCKS = 4096


class DeviceModule(ModuleBuilder):
    """Collects device code, whose context is a `Record` and whose strings are offsets in `texts`."""

    def __init__(self) -> None:
        super().__init__(ir.Module.create())
        self._offsets: dict[str, int] = {}
        self._names: dict[object, str] = {}
        self.texts = ""

    def name_for(self, hint: str, key: object) -> str:
        """A name that is the same for equal keys."""
        return self._names.setdefault((hint, key), f"edge_{hint}_{len(self._names)}")

    def string(self, text: str) -> Val:
        if text not in self._offsets:
            self._offsets[text] = len(self.texts.encode(errors="replace"))
            self.texts += text + "\0"
        return create("llvm.inttoptr", [const(self._offsets[text])], pointer())

    def define(self, name: str, inputs: Sequence[ir.Type], body: Body, inline: bool = True) -> None:
        # A call would make its caller save registers in local memory.
        super().define(name, inputs, body)

    def call(self, name: str, *arguments: Val | int, returns: ir.Type | None = None) -> list[Val]:
        """Stands in for the functions of the runtime and the C library that scalar code calls."""
        operands = [argument if isinstance(argument, Val) else const(argument) for argument in arguments]
        if name == "edge_stopped":
            # A kernel that counts and one that fills must take the same steps.
            return [const(0)]
        if name in ("expm1", "expm1f"):
            return [create("math.expm1", operands)]
        if name == "edge_give_up":
            operands += [const(abi.Status.NEEDS_GENERAL_CODE), self.string(""), self.string("")]
        elif name == "edge_fault":
            operands.insert(1, const(abi.Status.FAILED))
        else:
            return super().call(name, *operands, returns=returns)
        return self.helper("edge_note_fault", self._note_fault, *operands)

    def _note_fault(self, context: Val, status: Val, site: Val, cause: Val) -> None:
        record = Struct(self, Record, context)
        before = Frame(self, context).compare_exchange(record.words, const(record.word("status")), const(0), status)
        with when(before.eq(0)):
            for field, text in (("site", site), ("cause", cause)):
                record.set(field, create("llvm.ptrtoint", [text], integer()))

    def move_into(self, module: ir.Module) -> None:
        module.operation.attributes["gpu.container_module"] = ir.UnitAttr.get()
        kernels = gpu.GPUModuleOp(KERNELS, ip=ir.InsertionPoint.at_block_begin(module.body))
        self.module.body.append_to(kernels.regions[0])


@dataclass(frozen=True)
class Thread:
    """One of the `total` threads of a launch."""

    frame: Frame
    number: Val
    total: Val

    def each(self, end: Val, body: Callable[[Val], None], lanes: Val | None = None) -> None:
        """Shares out the numbers below `end`. Each goes to `lanes` neighbouring threads, or else to one."""
        first, step = (
            part if lanes is None else part >> create("math.cttz", [lanes]) for part in (self.number, self.total)
        )
        stride(first, end, step, body)


def stride(first: Val, end: Val, step: Val, body: Callable[[Val], None]) -> None:
    def advance(position: Val) -> list[Val]:
        body(position)
        return [position + step]

    iterate([first], lambda position: position < end, advance)


@contextmanager
def launch(host: Frame, module: DeviceModule, hint: str, threads: Val) -> Iterator[Thread]:
    """Emits a kernel and its launch. The host's values that it uses become its arguments."""
    name, address = module.fresh_name(hint), host.handle_from("edge_device_record")
    function = gpu.GPUFuncOp(
        ir.FunctionType.get([], []),
        name,
        kernel=True,
        known_block_size=[BLOCK_SIZE, 1, 1],
        ip=ir.InsertionPoint(module.module.body),
    )
    with inside(function.regions[0].blocks.append()):
        thread, block, block_size, grid_size = (
            Val(query(gpu.Dimension.x)).cast("index_cast", integer())
            for query in (gpu.thread_id, gpu.block_id, gpu.block_dim, gpu.grid_dim)
        )
        number = block * block_size + thread
        with when(number.eq(0)):
            record = Struct(module, Record, address)
            record.set("launches", record.get("launches") + 1)
        yield Thread(Frame(module, address), number, grid_size * block_size)
        effect("gpu.return")
    arguments = _isolate(function)
    with when(threads > 0):
        blocks = ((threads - 1).apply("divui", BLOCK_SIZE) + 1).min(_MAX_BLOCKS)
        one = as_index(1).value
        grid, team = ((as_index(size).value, one, one) for size in (blocks, BLOCK_SIZE))
        gpu.LaunchFuncOp([KERNELS, name], grid, team, arguments)
        host.runtime("edge_device_launched")


def _isolate(function: ir.OpView) -> list[ir.Value]:
    """Gives the function its own constants, and an argument for each other value from outside it."""
    entry, arguments = function.regions[0].blocks[0], []
    inner: dict[ir.Value, ir.Value | None] = {}
    for op in walk(function):
        for position, value in enumerate(op.operands):
            if value not in inner:
                if getattr(value.owner, "name", "") == "arith.constant":
                    inner[value] = value.owner.operation.clone(ir.InsertionPoint.at_block_begin(entry)).result
                else:
                    inner[value] = entry.add_argument(value.type, function.location)
                    arguments.append(value)
            if inner[value] is not None:
                op.operands[position] = inner[value]
        inner.update(dict.fromkeys(op.results))
        for region in op.regions:
            for block in region.blocks:
                inner.update(dict.fromkeys(block.arguments))
    function.attributes["function_type"] = ir.TypeAttr.get(
        ir.FunctionType.get([argument.type for argument in arguments], [])
    )
    return arguments
