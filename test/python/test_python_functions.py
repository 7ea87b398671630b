"""Python functions as compute operators. Python's own result is the expected one."""

import itertools
import math
import subprocess
import sys
from math import sqrt

import numpy as np
import pytest

import edge_mlir

SCALE = 3
TABLE = [5, 7, 11, 13]
PRICES = {0: 2.5, 3: 4.0}


@pytest.fixture(params=["reference", "cpu"])
def backend(request):
    return request.param


def arithmetic(a, b):
    return a * b - a // 3 + b % 4 + a**2 - (-b) + a / 4 + 2**-1


def bits(a, b):
    return (a & b) + (a | 3) * (b ^ 5) + (a << 2) + (b >> 1) + ~a


def with_math(a, b):
    """A docstring is no obstacle."""
    angle = math.sin(a) * math.pi + sqrt(abs(b)) + math.log(abs(a) + 1, 2) + np.tanh(b)
    return angle + math.floor(a / 2) + math.ceil(b / 3) + math.hypot(a, b) + math.copysign(2, b)


def conversions(a, b):
    return int(a / 2) + float(b) + round(a / 2) + bool(b) + min(a, b, 1) + max((a, b)) + divmod(a, 3)[1]


def early_returns(a, b):
    if a < 0:
        if b < 0:
            return -1
        a = -a
    elif 0 <= a < b <= 5:
        return 0.5
    total = a + b
    if total % 2:
        return total
    return total * SCALE


def joined_types(a, b):
    x: int = 1
    if a > b:
        x = 0.25
    elif a == b:
        x = True
    return x + (a if b else 1.5)


def short_circuits(a, b):
    guarded = b != 0 and a // b > 1
    return (a or 7) + (a and b) + guarded + (not a) + (a in (1, 2, 3)) + (b not in TABLE)


def tuples(a, b):
    low, high = (a, b) if (a, -b) < (b, 1) else (b, a)
    low, high = high, low
    pair = (low, (high, 2))
    return pair[0] * 10 + pair[-1][0] + TABLE[a % 4] + PRICES.get(b, 1)


def greatest_divisor(a, b):
    a, b = abs(a), abs(b)
    for _ in range(64):
        if b == 0:
            break
        a, b = b, a % b
    return a


def nested_loops(a, b):
    total = 0
    for i in range(a, b):
        if i == 2:
            continue
        for j in range(b, i, -2):
            if i * j == 12:
                return -total
            total += j / 2
    return total


def loop_with_else(a, b):
    for divisor in range(2, a):
        if a % divisor == 0:
            break
    else:
        return b
    return divisor


def remembers(a, b):
    best = None
    for k in range(4):
        if k == 0 or a * k + b * k * k < best[1]:
            best = (k, a * k + b * k * k)
    return -1 if best is None else best[0]


def generators(a, b):
    squares = [k * k for k in range(a) if k != b]
    a = 100
    return sum(squares) + len(squares) + max(squares, default=-1) + any(k > 9 for k in squares) + a


def _clamp(x, low=0, *, high=4):
    return max(low, min(x, high))


def calls(a, b):
    def shifted(x):
        return x + a

    return _clamp(a) + _clamp(b, -1, high=2) + shifted(b) + greatest_divisor(a, b)


def scaled_by(factor):
    return lambda a, b: factor * a + b


SUM, DIFFERENCE = (lambda a, b: a + b), (lambda a, b: a - b)

FUNCTIONS = [
    *(arithmetic, bits, with_math, conversions, early_returns, joined_types, short_circuits, tuples),
    *(greatest_divisor, nested_loops, loop_with_else, remembers, generators, calls),
    *(scaled_by(2.5), SUM, DIFFERENCE),
]
NUMBERS = [-5, -1, 0, 1, 2, 3, 4, 7, 9]
TABULATE = "Z_{m, n} = A_m . A_n :: /\\ f(∩)"


def program(einsum, functions, backend="reference", declarations="Z^{M = K, K} -> float, empty = nan"):
    text = f"- Tensors\nA^{{K}} -> integer, empty = inf\n{declarations}\n- Extended Einsum\n{einsum}\n"
    return edge_mlir.compile(text, functions=functions, backend=backend)


