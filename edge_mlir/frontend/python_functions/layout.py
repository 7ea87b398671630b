"""How variables cross the end of a branch or loop: as leaves, in a form that holds them on every path."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mlir import ir

from edge_dialect import BOOL, ScalarType
from edge_mlir.frontend import arithmetic
from edge_mlir.frontend.python_functions.values import (
    NO_ITEMS,
    UNBOUND,
    Items,
    Maybe,
    Unusable,
    Value,
    is_number,
)

State = Mapping[Hashable, Value]
Leaf = Any  # An `ir.Value` or `Items`.
Form = Any  # A `ScalarType`, a tuple of forms, `Unusable`, `UNBOUND` or one of these classes.


@dataclass(frozen=True)
class _Known:
    # Python takes 1, 1.0 and True for equal.
    type: type
    value: Value


@dataclass(frozen=True)
class _Optional:
    form: Form


@dataclass(frozen=True)
class _Collection:
    kind: Any


_NONE = _Known(type(None), None)


def _form_of(value: Value) -> Form:
    match value:
        case ir.Value():
            return arithmetic.type_of(value)
        case tuple():
            return tuple(map(_form_of, value))
        case Maybe():
            return _Optional(_form_of(value.value))
        case Items():
            return _Collection(value.kind)
    return value if value is UNBOUND or isinstance(value, Unusable) else _Known(type(value), value)


def _join(a: Form, b: Form) -> Form:
    if a is UNBOUND or b is UNBOUND or a == b:
        return b if a is UNBOUND else a
    if any(isinstance(form, _Optional) or form == _NONE for form in (a, b)):
        inner = (form.form if isinstance(form, _Optional) else UNBOUND if form == _NONE else form for form in (a, b))
        return _Optional(_join(*inner))
    if isinstance(a, tuple) and isinstance(b, tuple) and len(a) == len(b):
        return tuple(map(_join, a, b))
    for first, second in ((a, b), (b, a)):
        if isinstance(first, _Collection) and (isinstance(second, tuple) or second == _Collection("list")):
            return first if first.kind != "dict" else Unusable()
        if isinstance(first, ScalarType) and isinstance(second, _Known) and _is_native(second.value, first):
            return first
    if isinstance(a, tuple) and isinstance(b, tuple):
        return _Collection("list")
    types = [
        arithmetic.natural_type(form.value) if isinstance(form, _Known) and is_number(form.value) else form
        for form in (a, b)
    ]
    return arithmetic.widest(*types) if all(isinstance(type, ScalarType) for type in types) else Unusable()


def _is_native(value: Value, type: ScalarType) -> bool:
    """Whether a starting value such as 0 or `math.inf` leaves a variable's integer type as it is."""
    if type.kind == "uint":
        return isinstance(value, int) and 0 <= value <= type.highest
    return type.kind == "int" and isinstance(value, float) and math.isinf(value)


def _leaves(value: Value, form: Form) -> Iterator[Leaf]:
    """A path on which a variable has no value gives zeros."""
    match form:
        case ScalarType() if isinstance(value, ir.Value):
            yield arithmetic.convert(value, form)
        case ScalarType():
            yield arithmetic.constant(form.zero if value is UNBOUND else value, form)
        case tuple():
            for k, member in enumerate(form):
                yield from _leaves(value if value is UNBOUND else value[k], member)
        case _Optional() if isinstance(value, Maybe):
            yield value.is_set
            yield from _leaves(value.value, form.form)
        case _Optional():
            yield arithmetic.constant(value is not None and value is not UNBOUND, BOOL)
            yield from _leaves(UNBOUND if value is None else value, form.form)
        case _Collection() if isinstance(value, tuple):
            yield listing(value)
        case _Collection():
            yield NO_ITEMS if value is UNBOUND else value


def _rebuilt(form: Form, leaves: Iterator[Leaf]) -> Value:
    match form:
        case ScalarType():
            return next(leaves)
        case tuple():
            return tuple(_rebuilt(member, leaves) for member in form)
        case _Optional():
            return Maybe(next(leaves), _rebuilt(form.form, leaves))
        case _Collection():
            return replace(next(leaves), kind=form.kind)
    return form.value if isinstance(form, _Known) else form


def listing(items: Iterable[Value]) -> Items:
    """These items, one after another with no loop."""
    held = tuple(items)

    def each(consumer: Any) -> None:
        for item in held:
            consumer(item)

    return Items(each, len(held))


@dataclass(frozen=True)
class Layout:
    forms: Mapping[Hashable, Form] = field(default_factory=dict)

    def widened(self, changed: Iterable[Hashable], *states: State) -> Layout:
        """A layout that also holds what these states have in the changed variables."""
        forms = dict(self.forms)
        for key in changed:
            for state in states:
                forms[key] = _join(forms.get(key, UNBOUND), _form_of(state.get(key, UNBOUND)))
        return Layout(forms)

    def flatten(self, state: State) -> list[Leaf]:
        return [leaf for key, form in self.forms.items() for leaf in _leaves(state.get(key, UNBOUND), form)]

    def rebuild(self, state: State, leaves: Iterable[Leaf]) -> State:
        remaining = iter(leaves)
        return {**state, **{key: _rebuilt(form, remaining) for key, form in self.forms.items()}}
