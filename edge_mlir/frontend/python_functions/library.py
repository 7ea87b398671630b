"""The functions of Python, `math` and NumPy that compiled functions may call."""

from __future__ import annotations

import builtins
import math
import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from edge_dialect import F64, I64, MathFunction
from edge_mlir.frontend import arithmetic
from edge_mlir.frontend.arithmetic import OperandError
from edge_mlir.frontend.python_functions.containers import Containers, mapped
from edge_mlir.frontend.python_functions.layout import listing
from edge_mlir.frontend.python_functions.operators import binary, compare, complement, negative, select
from edge_mlir.frontend.python_functions.values import (
    UNBOUND,
    Items,
    Routine,
    Value,
    describe,
    from_ir,
    integer,
    is_number,
    scalar,
    settled,
)

# Each takes the `Containers` to work with, and then Python's own arguments. A function comes as a `Routine`.
Implementation = Callable[..., Value]


def _builtin(name: str, *arguments: Value) -> Value:
    return arithmetic.call_builtin(name, [scalar(argument) for argument in arguments])


def _float(x: Value = 0.0) -> Value:
    if isinstance(x, str):
        try:
            return float(x)
        except ValueError:
            raise OperandError(f"{x!r} is no number") from None
    return arithmetic.convert(scalar(x), F64)


def _int(x: Value = 0) -> Value:
    value = scalar(x)
    return value if arithmetic.type_of(value).kind == "uint" else arithmetic.convert(value, I64)


def _round(x: Value) -> Value:
    """Halves go to the even neighbour."""
    below = _builtin("floor", x)
    excess = binary("-", x, below)
    goes_up = select(compare("==", excess, 0.5), compare("==", binary("%", below, 2), 1), compare(">", excess, 0.5))
    return _int(binary("+", below, goes_up))


def _log(x: Value, base: Value = None) -> Value:
    return _builtin("log", x) if base is None else binary("/", _builtin("log", x), _builtin("log", base))


def _magnitude(x: Value) -> Value:
    return _builtin("abs", _float(x))


def _copysign(x: Value, y: Value) -> Value:
    # Only its reciprocal tells -0.0 from 0.0.
    is_negative = binary("or", compare("<", y, 0), compare("<", binary("/", 1.0, y), 0))
    return select(is_negative, negative(_magnitude(x)), _magnitude(x))


def _hypot(*sides: Value) -> Value:
    squares = (binary("*", _float(side), _float(side)) for side in sides)
    return _builtin("sqrt", reduce(partial(binary, "+"), squares, 0.0))


def _rounding(name: str) -> Implementation:
    return lambda x: _int(_builtin(name, x))


_MATH: dict[str, Implementation] = {
    **{name: partial(_builtin, name) for name in MathFunction.__members__},
    "log": _log,
    "fabs": _magnitude,
    "copysign": _copysign,
    "hypot": _hypot,
    "isnan": lambda x: compare("!=", scalar(x), scalar(x)),
    "isinf": lambda x: compare("==", _magnitude(x), math.inf),
    "isfinite": lambda x: compare("<", _magnitude(x), math.inf),
}
_ON_NUMBERS: dict[object, Implementation] = {
    **{getattr(module, name): emit for name, emit in _MATH.items() for module in (math, np) if hasattr(module, name)},
    **{getattr(math, name): _rounding(name) for name in ("floor", "ceil", "trunc")},
    **dict.fromkeys((abs, np.abs), lambda x: _builtin("abs", x)),
    **dict.fromkeys((pow, np.power), lambda base, exp: binary("pow", base, exp)),
    math.pow: lambda x, y: binary("pow", _float(x), y),
    np.minimum: lambda a, b: binary("min", a, b),
    np.maximum: lambda a, b: binary("max", a, b),
    divmod: lambda a, b: (binary("//", a, b), binary("%", a, b)),
    float: _float,
    int: _int,
    round: _round,
}


def _routine(function: Value) -> Callable[[Value], Value]:
    if function is None:
        return lambda item: item
    if not isinstance(function, Routine):
        raise OperandError(f"expected a function, not {describe(function)}")
    return function.emit


def _extreme(name: str, on: Containers, *values: Value, key: Value = None, default: Value = UNBOUND) -> Value:
    if len(values) > 1 and key is None and not any(isinstance(settled(value), tuple) for value in values):
        return reduce(partial(binary, name), values)
    items = on.items(values[0] if len(values) == 1 else values)
    return on.best(items, "<" if name == "min" else ">", _routine(key), default)


