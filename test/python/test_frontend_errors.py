"""What the front end refuses, how it says so, and the forms of a file that it must take."""

import itertools
import re

import pytest
from language_support import dense, program, refusal

from edge_mlir.frontend import diagnostics

TENSORS = "A^{K}, M^{K, N}, Z^{K}, X^{I, K} -> integer"
START = "Z_k = A_k\n"
STEP = "X_{i+1, k} = X_{i, k} + A_k\n"


def test_a_message_quotes_the_line_and_points_at_the_fault():
    message = refusal(program("Weights^{K}, Z^{K} -> integer", "\tZ_k = 1 + Wieghts_k  # café"))
    assert message.splitlines() == [
        "<string>:5:12: error: unknown tensor `Wieghts`; did you mean `Weights`?",
        "5 |  Z_k = 1 + Wieghts_k  # café",
        "  |            ^~~~~~~~~",
    ]


@pytest.mark.parametrize(
    ("einsums", "words"),
    [
        ("Z_k = A_k +", "unexpected end of line; expected an operand"),
        ("Z_k = A_k A_k", "unexpected `A_k`; expected an operator or the end"),
        ("Z_k = (A_k", "this `(` is never closed"),
        ("Z_k = A_{k)\nZ_k = 1", "this `{` is never closed"),
        ("Z_k = A_k)", "unexpected `)`"),
        ("Z_k = A_k \0", "unexpected character U+0000"),
        ("Z_k A_k", "expected `=`"),
        ("Z_k = M_{k, n} \\/ min", "actions stand after `::`"),
        ("Z_k = M_k_n", "needs braces"),
        ("Z_k = 99999999999999999999999", "does not fit in 64 bits"),
        ("- Ouptuts", "did you mean `Outputs`?"),
        (START + "- Outputs\nQ", "unknown tensor `Q`"),
        ("Z_k = M_k", "`M` has 2 ranks (K, N), but 1 subscript here"),
        ("Z_k = A_{k / 2}", "a coordinate is an integer"),
        ("Z_k = A_k . A_k :: /\\ +(unoin)", "did you mean `union`?"),
        ("Z_k = sqr(A_k)", "did you mean `sqrt`?"),
        ("Z_k = pow(A_k)", "`pow` takes 2 arguments, not 1"),
        ("Z_k = (A_k, 1)", "cannot become one of type int64"),
        ("Z_k = A_k :: /\\ +", "a map action needs a `.`"),
        ("Z_k = A_k . A_k :: /\\^2 +", "no operation label `.^2`"),
        ("Z_k = A_k . A_k :: /\\ + /\\ *", "has a map action already"),
        ("Z_k = A_k . A_k :: /\\ argmin", "an operator of a reduce"),
        ("Z_k = M_{k, n} :: \\/_j +", "unknown rank variable `j`"),
        ("Z_k = M_{k, n} :: \\/ + \\/ *", "a second reduce"),
        ("Z_k = (M_{k, n} :: \\/_k +)_k", "use populate"),
        ("Z_k = A_k :: <<< 1(min-val-1)", "needs a mutable rank"),
        ("Z_{k*} = A_k :: <<< 1(min-vel-1)", "did you mean `min-val-1`?"),
        ("Z_{k*} = M_{k, n} :: <<<_{n*} 1(1)", "`n` is none"),
        ("Z_k = Z_{k-1} + 1", "a recurrence needs a cascade"),
        ("Y_k = Z_k\n" + START, "`Z` is read before line 6 writes it"),
        ("Y_j = 1", "nothing says how far `j` runs"),
        ("Z_{k in id} = id", "`id` is a set"),
        ("Z_k << A_k", "`<<` updates a generation"),
        ("Z_k = cases:", "needs arms"),
        ("Z_k = cases:\n  1 otherwise\n  2 if k > 0", "no arm can follow `otherwise`"),
        ("Z_k = cases:\n  A_k", "expected `if` or `otherwise`"),
        (START + "<> : i > 2", "no cascade over `i` is open"),
        ("- Begin cascade j\n" + START, "has no stop line"),
        (STEP + START + "<> : i > 2", "give it the generational rank `I`"),
        (STEP + "<> : X_{i, k} > 2", "ranges over `k`"),
        (STEP + "<>_i += 0 : i > 2", "a step is a whole number other than 0"),
        (STEP + "<> : I > 2", "known only after its stop line"),
        (STEP + "<> : i > 2\nY = i", "final value is `I`"),
        ("X_{i, k} = X_{i+1, k}\n" + STEP + "<> : i > 2", "is read before line 6"),
        (
            "Z_k = F(A_k)\n- Macro F(T_a) -> U_a\nU_a = G(T_a)\n- Macro G(T_a) -> U_a\nU_a = F(T_a)",
            "F -> G -> F",
        ),
        ("Z_k = F(A_k, A_k)\n- Macro F(T_a) -> U_a\nU_a = T_a", "takes 1 argument, not 2"),
        (START + "- Macro F(T_a) -> U_a\nW_a = T_a", "never writes its output `U`"),
        ("Z_k = f(A_k)\n- Functions\nf(x) -> 1 + f(x)", "the function `f` is recursive"),
        ("Z_k = A_k . A_k :: /\\ f\n- Functions\nf(x) -> x", "`f` takes 1 argument"),
        ("Z_k = a\n- Constants\na = b\nb = a", "the constant `a` is recursive"),
        (START + "- Tensors\nA -> float", "the tensor `A` is declared twice"),
        (START + "- Tensors\nB -> flaot", "did you mean `float`?"),
        (START + "- Tensors\nB -> uint8, empty = -1", "cannot hold the empty value -1"),
        (START + "- Tensors\nB_c -> float", "has no underscore"),
        (START + "- Initialization\nZ -> <user-specified>", "but an Einsum writes it"),
        ("", "has no Einsum"),
    ],
)
def test_refusals(einsums, words):
    message = refusal(program(TENSORS, einsums))
    assert words in message
    assert re.match(r"<string>:\d+:\d+: error: .*\n\d+ \| .*\n +\| *\^", message)


