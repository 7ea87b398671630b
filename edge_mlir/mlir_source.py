"""A program that is written straight in the dialect, behind the front end's interface."""

from __future__ import annotations

import functools
import re
import subprocess
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from mlir import ir

from edge_dialect import EdgeError
from edge_mlir.runtime import cache
from edge_mlir.suggestions import suggest
from edge_passes.base import explain_mlir_error
from edge_passes.signature import read_signature

MAX_NESTING = 200

# What MLIR calls a source that it is given as a string.
_UNNAMED = "-"
_TRIAL = (
    "import sys, edge_dialect, mlir.ir; mlir.ir.Module.parse(sys.stdin.buffer.read(), edge_dialect.create_context())"
)
_BRACKETS = re.compile(r'"(?:[^"\\\n]|\\.)*"|//.*|->|([(\[{<])|([)\]}>])')
_OPENING = re.compile(r'^[ \t]*(func\.func\b|module\b[^=\n]*\{|"builtin\.module"|"func\.func")', re.MULTILINE)


def looks_like_mlir(text: str) -> bool:
    return _OPENING.search(text) is not None


@functools.lru_cache(maxsize=16)
def _crashes_parser(source: bytes) -> bool:
    """Upstream's parsers assert on some malformed text, so text from outside is tried in another process first."""
    key = cache.key_of("parses", source)
    if cache.load(key) is not None:
        return False
    trial = subprocess.run([sys.executable, "-c", _TRIAL], input=source, capture_output=True, check=False)
    if trial.returncode == 0:
        cache.store(key, b"")
    return trial.returncode < 0


@dataclass(frozen=True)
class MlirSource:
    text: str
    filename: str
    needs_call = False

    def variant(self, ranks: Mapping[str, int | type | None]) -> Hashable:
        return None

    def to_module(
        self, context: ir.Context, variant: Hashable, outputs: Sequence[str] | None, history: Sequence[str]
    ) -> ir.Module:
        if history:
            raise EdgeError(f"{self.filename} fixes its results, so it has no history of {history[0]} to give")
        module = self._parse(context)
        with context:
            module.operation.walk(self._name_file)
            results = [result.name for result in read_signature(module).results]
        for name in outputs or ():
            if name not in results:
                raise EdgeError(f"{self.filename} has no result {name}{suggest(name, results, 'results')}")
        return module

    def _parse(self, context: ir.Context) -> ir.Module:
        # MLIR's parser is recursive, and would overflow the stack.
        steps = (bool(opens) - bool(closes) for opens, closes in _BRACKETS.findall(self.text))
        if max(accumulate(steps, lambda depth, step: max(depth + step, 0)), default=0) > MAX_NESTING:
            raise EdgeError(f"{self.filename}: error: brackets nest deeper than the limit of {MAX_NESTING}")
        source = self.text.encode(errors="replace")
        if _crashes_parser(source):
            raise EdgeError(f"{self.filename}: error: this is not valid MLIR, and it crashes MLIR's parser")
        try:
            return ir.Module.parse(source, context)
        except ir.MLIRError as error:
            message = str(explain_mlir_error(error))
        except (TypeError, UnicodeError):
            # The bindings cannot pass on a message that quotes part of a character.
            message = f"{_UNNAMED}: error: this is not valid MLIR"
        raise EdgeError(re.sub(f"(?m)^{_UNNAMED}(?=:)", lambda _: self.filename, message))

    def _name_file(self, op: ir.Operation) -> ir.WalkResult:
        place = op.location
        if place.is_a_file() and place.filename == _UNNAMED:
            op.location = ir.Location.file(self.filename, max(place.start_line, 1), max(place.start_col, 1))
        return ir.WalkResult.ADVANCE
