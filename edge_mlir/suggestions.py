"""The end of a message about a name that nothing has."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 12


def suggest(name: object, known: Iterable[str], plural: str) -> str:
    """The nearest known name, or else all of them if they are few."""
    names = list(dict.fromkeys(known))
    by_lower_case = {each.lower(): each for each in names}
    if nearest := get_close_matches(str(name).lower(), by_lower_case, 1):
        return f"; did you mean {by_lower_case[nearest[0]]}?"
    return f"; the {plural} are {', '.join(names)}" if 0 < len(names) <= _MOST_LISTED else ""