def _doubling(template, first, count):
    return "\n".join([first, *(template.format(k + 1, k) for k in range(count))])


@pytest.mark.parametrize(
    ("einsums", "limit"),
    [
        ("Z_k = " + "(" * 10_000 + "A_k" + ")" * 10_000, diagnostics.MAX_NESTING),
        ("Z_k = " + " + ".join(["A_k"] * 10_000), diagnostics.MAX_OPERATORS),
        ("Z_k = " + " . ".join(["A_k"] * 500), diagnostics.MAX_NESTING),
        ("Z_k = " + "-" * 1000 + "A_k", diagnostics.MAX_NESTING),
        ("Z_k = " + "1 + " * 30_000 + "1", diagnostics.MAX_STATEMENT_CHARACTERS),
        ("Y = 1\n" * 100_000, diagnostics.MAX_TERMS),
        ("#" * 1_000_001, diagnostics.MAX_SOURCE_CHARACTERS),
        ("Y_{" + "k, " * 20 + "k} = A_k", diagnostics.MAX_RANKS),
        ("Z_k = " + " * ".join(f"A_j{n}" for n in range(40)), diagnostics.MAX_RANK_VARIABLES),
        (
            "Z_k = f30(A_k)\n- Functions\n" + _doubling("f{0}(x) -> f{1}(x) + f{1}(x)", "f0(x) -> x", 30),
            diagnostics.MAX_TERMS,
        ),
        (
            "Z_k = f50(A_k)\n- Functions\n" + _doubling("f{0}(x) -> f{1}(x)", "f0(x) -> x", 50),
            diagnostics.MAX_CALL_DEPTH,
        ),
        (
            "Z = F30(A_0)\n"
            + _doubling("- Macro F{0}(T) -> U\nU = F{1}(T) + F{1}(T)", "- Macro F0(T) -> U\nU = T", 30),
            diagnostics.MAX_EINSUMS,
        ),
    ],
    ids=itertools.count(),
)
def test_limits_are_named_by_their_value(einsums, limit):
    message = refusal(program(TENSORS, einsums))
    assert str(limit) in message.splitlines()[0]
    assert len(message) < 1000


@pytest.mark.parametrize("joint", [" + ", " . ", " << "])
def test_a_chain_just_within_the_limit_compiles(joint):
    count = diagnostics.MAX_NESTING - 4
    text = program("A^{K}, Z^{K} -> integer", "Z_k = " + joint.join(["A_k"] * count))
    assert dense(text, A=(1,)) == [count if "+" in joint else 1]


CLEAN = """\
- Tensors
A^{K} -> integer, empty = 0
Z^{K} -> integer, empty = 0
- Extended Einsum
Z_k = cases:
  A_k . A_{k+1}
    :: /\\ max(union) if k < 1
  A_k * 2 otherwise
"""


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: "\ufeff" + text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace(" ", "\t").rstrip(),
        lambda text: text.replace(" ", "\u00a0"),
        lambda text: "    " + text.replace("\n", "  # note (\n\n    "),
        lambda text: text.replace("\n  ", "\n"),
        lambda text: text.replace("- Tensors", "▷ Cascade: A title\n▷TENSOR").replace("Einsum", "einsums:"),
        lambda text: re.sub("integer|empty|cases|max|union|if|otherwise", lambda word: word[0].upper(), text),
        lambda text: text.replace("->", "→").replace(" . ", "·¹").replace("/\\", "⋀_k¹").replace("*", "×"),
        lambda text: text.replace(" . ", ".").replace("{k+1}", "{\nk\n+ 1}"),
    ],
)
def test_other_spellings_of_a_file(respell):
    assert dense(respell(CLEAN), A=(1, 5)) == [5, 10]
