"""Each rule where it fires, with the text that it gives, and where it must not, with the reason."""

import pytest

from edge_mlir import EdgeError
from edge_mlir.rewrites.catalogue import choose
from edge_mlir.rewrites.subject import Subject

SUMS, PATHS, FLAGS = "integer, empty = 0", "integer, empty = inf", "Boolean, empty = False"


def program(type, body, more=""):
    return (
        f"- Tensors\nA^{{N}}, B^{{N}}, C^{{N}}, T^{{N}}, Z^{{N}} -> {type}\n"
        f"G^{{S = N, D = N}}, H^{{S = N, D = N}}, W^{{S = N, D = N}} -> {type}\nM^{{N}} -> Boolean\n{more}\n"
        f"- Extended Einsum\n{body}\n"
    )


def applied(step, text):
    rule, _, place = step.partition("@")
    return choose(Subject(text, "test.edge", {}), rule, place)[0].result.text


def einsums(text):
    return text.partition("- Extended Einsum\n")[2].partition("\n- ")[0].strip()


COMPARE = r"M_d = A_d . B_d :: /\ {}(∪)" + "\n" + r"T_d = M_d . A_d :: /\ ->(∩)" + "\nZ_d = B_d << T_d"
DEFINED = r"T_d = G_{s, d} . A_s :: /\ +(∩) \/ min(∪)" + "\n"

FIRES = [
    (
        "commute",
        SUMS,
        r"Z_d = A_d . B_d :: /\ <(take_left_only)",
        r"Z_d = B_d . A_d :: /\ >(take_right_only)",
    ),
    ("commute", SUMS, r"Z_d = A_d . not M_d :: /\ <-(<-)", r"Z_d = not M_d . A_d :: /\ ->(->)"),
    ("commute@Z.2", SUMS, "Z_d = (A_d - B_d) * C_d + 1", "Z_d = 1 + (A_d - B_d) * C_d"),
    (
        "reassociate",
        SUMS,
        r"Z_d = A_d . B_d . C_d :: /\ *(∩)",
        r"Z_d = A_d .^2 (B_d .^1 C_d) :: /\^1 *(∩) /\^2 *(∩)",
    ),
    (
        "reassociate",
        PATHS,
        r"Z_d = A_d . (B_d . M_d) :: /\ <-(∩) /\ +(∩)",
        r"Z_d = (A_d .^1 B_d) .^2 M_d :: /\^1 +(∩) /\^2 <-(∩)",
    ),
    ("reassociate", SUMS, "Z_d = A_d + B_d - C_d", "Z_d = A_d + (B_d - C_d)"),
    (
        "substitute",
        PATHS,
        DEFINED + r"Z_d = T_s . H_{s, d} :: /\ +(∩) \/ min(∪)",
        r"Z_d = (G_{s2, s} .^1 A_{s2})_s .^2 H_{s, d} :: /\^1 +(∩) \/^1 min(∪) /\^2 +(∩) \/^2 min(∪)",
    ),
    ("substitute", SUMS, "T_d = A_d\nZ_d = T_d * 2", "Z_d = A_d * 2"),
    ("extract", SUMS, "Z_d = (G_{s, d} * A_s)_d + B_d", "ZPart_d = G_{s, d} * A_s\nZ_d = ZPart_d + B_d"),
    (
        "move-mask",
        PATHS,
        r"Z_d = (G_{s, d} :: \/ ANY(∪))_d . not M_d :: /\ <-(∩)",
        r"Z_d = G_{s, d} . not M_d :: /\ <-(∩) \/ ANY(∪)",
    ),
    (
        "move-mask",
        SUMS,
        r"Z_d = B_d . G_{s, d} :: /\ *(∩) \/ +(∪)",
        r"Z_d = B_d . (G_{s, d} :: \/ +(∪))_d :: /\ *(∩)",
    ),
    (
        "promote-rank",
        PATHS,
        DEFINED + r"Z_d = T_d . B_d :: /\ +(∩)",
        "T_{s, d} = G_{s, d} . A_s :: /\\ +(∩)\nZPerS_{s, d} = T_{s, d} . B_d :: /\\ +(∩)\n"
        r"Z_d = ZPerS_{s, d} :: \/ min(∪)",
    ),
    # Subtracting reverses the order, so the reduce cannot wait for it.
    (
        "promote-rank",
        PATHS,
        DEFINED + r"Z_d = B_d . T_d :: /\ -(∩)",
        "TPerS_{s, d} = G_{s, d} . A_s :: /\\ +(∩)\nT_d = TPerS_{s, d} :: \\/ min(∪)\n"
        r"Z_d = B_d . T_d :: /\ -(∩)",
    ),
    ("collapse-min", PATHS, COMPARE.format("<="), r"Z_d = B_d . A_d :: /\ min(∪)"),
    ("collapse-min", "float, empty = -inf", COMPARE.format(">"), r"Z_d = B_d . A_d :: /\ max(∪)"),
    ("collapse-min", PATHS, "Z_d = A_d < B_d ? A_d : B_d", r"Z_d = A_d . B_d :: /\ min(∪)"),
    (
        "reduce-to-cascade",
        SUMS,
        "Z_d = G_{s, d}",
        "ZRunning_{0, d} = empty\nZRunning_{k+1, d} = ZRunning_{k, d} . G_{k, d} :: /\\ +(∪)\n"
        "<>_k : k >= |N|\nZ_d = ZRunning_{K, d}",
    ),
    (
        "populate-to-reduce",
        SUMS,
        "W_{s, d*} = G_{s, d} :: <<< 1(max-val-1)",
        "WBest_s = G_{s, d} :: \\/ argmax(∪)\nW_{s, d} = G_{s, d} . (WBest_s == d) :: /\\ <-(∩)",
    ),
]


