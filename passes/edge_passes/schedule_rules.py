"""A schedule as the pipelines take it: rules such as `einsum.T.order=s d` and `tensor.G.format=fibers`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from edge_dialect import EdgeError

# For each section and key, the values that it takes. An order takes any list of rank variables.
KEYS: dict[str, dict[str, tuple[str, ...]]] = {
    "einsum": {
        "order": (),
        "direction": ("push", "pull", "both"),
        "fuse": ("true", "false"),
        "parallel": ("true", "false"),
    },
    "tensor": {"format": ("scalar", "bitmap", "dense", "rows", "fibers")},
}

_RULE = re.compile(r"(\w+)\.(.*)\.(\w+)=([^=]*)", re.DOTALL)


@dataclass(frozen=True)
class Rule:
    section: str
    name: str
    key: str
    value: str

    def __str__(self) -> str:
        return f"{self.section}.{self.name}.{self.key}={self.value}"


class ScheduleError(EdgeError):
    """A rule that the program cannot follow. If its name is unknown, `known` has those that there are."""

    def __init__(self, rule: Rule, reason: str, known: Iterable[str] = ()) -> None:
        super().__init__(reason)
        self.rule, self.known = rule, list(known)


def parse_rules(texts: Iterable[str]) -> list[Rule]:
    rules = []
    for text in texts:
        parts = _RULE.fullmatch(text)
        values = KEYS.get(parts[1], {}).get(parts[3]) if parts else None
        if not parts or values is None or (values and parts[4] not in values):
            raise EdgeError(f"{text} is no rule of a schedule, as einsum.T.direction=push is")
        rules.append(Rule(*parts.groups()))
    return rules
