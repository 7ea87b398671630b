"""The options of `load` and `compile`, checked."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypedDict

from edge_dialect import I64, EdgeError
from edge_mlir.backend import RunOptions
from edge_mlir.backend_table import BACKENDS
from edge_mlir.suggestions import suggest
from edge_passes.options import OPTIMISATIONS, PipelineOptions

if TYPE_CHECKING:
    from edge_mlir.schedule import Schedule

MAX_THREADS = 1024


class Options(TypedDict, total=False):
    outputs: Iterable[str] | None
    history: Iterable[str] | None
    functions: Mapping[str, Callable[..., Any]] | None
    threads: int | None
    max_generations: int | None
    backend: str | None
    disable: Iterable[str] | None
    schedule: str | os.PathLike[str] | Mapping[str, Any] | None


@dataclass(frozen=True)
class Settings:
    outputs: tuple[str, ...] | None
    history: tuple[str, ...]
    functions: Mapping[str, Callable[..., Any]]
    backend: str
    pipeline: PipelineOptions
    run: RunOptions
    schedule: Schedule | None = None

    @staticmethod
    def of(options: Options) -> Settings:
        """An option that is None takes its default."""
        for name in options:
            _check_choice(name, Options.__annotations__, "option")
        backend = options.get("backend") or "cpu"
        _check_choice(backend, BACKENDS, "back end")
        disabled = _names(options, "disable")
        for name in disabled:
            _check_choice(name, OPTIMISATIONS, "optimisation")
        functions = options.get("functions") or {}
        if not isinstance(functions, Mapping) or not all(isinstance(name, str) for name in functions):
            raise EdgeError("functions must map names to Python functions")
        schedule = None
        if options.get("schedule") is not None:
            from edge_mlir.schedule import Schedule

            schedule = Schedule.of(options["schedule"])
        return Settings(
            _names(options, "outputs") or None,
            _names(options, "history"),
            dict(functions),
            backend,
            PipelineOptions(disable=disabled, schedule=schedule.rules() if schedule else ()),
            RunOptions(
                threads=_count(options, "threads", MAX_THREADS),
                max_generations=_count(options, "max_generations", I64.highest),
            ),
            schedule,
        )


def _check_choice(name: object, choices: Collection[str], what: str) -> None:
    if not isinstance(name, str) or name not in choices:
        raise EdgeError(f"there is no {what} {name!r}{suggest(name, choices, f'{what}s')}")


def _names(options: Mapping[str, Any], option: str) -> tuple[str, ...]:
    given = options.get(option)
    if given is None:
        return ()
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str) for name in names):
        raise EdgeError(f"{option} must be a list of names, not {given!r:.80}")
    return tuple(dict.fromkeys(names))


def _count(options: Mapping[str, Any], option: str, most: int) -> int | None:
    given = options.get(option)
    if given is None:
        return None
    if not isinstance(given, Integral) or isinstance(given, bool) or not 1 <= int(given) <= most:
        raise EdgeError(f"{option} must be a whole number from 1 to {most}, not {given!r:.80}")
    return int(given)
