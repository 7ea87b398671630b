"""The front end behind the disk cache, so that loading a known program parses nothing."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from mlir import ir

from edge_mlir.runtime import cache

if TYPE_CHECKING:
    from edge_mlir.frontend import Source

Ranks = Mapping[str, int | type | None]


@dataclass(frozen=True)
class _Variant:
    """The front end's variant by its text, and a call from which to get it again."""

    text: bytes
    ranks: Ranks = field(compare=False)


class RememberedSource:
    """Answers as the `Source` that `parse` gives would. A program with warnings is never stored."""

    def __init__(self, text: str, filename: str, parse: Callable[[], Source]) -> None:
        self._identity, self._parse = (text, filename), parse
        self._variant_of = functools.lru_cache(maxsize=256)(self._find_variant)
        self.needs_call = bool(self._ask(lambda source: b"1" * source.needs_call, "needs a call"))

    def _ask(self, answer: Callable[[Source], bytes], *question: object) -> bytes:
        key = cache.key_of(*self._identity, *question)
        found = cache.load(key)
        if found is None:
            source = self._parse()
            found = answer(source)
            if not source.has_warned:
                cache.store(key, found)
        return found

    def variant(self, ranks: Ranks) -> Hashable:
        return self._variant_of(tuple(sorted(ranks.items())))

    def _find_variant(self, bound: tuple[tuple[str, int | type | None], ...]) -> _Variant:
        ranks = dict(bound)
        return _Variant(self._ask(lambda source: repr(source.variant(ranks)).encode(), "variant", bound), ranks)

    def to_module(
        self, context: ir.Context, variant: Hashable, outputs: Sequence[str] | None, history: Sequence[str]
    ) -> ir.Module:
        assert isinstance(variant, _Variant)

        def lower(source: Source) -> bytes:
            return cache.bytecode_of(source.to_module(context, source.variant(variant.ranks), outputs, history))

        return ir.Module.parse(self._ask(lower, "module", variant.text, outputs, history), context)
