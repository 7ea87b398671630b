"""What a call binds, and which of that makes a difference to the IR."""

from __future__ import annotations

from collections.abc import Mapping

from edge_dialect import BOOL, F64, I64, ScalarType
from edge_mlir.frontend.arithmetic import widest

Variant = tuple[tuple[str, str], ...]

_SCALARS = {"bool": BOOL, "int": I64, "float": F64}
_OMITTED = "omitted"


class Caller:
    """Answers questions about a call, and notes each answer that is not the default one.

    Those notes are the variant. A caller that is made from them gives the same answers again.
    """

    def __init__(self, kinds: Mapping[str, str], is_whole_call: bool = False) -> None:
        self._kinds = kinds
        self._is_whole_call = is_whole_call
        self._noted: dict[str, str] = {}
        self._asked: set[str] = set()
        self._may_omit = False

    @staticmethod
    def of(bound: Mapping[str, int | type | None]) -> Caller:
        kinds = {name: kind.__name__ if isinstance(kind, type) else str(kind) for name, kind in bound.items()}
        return Caller(kinds, is_whole_call=bool(bound))

    @property
    def variant(self) -> Variant:
        return tuple(sorted(self._noted.items()))

    def answers_as(self, other: Caller) -> bool:
        """Whether all that was asked of the other call has the same answer for this one."""
        if other._may_omit and other._is_whole_call != self._is_whole_call:
            return False
        return all(self._kinds.get(name) == other._kinds.get(name) for name in other._asked)

    def _kind(self, name: str, default: str = "") -> str:
        self._asked.add(name)
        return self._kinds.get(name, default)

    def binds(self, name: str) -> bool:
        if self._kind(name, _OMITTED) == _OMITTED:
            return False
        self._noted[name] = self._kinds[name]
        return True

    def binds_scalar(self, name: str) -> bool:
        return self._kind(name) in (*_SCALARS, "None") and self.binds(name)

    def omits(self, name: str) -> bool:
        self._may_omit = True
        if self._kind(name, _OMITTED if self._is_whole_call else "") != _OMITTED:
            return False
        self._noted[name] = _OMITTED
        return True

    def rank_count(self, name: str) -> int | None:
        return int(self._kinds[name]) if self.binds(name) and self._kinds[name].isdigit() else None

    def scalar_type(self, name: str, default: ScalarType) -> ScalarType:
        """The default, unless the caller's value needs a wider type."""
        passed = _SCALARS.get(self._kind(name))
        if passed is None or default.members or widest(passed, default) == default:
            return default
        self.binds(name)
        return passed
