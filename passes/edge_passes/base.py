"""What a pass is, and how a list of them runs."""

from __future__ import annotations

import io
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar

from mlir import ir
from mlir.passmanager import PassManager

from edge_dialect import CompileError, EdgeError, create_context, located


@dataclass(frozen=True)
class Pass(ABC):
    """A rewrite of a whole module. Its docstring is its manual, and its fields are its options."""

    name: ClassVar[str]

    @abstractmethod
    def run(self, module: ir.Module) -> None:
        """Rewrites verified IR in place, or raises `CompileError`."""


# One of our passes, or upstream passes in their textual pipeline syntax.
Step = Pass | str


def explain_mlir_error(error: ir.MLIRError) -> EdgeError:
    messages = [located(found.location, found.message) for found in error.error_diagnostics]
    return EdgeError("\n".join(messages) or error.message)


def copy_of(module: ir.Module) -> ir.Module:
    """The same module, locations included, in a context of its own."""
    code = io.BytesIO()
    module.operation.write_bytecode(code)
    return ir.Module.parse(code.getvalue(), create_context())


def run_steps(steps: Iterable[Step], module: ir.Module, after: Callable[[Step], None] | None = None) -> None:
    """Runs the steps in order. The IR is verified before upstream passes, which abort on invalid IR."""
    with module.context, module.operation.location:
        try:
            for step in steps:
                if isinstance(step, Pass):
                    step.run(module)
                else:
                    module.operation.verify()
                    PassManager.parse(f"builtin.module({step})").run(module.operation)
                if after:
                    after(step)
            module.operation.verify()
        except ir.MLIRError as error:
            raise explain_mlir_error(error) from None
        except RecursionError:
            raise CompileError(module.operation.location, "an expression is nested too deeply to compile") from None