def test_functions_give_what_python_gives(backend):
    functions = {f"f{k}": function for k, function in enumerate(FUNCTIONS)}
    einsums = "\n".join(f"Z{name}_{{m, n}} = A_m . A_n :: /\\ {name}(∩)" for name in functions)
    declarations = "\n".join(f"Z{name}^{{M = K, K}} -> float, empty = nan" for name in functions)
    result = program(einsums, functions, backend, declarations)(A=NUMBERS)
    for name, function in functions.items():
        expected = [function(a, b) for a, b in itertools.product(NUMBERS, repeat=2)]
        assert result[f"Z{name}"].to_numpy().ravel().tolist() == pytest.approx(expected), function


def test_free_names_are_constants_sizes_and_rank_variables(backend):
    text = """
        - Tensors
        A^{K}, Z^{K} -> integer
        - Constants
        gain = 2
        - Extended Einsum
        Z_k = A_k . A_k :: /\\ mix(∩)
    """
    mix = lambda a, b: gain * a + b + k * K  # noqa: E731, F821
    result = edge_mlir.compile(text, functions={"mix": mix}, backend=backend)(A=[1, 2, 3], gain=10)
    assert result["Z"].to_numpy().tolist() == [11, 25, 39]


def test_a_reduce_operator_may_give_tuples_and_state_its_traits(backend):
    def widen(a, b):
        return min(a[0], b[0]), max(a[1], b[1])

    widen.associative = widen.commutative = True
    functions = {"both": lambda x: (x, x), "widen": widen}
    declaration = "Z -> (integer, integer), empty = (inf, inf)"
    result = program("Z = both(A_k) :: \\/ widen(∪)", functions, backend, declaration)(A=NUMBERS)
    assert result["Z"].to_dict() == {(): (-5, 9)}


def test_a_function_is_never_called():
    def divides(a, b):
        return a / b

    assert program(TABULATE, {"f": divides})(A=[1, 0])["Z"].to_dict()[0, 1] == math.inf


def test_a_run_time_error_gives_the_python_line():
    def divides(a, b):
        return a // b

    line = divides.__code__.co_firstlineno + 1
    with pytest.raises(edge_mlir.EdgeError, match=rf"functions\.py:{line}:16: error: .*by zero in Z"):
        program(TABULATE, {"f": divides})(A=[1, 0])


def test_a_function_may_come_from_python_dash_c():
    script = """if True:
        import edge_mlir
        text = "- Tensors\\nA, Z -> integer\\n- Extended Einsum\\nZ = f(A)"
        program = edge_mlir.compile(text, functions={"f": lambda x: x + 1}, backend="reference")
        print(program(A=2)["Z"].to_numpy())
    """
    assert subprocess.check_output([sys.executable, "-c", script, "more"], text=True) == "3\n"


def unbounded(a, b):
    while a:
        a -= 1


def recursive(a, b):
    return recursive(b, a)


def prints(a, b):
    print(a)


def raises(a, b):
    raise ValueError


def text(a, b):
    return a + "b"


def unknown_function(a, b):
    return a + nowhere(b)  # noqa: F821


def unassigned(a, b):
    a = a + late  # noqa: F821
    late = 1
    return a + late


def wrong_arguments(a, b):
    return abs(a, b)


def fractional_range(a, b):
    return sum(range(a / b))


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (unbounded, "`while` loop"),
        (recursive, "recursion"),
        (prints, "call to `print`"),
        (raises, "`raise`"),
        (text, "expected a number"),
        (unknown_function, "no function `nowhere`"),
        (unassigned, "`late` is used before"),
        (wrong_arguments, "`abs` cannot be compiled with these arguments"),
        (fractional_range, "expected an integer"),
    ],
)
def test_what_the_subset_cannot_take_is_refused_with_its_line(function, words):
    with pytest.raises(edge_mlir.EdgeError, match=words) as raised:
        program(TABULATE, {"f": function})(A=[1])
    assert f"test_python_functions.py:{function.__code__.co_firstlineno + 1}:" in str(raised.value)


def falls_off(a, b):  # noqa: RET503
    if a:
        return b


def mixes_kinds(a, b):
    return a if b else (a, b)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (falls_off, "without returning"),
        (mixes_kinds, "on every path"),
        (math.hypot, "`def` or a `lambda`"),
        (eval("lambda a, b: a"), "source, which cannot be found"),
    ],
)
def test_a_function_needs_a_source_and_a_result(function, words):
    with pytest.raises(edge_mlir.EdgeError, match=words):
        program(TABULATE, {"f": function})(A=[1])
