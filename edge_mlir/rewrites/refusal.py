"""How a rule says that one of its preconditions does not hold."""

from __future__ import annotations


class Refusal(Exception):
    """Its message is the reason, for the user."""


def require(holds: object, reason: str) -> None:
    if not holds:
        raise Refusal(reason)
