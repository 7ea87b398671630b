"""What lowered code shares at the level of the module: functions, strings and the runtime's structs."""

from __future__ import annotations

import ctypes
import re
from collections.abc import Callable, Sequence

from mlir import ir

from edge_passes.emit.builder import Array, Val, const, create, effect, inside, integer, pointer, vector_of
from edge_passes.expr import Site
from edge_runtime import abi

ENTRY = "edge_program"
# Declared here and defined on the way to LLVM, since only that dialect can say what they do.
WORDS, BUFFER, EXCHANGE = "edge_words", "edge_buffer_", "edge_compare_exchange_"

Body = Callable[..., Sequence[Val] | None]


class ModuleBuilder:
    def __init__(self, module: ir.Module) -> None:
        self.module = module
        functions = [op for op in module.body if op.operation.name == "func.func"]
        self._results = {
            op.attributes["sym_name"].value: list(op.attributes["function_type"].value.results) for op in functions
        }
        self._globals: dict[bytes, str] = {}
        self._taken = {op.attributes["sym_name"].value for op in module.body if "sym_name" in op.attributes}

    def fresh_name(self, hint: str) -> str:
        # The prefix keeps a user's name from hiding one of the C library's.
        stem = "einsum_" + re.sub(r"\W", "_", hint, flags=re.ASCII)
        name = next(name for k in range(len(self._taken) + 1) if (name := f"{stem}_{k}") not in self._taken)
        self._taken.add(name)
        return name

    def _add_function(self, name: str, inputs: Sequence[ir.Type], results: Sequence[ir.Type]) -> ir.Operation:
        attributes = {
            "sym_name": ir.StringAttr.get(name),
            "function_type": ir.TypeAttr.get(ir.FunctionType.get(list(inputs), list(results))),
        }
        if name != ENTRY:
            attributes["sym_visibility"] = ir.StringAttr.get("private")
        self._results[name] = list(results)
        return ir.Operation.create(
            "func.func", attributes=attributes, regions=1, ip=ir.InsertionPoint(self.module.body)
        )

    def define(self, name: str, inputs: Sequence[ir.Type], body: Body, inline: bool = True) -> None:
        """A function whose results are what `body` gives for its arguments."""
        function = self._add_function(name, inputs, [])
        with inside(function.regions[0].blocks.append(*inputs)) as arguments:
            results = list(body(*arguments) or ())
            effect("func.return", results)
        self._results[name] = [result.type for result in results]
        function.attributes["function_type"] = ir.TypeAttr.get(ir.FunctionType.get(list(inputs), self._results[name]))
        if not inline:
            function.attributes["passthrough"] = ir.ArrayAttr.get([ir.StringAttr.get("noinline")])

    def call(self, name: str, *arguments: Val | int, returns: ir.Type | None = None) -> list[Val]:
        """Calls a function, which is declared as one of the runtime's if it has not been defined."""
        operands = [argument if isinstance(argument, Val) else const(argument) for argument in arguments]
        if name not in self._results:
            self._add_function(name, [operand.type for operand in operands], [] if returns is None else [returns])
        attributes = {"callee": ir.FlatSymbolRefAttr.get(name)}
        op = ir.Operation.create("func.call", self._results[name], [operand.value for operand in operands], attributes)
        return [Val(result) for result in op.results]

    def call_for(self, returns: ir.Type, name: str, *arguments: Val | int) -> Val:
        return self.call(name, *arguments, returns=returns)[0]

    def helper(self, name: str, body: Body, *arguments: Val, inline: bool = True) -> list[Val]:
        """Calls a function that is defined by `body` at its first use."""
        if name not in self._results:
            self.define(name, [argument.type for argument in arguments], body, inline)
        return self.call(name, *arguments)

    def address_of(self, function: str, inputs: Sequence[ir.Type]) -> Val:
        type = ir.FunctionType.get(list(inputs), self._results[function])
        reference = create("func.constant", type=type, value=ir.FlatSymbolRefAttr.get(function))
        return create("builtin.unrealized_conversion_cast", [reference], pointer())

    def _global(self, key: bytes, hint: str, value: ir.Attribute, element: ir.Type, count: int) -> Val:
        if key not in self._globals:
            self._globals[key] = f"edge_{hint}_{len(self._globals)}"
            attributes = {
                "sym_name": ir.StringAttr.get(self._globals[key]),
                "global_type": ir.TypeAttr.get(ir.Type.parse(f"!llvm.array<{count} x {element}>")),
                "linkage": ir.Attribute.parse("#llvm.linkage<private>"),
                "constant": ir.UnitAttr.get(),
                "value": value,
            }
            start = ir.InsertionPoint.at_block_begin(self.module.body)
            ir.Operation.create("llvm.mlir.global", attributes=attributes, regions=1, ip=start)
        return create("llvm.mlir.addressof", type=pointer(), global_name=ir.FlatSymbolRefAttr.get(self._globals[key]))

    def string(self, text: str) -> Val:
        data = text.encode(errors="replace") + b"\0"
        return self._global(data, "text", ir.StringAttr.get(data), integer(8), len(data))

    def descriptor(self, type: abi.Type) -> Val:
        words = memoryview(bytes(type)).cast("q")
        value = ir.DenseElementsAttr.get(words, type=integer())
        return self._global(bytes(type), "type", value, integer(), len(words))


class Struct:
    """A struct of the runtime behind a pointer. Its fields are those of a class of `abi`."""

    def __init__(self, module: ModuleBuilder, layout: type[ctypes.Structure], address: Val) -> None:
        self._module, self._layout, self.address = module, layout, address

    def word(self, field: str, position: int = 0) -> int:
        return abi.word_of(self._layout, field) + position

    @property
    def words(self) -> Array:
        return Array(self._module.call_for(vector_of(integer()), WORDS, self.address))

    def get(self, field: str, position: int = 0) -> Val:
        return self.words[self.word(field, position)]

    def set(self, field: str, value: Val, position: int = 0) -> None:
        self.words[self.word(field, position)] = value

    def array(self, field: str, element: ir.Type, position: int = 0) -> Array:
        """The array that a field points to."""
        name = f"{BUFFER}{element}"
        return Array(self._module.call_for(vector_of(element), name, self.address, self.word(field, position)))


class Frame:
    """The function being emitted: its module, and the context of the call that runs it."""

    def __init__(self, module: ModuleBuilder, context: Val, caller: Val | None = None) -> None:
        self.module, self.context, self._caller = module, context, caller

    def site(self, site: Site) -> Val:
        """The message of any fault in an Einsum, with a place for the cause. A function blames its caller."""
        return self.module.string(f"{site.place}{{}} in {site.label}") if self._caller is None else self._caller

    def runtime(self, name: str, *arguments: Val | int) -> None:
        self.module.call(name, self.context, *arguments)

    def handle_from(self, name: str, *arguments: Val | int) -> Val:
        return self.module.call_for(pointer(), name, self.context, *arguments)

    def tensor(self, handle: Val) -> Struct:
        return Struct(self.module, abi.Tensor, handle)

    @property
    def fields(self) -> Struct:
        return Struct(self.module, abi.Context, self.context)

    def fault(self, site: Val, cause: str) -> None:
        self.runtime("edge_fault", site, self.module.string(cause))

    def compare_exchange(self, array: Array, position: Val, expected: Val, desired: Val) -> Val:
        """Stores `desired` if the element's bits are those of `expected`, and gives the element from before."""
        name = f"{EXCHANGE}{array.element}"
        return self.module.call_for(array.element, name, array.memref, position, expected, desired)