@pytest.mark.parametrize(("step", "type", "before", "after"), FIRES)
def test_fires(step, type, before, after):
    assert einsums(applied(step, program(type, before))) == after


REFUSES = [
    ("commute", SUMS, r"Z_d = A_d . B_d :: /\ -(∪)", "`-` is not known to be commutative"),
    ("commute", SUMS, r"Z_d = A_s . G_{t, s} . B_d :: /\ *(∩) \/ -(∪)", "would no longer meet its points"),
    ("commute", SUMS, "Z_d = A_d", "it needs a `.` or an infix operator"),
    # 1 + -1 is absent, and the next intersection then loses the point.
    (
        "reassociate",
        SUMS,
        r"Z_d = A_d . B_d . C_d :: /\ +(∩)",
        "`C_d` is -1, the result would be absent, not 1",
    ),
    ("reassociate", FLAGS, r"Z_d = A_d . B_d . C_d :: /\ AND(∩) /\ OR(∪)", "would be absent, not True"),
    ("substitute", SUMS, "M_d = A_d + B_d\nZ_d = M_d * 2", "M holds Boolean with empty = False, but in Z"),
    ("substitute", SUMS, "T_{d : d > 1} = A_d\nZ_d = T_d", "a predicate"),
    ("substitute", SUMS, "T_d = A_d + 1\nZ_d = T_{d+1}", "not just distinct rank variables"),
    ("substitute", SUMS, "T_d = A_d + 1\nZ_d = T_d + Long_d", "ranks of different shapes"),
    ("substitute@Z", SUMS, "C_0 = 1\nT_d = C_d\nC_1 = 2\nZ_d = T_d", "C is written again after T reads it"),
    ("extract", SUMS, "Z_d = (G_{s : s < d, d} * A_s)_d + B_d", "a predicate"),
    ("move-mask", FLAGS, r"W_{s, d} = (G_{s, d})_d . M_s :: /\ AND(∩)", "uses `s`, which the reduce removes"),
    ("move-mask", SUMS, r"Z_d = (G_{s, d})_d . B_d :: /\ +(∪)", "the result would be 1, not absent"),
    ("move-mask", SUMS, r"Z_d = (G_{s, d} :: \/ min(∪))_d . B_d :: /\ *(∩)", "the result would be"),
    ("move-mask", SUMS, r"Z_d = G_{s, d} . M_d :: /\ <-(∩) \/ min(1)", "absent points take part"),
    ("promote-rank", SUMS, r"Z_d = G_{s, d} * A_s :: \/ argmin(∪)", "sees values that a tensor would drop"),
    ("promote-rank", PATHS, r"Z_d = G_{s, d} . H_{s, t} :: \/ -(∪)", "not known to be associative"),
    # An absent A reads as 5, and `min` would let that beat a greater B.
    ("collapse-min", "integer, empty = 5", COMPARE.format("<"), "it is no `min`: where"),
    ("collapse-min", PATHS, COMPARE.format("<").replace("<(∪)", "<(∩)"), "`B_d` is absent"),
    ("reduce-to-cascade", SUMS, r"Z_d = G_{s, d} :: \/ min(∪)", "not the identity of `min`"),
    ("reduce-to-cascade", SUMS, r"Z_d = G_{s, d} :: \/ +(∩)", "absent points take part"),
    ("populate-to-reduce", SUMS, "W_{s, d*} = G_{s, d} :: <<< 1(min-val-2)", "it keeps 2 points"),
    ("populate-to-reduce", SUMS, "W_{s*, d*} = G_{s, d} :: <<< 1(min-val-1)", "ties are broken over several"),
    ("populate-to-reduce", SUMS, "W_{s, d*} = G_{s, d} :: <<< 1(sample-1)", "does not choose by the order"),
]


