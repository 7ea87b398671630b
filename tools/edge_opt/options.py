"""The options of our passes, which are dataclass fields, in MLIR's `name=value` spelling."""

from __future__ import annotations

import dataclasses
import shlex
from typing import Any, TypeVar, get_origin, get_type_hints

from edge_dialect import EdgeError

T = TypeVar("T")

_BOOLEANS = {"": True, "1": True, "true": True, "0": False, "false": False}


class UsageError(EdgeError):
    """A fault in the command line."""


@dataclasses.dataclass(frozen=True)
class Option:
    field: str
    type: type
    default: Any

    @property
    def name(self) -> str:
        return self.field.replace("_", "-")

    @property
    def placeholder(self) -> str:
        return {bool: "true|false", int: "INTEGER", tuple: "A,B,..."}.get(self.type, "TEXT")

    @property
    def default_text(self) -> str:
        if self.type is bool:
            return str(self.default).lower()
        if self.default in (None, dataclasses.MISSING):
            return ""
        return ",".join(self.default) if self.type is tuple else str(self.default)

    def parse(self, text: str) -> object:
        try:
            if self.type is bool:
                return _BOOLEANS[text.lower()]
            if self.type is tuple:
                return tuple(filter(None, text.strip("{}").split(",")))
            return int(text) if self.type is int else text
        except (KeyError, ValueError):
            raise UsageError(f"the option '{self.name}' takes {self.placeholder}, not '{text}'") from None


def options_of(owner: Any) -> dict[str, Option]:
    hints = get_type_hints(owner)
    found = [
        Option(field.name, get_origin(hints[field.name]) or hints[field.name], field.default)
        for field in dataclasses.fields(owner)
    ]
    return {option.name: option for option in found}


def instantiate(owner: type[T], name: str, text: str) -> T:
    """The dataclass `owner`, with the options that `text` gives to the pass called `name`."""
    options = options_of(owner)
    values = {}
    try:
        for word in shlex.split(text):
            key, _, value = word.partition("=")
            if key not in options:
                raise UsageError(f"there is no option '{key}'; it takes {', '.join(options) or 'none'}")
            values[options[key].field] = options[key].parse(value)
        return owner(**values)
    except (EdgeError, TypeError, ValueError) as error:
        raise UsageError(f"{name}: {error}") from None