def _range(on: Containers, first: Value, stop: Value = None, step: Value = 1) -> Items:
    bounds = (0, first, step) if stop is None else (first, stop, step)
    start, stop, step = (bound if isinstance(bound, int) else integer(bound) for bound in bounds)
    if is_number(step) and step == 1:
        length = binary("max", binary("-", stop, start), 0)
        return Items(partial(on.flow.loop, start, stop), length, partial(binary, "+", start))
    length = binary("max", negative(binary("//", binary("-", start, stop), step)), 0)
    return on.indexed(length, lambda k: binary("+", start, binary("*", k, step)))


def _zip(on: Containers, first: Value, *others: Value, strict: Value = False) -> Items:
    columns = [on.items(column) for column in (first, *others)]
    length = reduce(partial(binary, "min"), map(on.length, columns))
    return on.indexed(length, lambda k: tuple(on.at(column, k) for column in columns))


def _sorted(on: Containers, items: Value, *, key: Value = None, reverse: Value = False) -> Items:
    if not isinstance(reverse, bool):
        raise OperandError("`reverse` must be True or False")
    return on.sorted(on.items(items), ">" if reverse else "<", _routine(key))


def as_pair(item: Value) -> Value:
    if not isinstance(pair := settled(item), tuple) or len(pair) != 2:
        raise OperandError(f"expected a pair, not {describe(pair)}")
    return pair


def _dict(on: Containers, pairs: Value = ()) -> Items:
    if isinstance(pairs, Items) and pairs.kind == "dict":
        return pairs
    return replace(mapped(on.items(pairs), as_pair), kind="dict")


def _accumulate(op: str, on: Containers, items: Value, start: Value) -> Value:
    return on.fold(on.items(items), start, partial(binary, op))


_ON_CONTAINERS: dict[object, Implementation] = {
    min: partial(_extreme, "min"),
    max: partial(_extreme, "max"),
    bool: lambda on, x=False: on.truth(x),
    len: lambda on, items: on.length(on.items(items)),
    sum: lambda on, items, start=0: _accumulate("+", on, items, start),
    math.prod: lambda on, items, start=1: _accumulate("*", on, items, start),
    any: lambda on, items: on.any(on.items(items), on.truth),
    all: lambda on, items: complement(on.any(on.items(items), lambda item: complement(on.truth(item)))),
    range: _range,
    enumerate: lambda on, items, start=0: on.numbered(on.items(items), start),
    zip: _zip,
    map: lambda on, function, items: mapped(on.items(items), _routine(function)),
    filter: lambda on, function, items: on.filtered(on.items(items), lambda x: on.truth(_routine(function)(x))),
    reversed: lambda on, items: on.reversed(on.items(items)),
    sorted: _sorted,
    list: lambda on, items=(): on.items(items),
    tuple: lambda on, items=(): items if isinstance(items, tuple) else on.items(items),
    **dict.fromkeys((set, frozenset), lambda on, items=(): replace(on.items(items), kind="set")),
    dict: _dict,
    iter: lambda on, items: on.items(items),
    next: lambda on, items, default=UNBOUND: on.lookup(on.numbered(on.items(items)), 0, default),
    operator.itemgetter: lambda on, index: Routine(lambda item: on.subscript(item, index)),
}

# The functions of EDGE itself serve where Python has no meaning for their names.
EDGE_FUNCTIONS = {
    name: Routine(lambda *arguments, name=name: from_ir(_builtin(name, *arguments)))
    for name in arithmetic.BUILTINS
    if not hasattr(builtins, name)
}


def is_known(function: object) -> bool:
    return any(function is known for known in (*_ON_NUMBERS, *_ON_CONTAINERS))


def implementation(function: object, on: Containers) -> Implementation:
    return _ON_NUMBERS.get(function) or partial(_ON_CONTAINERS[function], on)


def method(on: Containers, owner: Value, name: str) -> Routine:
    """A method that reads a dict. A list of pairs, such as a fiber, has them too."""
    if name == "copy":
        return Routine(lambda: owner)
    pairs = _dict(on, owner)
    is_dict = pairs is owner
    entries = mapped(on.items(pairs), lambda key: (key, on.lookup(pairs, key))) if is_dict else on.items(owner)
    methods: dict[str, Implementation] = {
        "items": lambda: entries,
        "keys": lambda: mapped(entries, lambda pair: as_pair(pair)[0]),
        "values": lambda: mapped(entries, lambda pair: as_pair(pair)[1]),
        "get": lambda key, default=None: on.lookup(pairs, key, default),
    }
    if name not in methods:
        raise OperandError(f"the method `{name}` cannot be compiled here")
    return Routine(methods[name])


def constant_value(found: object) -> Value:
    """A global's value, with its tables as collections."""
    if isinstance(found, np.generic | np.ndarray):
        found = found.tolist()
    if isinstance(found, dict):
        return replace(listing(map(constant_value, found.items())), kind="dict")
    if isinstance(found, list | tuple | set | frozenset | range):
        return tuple(map(constant_value, found))
    return found
