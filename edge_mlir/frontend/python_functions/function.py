"""A Python function, as the front end sees it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from mlir import ir
from mlir.dialects import func

from edge_dialect import Constant, EdgeError
from edge_mlir.frontend.arithmetic import OperandError
from edge_mlir.frontend.python_functions.definition import Definition
from edge_mlir.frontend.python_functions.fiber import Fiber
from edge_mlir.frontend.python_functions.library import constant_value
from edge_mlir.frontend.python_functions.statements import Compiler
from edge_mlir.frontend.python_functions.subset import Survey
from edge_mlir.frontend.python_functions.values import Value, from_ir, is_number, scalar


@dataclass(frozen=True, eq=False)
class PythonFunction:
    name: str
    # Parameters with defaults do not count.
    arity: int
    # Names that Python cannot resolve: constants, sizes and rank variables.
    free_names: tuple[str, ...]
    identity: Constant | None
    associative: bool
    commutative: bool
    _function: FunctionType
    _definitions: Mapping[FunctionType, Definition]

    @staticmethod
    def of(name: str, function: Callable[..., Any]) -> PythonFunction:
        if not isinstance(function, FunctionType):
            raise EdgeError(
                f"the function {name} is compiled from its source, so needs a `def` or a `lambda`, "
                f"but is a {type(function).__name__}"
            )
        try:
            survey = Survey(function, name)
        except RecursionError:
            raise EdgeError(f"the function {name} nests too deeply to compile") from None
        definition = survey.definitions[function]
        identity = constant_value(getattr(function, "identity", None))
        if identity is not None and not all(map(is_number, identity if isinstance(identity, tuple) else [identity])):
            raise definition.error(definition.node, f"the identity of {name} must be a number or a tuple of them")
        return PythonFunction(
            name,
            function.__code__.co_argcount - len(function.__defaults__ or ()),
            tuple(survey.free_names),
            identity,
            bool(getattr(function, "associative", False)),
            bool(getattr(function, "commutative", False)),
            function,
            survey.definitions,
        )

    @property
    def is_coordinate_operator(self) -> bool:
        return self.arity == 3

    def emit_call(self, arguments: Sequence[ir.Value], free: Mapping[str, ir.Value], module: ir.Module) -> ir.Value:
        """Builds the body at the insertion point, or a call to it if it has loops, and gives the result."""
        names = [name for name in self.free_names if name in free]
        operands = [*arguments, *(free[name] for name in names)]
        types = [operand.type for operand in operands]
        # The number keeps the name apart from other calls', and from those of C's functions.
        symbol = re.sub(r"\W", "_", f"{self.name}_{len(module.body.operations)}", flags=re.ASCII)
        callee = func.FuncOp(symbol, (types, []), visibility="private", ip=False)
        with ir.InsertionPoint(body := callee.add_entry_block()):
            parameters = list(body.arguments)
            result = self._result(
                parameters[: len(arguments)], dict(zip(names, parameters[len(arguments) :], strict=True))
            )
            func.ReturnOp([result])
        if not _has_loop(callee):
            return self._result(arguments, free)
        callee.attributes["function_type"] = ir.TypeAttr.get(ir.FunctionType.get(types, [result.type]))
        module.body.append(callee)
        return func.CallOp([result.type], symbol, operands).result

    def emit_coordinate_operator(
        self,
        coordinates: Sequence[ir.Value],
        value: ir.Value,
        stored: ir.Value,
        free: Mapping[str, ir.Value],
        module: ir.Module,
    ) -> None:
        """Fills the region of a custom `edge.populate`, but for its `edge.yield`."""
        compiler = self._compiler(free)
        fiber = Fiber(compiler.containers, coordinates, value, stored)
        compiler.run(self._function, fiber.arguments, fiber.apply)

    def _compiler(self, free: Mapping[str, ir.Value]) -> Compiler:
        return Compiler(self._definitions, {name: from_ir(free[name]) for name in self.free_names if name in free})

    def _result(self, arguments: Sequence[ir.Value], free: Mapping[str, ir.Value]) -> ir.Value:
        result = self._compiler(free).run(self._function, [from_ir(each) for each in arguments], self._returned)
        try:
            return scalar(result)
        except OperandError:
            definition = self._definitions[self._function]
            message = f"{self.name} must return numbers on every path, or flat tuples of one length on every path"
            raise definition.error(definition.node, message) from None

    def _returned(self, value: Value) -> Value:
        if value is None:
            raise OperandError(f"{self.name} can end without returning a value")
        return value


def _has_loop(function: ir.OpView) -> bool:
    names = []

    def note(op: ir.Operation) -> ir.WalkResult:
        names.append(op.name)
        return ir.WalkResult.ADVANCE

    function.operation.walk(note)
    return "scf.for" in names
