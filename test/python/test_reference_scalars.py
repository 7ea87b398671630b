"""The scalar ops, against results worked out by hand. The compiled back end must give the same."""

import math

import numpy as np
import pytest

import edge_mlir

INF, NAN = math.inf, math.nan
PAIR = "tuple<i64, f64>"
ZEROS = {"i1": "false", "f32": "0.0", "f64": "0.0", PAIR: "(0, 0.0)"}

# The op, with %a and %b for its operands; their type; the result's; and (operands…, result) cases.
RESULTS = [
    ("add %a, %b : i8", "i8", "i8", [(100, 26, 126), (INF, -100, INF), (-INF, -INF, -INF)]),
    ("sub %a, %b : i64", "i64", "i64", [(3, INF, -INF), (INF, -INF, INF), (-INF, -5, -INF)]),
    (
        "mul %a, %b : i16",
        "i16",
        "i16",
        [(0, INF, 0), (-2, INF, -INF), (-INF, -INF, INF), (-181, 181, -32761)],
    ),
    ("floordiv %a, %b : i64", "i64", "i64", [(-7, 2, -4), (INF, -2, -INF), (5, INF, 0), (5, -INF, -1)]),
    ("mod %a, %b : i64", "i64", "i64", [(-7, 2, 1), (7, -2, -1), (5, INF, 5), (-5, INF, INF), (0, -INF, 0)]),
    ("pow %a, %b : i64", "i64", "i64", [(0, 0, 1), (-2, 5, -32), (2, -1, 0), (-1, -3, -1), (-INF, 2, INF)]),
    ("neg %a : i8", "i8", "i8", [(INF, 0, -INF), (-INF, 0, INF), (-127, 0, INF), (5, 0, -5)]),
    ("add %a, %b : ui8", "ui8", "ui8", [(200, 100, 44), (255, 0, 255)]),
    ("sub %a, %b : ui64", "ui64", "ui64", [(0, 1, 2**64 - 1)]),
    ("pow %a, %b : ui16", "ui16", "ui16", [(3, 20, 3**20 % 65536)]),
    ("xor %a, %b : i8", "i8", "i8", [(-2, 7, -7)]),
    ("add %a, %b : f32", "f32", "f32", [(2.0**24, 1.0, 2.0**24), (3e38, 3e38, INF)]),
    ("div %a, %b : f64", "f64", "f64", [(1.0, 0.0, INF), (-1.0, 0.0, -INF), (0.0, 0.0, NAN)]),
    ("floordiv %a, %b : f64", "f64", "f64", [(-7.0, 2.0, -4.0), (1.0, 0.1, 9.0), (1.0, 0.0, INF)]),
    ("mod %a, %b : f64", "f64", "f64", [(-7.5, 2.0, 0.5), (1.0, 0.0, NAN)]),
    ("pow %a, %b : f64", "f64", "f64", [(-8.0, 0.5, NAN), (0.0, -1.0, INF), (-10.0, 401.0, -INF)]),
    ("min %a, %b : f64", "f64", "f64", [(1.0, NAN, NAN), (NAN, 1.0, NAN), (2.0, -3.0, -3.0)]),
    ("math log %a : f64", "f64", "f64", [(0.0, 0.0, -INF), (-1.0, 0.0, NAN)]),
    ("math floor %a : f64", "f64", "f64", [(-0.5, 0.0, -1.0), (INF, 0.0, INF)]),
    ("cast %a : f64 to i8", "f64", "i8", [(-2.9, 0.0, -2), (INF, 0.0, INF)]),
    ("cast %a : i8 to f32", "i8", "f32", [(-INF, 0, -INF), (126, 0, 126.0)]),
    ("cast %a : i64 to ui8", "i64", "ui8", [(-1, 0, 255), (260, 0, 4)]),
    ("cast %a : i64 to f32", "i64", "f32", [(2**60 + 2**36 + 1, 0, 2.0**60 + 2.0**37)]),
    ("cast %a : f64 to i1", "f64", "i1", [(0.5, 0.0, True), (NAN, 0.0, True), (-0.0, 0.0, False)]),
    ("present %a, nan : f64", "f64", "i1", [(NAN, 0.0, False), (0.0, 0.0, True)]),
    (f"cmp le %a, %b : {PAIR}", PAIR, "i1", [((1, NAN), (2, 0.0), True), ((1, NAN), (1, NAN), False)]),
    (f"max %a, %b : {PAIR}", PAIR, PAIR, [((1, 9.0), (2, 0.0), (2, 0.0)), ((1, 9.0), (1, 3.0), (1, 9.0))]),
    # The first output of SplitMix64 from the seed 0.
    ("random(%a : i64)", "i64", "f64", [(0, 0, (0xE220A8397B1DCDAF >> 11) / 2**53)]),
]
FAULTS = [
    ("add %a, %b : i8", "i8", "i8", 100, 27, "overflow"),
    ("sub %a, %b : i64", "i64", "i64", INF, INF, "inf - inf"),
    ("mul %a, %b : i64", "i64", "i64", 2**32, 2**31, "overflow"),
    ("pow %a, %b : i64", "i64", "i64", 3, 2**62, "overflow"),
    ("floordiv %a, %b : ui8", "ui8", "ui8", 1, 0, "by zero"),
    ("mod %a, %b : i64", "i64", "i64", 1, 0, "by zero"),
    ("cast %a : f64 to i64", "f64", "i64", NAN, 0.0, "(NaN|does not fit)"),
    ("cast %a : i64 to i8", "i64", "i8", 300, 0, "overflow"),
]


@pytest.fixture(params=["reference", "cpu"])
def backend(request):
    return request.param


def applying(op, operand, result, backend):
    tensor = f"!edge.tensor<{result}, empty = {ZEROS.get(result, 0)}>"
    text = f"""
        func.func @main(%a: {operand} {{edge.name = "a"}}, %b: {operand} {{edge.name = "b"}})
            -> ({tensor} {{edge.name = "Z"}}) {{
          %Z = edge.map "Z" pass_through () ins() : () -> {tensor} compute {{
            %z = edge.{op}
            edge.yield %z : {result}
          }}
          return %Z : {tensor}
        }}
    """
    return edge_mlir.compile(text, backend=backend)


@pytest.mark.parametrize(("op", "operand", "result", "cases"), RESULTS, ids=[row[0] for row in RESULTS])
def test_results(backend, op, operand, result, cases):
    program = applying(op, operand, result, backend)
    for a, b, expected in cases:
        found = program(a=a, b=b)["Z"]
        np.testing.assert_equal(found.to_dict().get((), found.empty), expected, f"for {a} and {b}")


@pytest.mark.parametrize(("op", "operand", "result", "a", "b", "cause"), FAULTS, ids=[row[0] for row in FAULTS])
def test_faults_give_their_place_cause_and_einsum(backend, op, operand, result, a, b, cause):
    with pytest.raises(edge_mlir.EdgeError, match=rf"<string>:\d+:\d+: error: .*{cause}.* in Z"):
        applying(op, operand, result, backend)(a=a, b=b)