@pytest.mark.parametrize(("step", "type", "body", "reason"), REFUSES)
def test_refuses(step, type, body, reason):
    more = "Long^{L} -> integer" * ("Long" in body)
    with pytest.raises(EdgeError, match="does not apply") as caught:
        applied(step.replace("commute", "commute@Z.1") if "meet" in reason else step, program(type, body, more))
    assert reason in str(caught.value)


def test_an_earlier_generation_is_not_substituted():
    body = "X_{i+1, d} = A_d + 1\nY_{i, d} = X_{i, d}\n<> : i >= 3"
    with pytest.raises(EdgeError, match="Y reads X from another generation"):
        applied("substitute", program(SUMS, body))


def test_a_result_and_a_tensor_with_other_readers_stay():
    kept = applied("substitute", program(SUMS, "T_d = A_d + 1\nZ_d = T_d\n- Outputs\nT, Z"))
    assert einsums(kept) == "T_d = A_d + 1\nZ_d = (A_d + 1)_d"
    shared = applied("collapse-min", program(PATHS, COMPARE.format("<") + "\nC_d = M_d"))
    assert einsums(shared).splitlines()[::2] == [r"M_d = A_d . B_d :: /\ <(∪)", "C_d = M_d"]


def test_new_tensors_do_not_become_results():
    assert applied("reduce-to-cascade", program(SUMS, "Z_d = G_{s, d}")).endswith("- Outputs\nZ\n")


def test_a_function_commutes_only_if_it_says_so():
    def with_function(traits):
        return program(SUMS, r"Z_d = A_d . B_d :: /\ gap(∪)", f"- Functions\ngap(a, b) -> abs(a - b){traits}")

    assert einsums(applied("commute", with_function(", commutative"))) == r"Z_d = B_d . A_d :: /\ gap(∪)"
    with pytest.raises(EdgeError, match="`gap` is not known to be commutative"):
        applied("commute", with_function(""))


def test_the_update_form_collapses():
    body = (
        "X_{0, d} = B_d\nLess_{i, d} = A_d . X_{i, d} :: /\\ <(∪)\n"
        "X_{i+1, d} << Less_{i, d} . A_d :: /\\ ->(∩)\n<> : i >= 2"
    )
    after = applied("collapse-min", program(PATHS, body, f"X^{{I, N}} -> {PATHS}"))
    assert einsums(after).splitlines()[1] == r"X_{i+1, d} = X_{i, d} . A_d :: /\ min(∪)"
