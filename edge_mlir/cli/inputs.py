"""The values of `--input`."""

from __future__ import annotations

import argparse
import contextlib
import os
import re
from collections.abc import Callable
from functools import cache

from edge_mlir.binding import Binder
from edge_mlir.io import read
from edge_mlir.io.text import read_text
from edge_mlir.tensor import Tensor
from edge_passes.signature import Parameter

_WORDS = {"true": True, "false": False, "∞": float("inf"), "-∞": float("-inf")}
_BRACKETS = ("[]", "{}", "()")
_TENSOR_FILE = re.compile(r".*\.(mtx|tns|npy|npz)(\.gz)?", re.IGNORECASE)
_LIST_FILE = re.compile(r".*\.(txt|csv|tsv)|\.{0,2}/.*", re.IGNORECASE)


def parse_inputs(arguments: argparse.Namespace, binder: Binder | None) -> dict[str, object]:
    """Each value as what the program takes under its name, or else as what it looks like."""

    @cache
    def read_file(path: str) -> Tensor:
        return read(
            os.path.expanduser(path),
            undirected=arguments.undirected,
            relabel=arguments.relabel,
            duplicates=arguments.duplicates,
        )

    def parameter(name: str, text: str) -> Parameter | None:
        if binder is None:
            return None
        # A scalar may become an input by being given. A file cannot, so its name is checked first.
        return binder.parameter(name) if os.path.isfile(text) else binder.by_name.get(name)

    parameters = {name: parameter(name, text) for name, text in arguments.input.items()}
    return {name: _parse(text, parameters[name], read_file) for name, text in arguments.input.items()}


def _parse(text: str, parameter: Parameter | None, read_file: Callable[[str], Tensor]) -> object:
    if parameter and parameter.kind == "set":
        return _parse_set(text, read_file)
    if parameter and parameter.kind == "tensor" and parameter.tensor_type.rank:
        return read_file(text)
    members = [_literal(member) for member in _members(text)]
    if members and not any(isinstance(member, str) for member in members):
        return members[0] if len(members) == 1 else tuple(members)
    if parameter is None or parameter.kind == "tensor":
        if parameter or os.path.isfile(text) or _TENSOR_FILE.fullmatch(text) or _LIST_FILE.fullmatch(text):
            return read_file(text)
        return text if len(members) == 1 else tuple(members)
    return text


def _parse_set(text: str, read_file: Callable[[str], Tensor]) -> object:
    """Members stay text, since only the rank's labels can tell `007` from 7."""
    if _TENSOR_FILE.fullmatch(text):
        return read_file(text)
    if _LIST_FILE.fullmatch(text) and os.path.exists(text):
        lines = (line.partition("#")[0] for line in read_text(text).splitlines())
        return [member for line in lines for member in re.split(r"[\s,;]+", line) if member]
    return _members(text)


def _members(text: str) -> list[str]:
    text = text.strip()
    text = text[1:-1] if text[:1] + text[-1:] in _BRACKETS else text
    return [member.strip() for member in text.split(",") if member.strip()]


def _literal(text: str) -> object:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text)
