"""Loading a program, and calling it."""

from __future__ import annotations

import os
import textwrap
import threading
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Unpack

from mlir import ir

from edge_dialect import EdgeError, create_context
from edge_mlir.backend import Executable
from edge_mlir.backend_table import make_executable
from edge_mlir.binding import Binder, describe_inputs
from edge_mlir.io.text import read_text
from edge_mlir.mlir_source import MlirSource, looks_like_mlir
from edge_mlir.remembered_source import RememberedSource
from edge_mlir.settings import Options, Settings
from edge_mlir.suggestions import suggest
from edge_mlir.tensor import Tensor

if TYPE_CHECKING:
    from edge_mlir.frontend import Source


def load(path: str | os.PathLike[str], **options: Unpack[Options]) -> Program:
    """The program in an `.edge` or `.mlir` file. `docs/api.md` lists the options."""
    return Program(Definition.read(path, Settings.of(options)))


def compile(text: str, **options: Unpack[Options]) -> Program:
    """The program that this EDGE or MLIR text holds. The text may be indented as a whole."""
    if not isinstance(text, str):
        raise EdgeError(f"compile takes a program's text, not a {type(text).__name__}; load takes a path")
    text = textwrap.dedent(text.removeprefix("\ufeff").replace("\r\n", "\n"))
    return Program(Definition(text, "<string>", Settings.of(options)))


class Definition:
    """A parsed program with its settings, which no back end has seen yet."""

    def __init__(self, text: str, filename: str, settings: Settings) -> None:
        self.text, self.filename = text, filename
        self.settings = settings
        self._is_mlir = filename.lower().endswith(".mlir") or looks_like_mlir(text)
        # A Python function can change while the text stays the same, so such a program is parsed each time.
        plain = not self._is_mlir and not settings.functions
        self._lowerer = RememberedSource(text, filename, lambda: self._parsed) if plain else self.source
        self.needs_call = self._lowerer.needs_call

    @property
    def source(self) -> Source | MlirSource:
        return MlirSource(self.text, self.filename) if self._is_mlir else self._parsed

    @cached_property
    def _parsed(self) -> Source:
        # A program that the cache knows never needs the front end, which is slow to import.
        from edge_mlir.frontend import parse

        return parse(self.text, self.filename, self.settings.functions)

    @staticmethod
    def read(path: str | os.PathLike[str], settings: Settings) -> Definition:
        if not isinstance(path, str | os.PathLike) or "\n" in os.fsdecode(path):
            raise EdgeError("load takes the path of a file; compile takes a program's text")
        # MLIR takes only valid UTF-8 for the name in a location.
        return Definition(read_text(path), os.fsencode(path).decode(errors="replace"), settings)

    def variant(self, inputs: Mapping[str, object]) -> Hashable:
        """Calls whose inputs give the same variant share a module."""
        return self._lowerer.variant(describe_inputs(inputs))

    def lower(self, variant: Hashable) -> ir.Module:
        """A new module of the edge stage, in a context of its own."""
        settings = self.settings
        module = self._lowerer.to_module(create_context(), variant, settings.outputs, settings.history)
        if settings.schedule:
            settings.schedule.check(module, settings.pipeline, settings.backend)
        return module


@dataclass(frozen=True)
class _Prepared:
    binder: Binder
    executable: Executable


class Program:
    """Call it with tensors, sets, scalars and sizes by name. Several threads may call it at once."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._prepared: dict[Hashable, _Prepared] = {}
        self._preparing = threading.Lock()
        if not definition.needs_call:
            self._prepare(definition.variant({}))

    def __call__(self, /, *unnamed: object, **inputs: object) -> Result:
        if unnamed:
            raise EdgeError("a program takes its inputs by name, as in program(G=graph)")
        variant = self._definition.variant(inputs)
        prepared = self._prepared.get(variant) or self._prepare(variant)
        binding = prepared.binder.bind(inputs)
        settings = self._definition.settings
        tensors = binding.results(prepared.executable(binding.arguments, settings.run))
        asked = (*(settings.outputs or tensors), *settings.history)
        return Result({name: tensors[name] for name in asked if name in tensors})

    def __repr__(self) -> str:
        return f"<Program {self._definition.filename} on {self._definition.settings.backend}>"

    def _repr_latex_(self) -> str | None:
        """What Jupyter shows. An `.mlir` program has no Einsums to typeset."""
        from edge_mlir.printing.latex import notebook_latex

        source = self._definition.source
        return None if isinstance(source, MlirSource) else notebook_latex(source.syntax)

    def _known_inputs(self) -> Binder | None:
        """The inputs as they are without a call, unless only a call can tell."""
        if self._definition.needs_call:
            return None
        return self._prepare(self._definition.variant({})).binder

    def _prepare(self, variant: Hashable) -> _Prepared:
        with self._preparing:
            if variant not in self._prepared:
                settings, module = self._definition.settings, self._definition.lower(variant)
                binder = Binder(module)
                executable = make_executable(settings.backend, module, settings.pipeline)
                self._prepared[variant] = _Prepared(binder, executable)
            return self._prepared[variant]


class UnknownResultError(EdgeError, KeyError):
    # A KeyError would print its message in quotes.
    __str__ = EdgeError.__str__


class Result(Mapping[str, Tensor]):
    """The tensors of one call, by name."""

    def __init__(self, tensors: dict[str, Tensor]) -> None:
        self._tensors = tensors

    def __getitem__(self, name: str) -> Tensor:
        if name not in self._tensors:
            raise UnknownResultError(
                f"{name} is no result unless `outputs` names it{suggest(name, self._tensors, 'results')}"
            )
        return self._tensors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tensors)

    def __len__(self) -> int:
        return len(self._tensors)

    def __repr__(self) -> str:
        return repr(self._tensors)
