"""Every rewrite that is listed keeps a program's results on the reference interpreter.

`EDGE_FUZZ_REWRITES=COUNT[:SEED]` tries that many random programs of each kind, and all the examples.
"""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random

import pytest
from random_programs import random_case

import edge_mlir
from edge_mlir.equivalence.comparison import Contender, compare
from edge_mlir.equivalence.samples import Sampler
from edge_mlir.equivalence.search import search
from edge_mlir.equivalence.space import space_of
from edge_mlir.program import Definition
from edge_mlir.rewrites.catalogue import RULES, rewrites
from edge_mlir.rewrites.subject import Subject
from edge_mlir.settings import Settings

EXAMPLES = Path(__file__).parents[2] / "examples"
COUNT, _, SEED = os.environ.get("EDGE_FUZZ_REWRITES", "").partition(":")
QUICK_EXAMPLES = ["bellman_ford", "bfs", "bfs_push", "sddmm", "spmv", "triangles"]

pytestmark = pytest.mark.filterwarnings("ignore::edge_mlir.EdgeWarning")


def listed(text, rules=RULES, functions=None):
    subject = Subject(text, "before.edge", functions or {})
    return [each for rule in rules for each in rewrites(subject, rule)[0]]


def judge(pair, sample):
    verdict = compare(pair, pair[0].results, sample, limit=30)
    # Where the old program fails, the new one may do anything.
    is_excused = verdict.kind == "error" and verdict.details[0].startswith("after")
    return replace(verdict, kind="failed") if is_excused else verdict


def check_on_drawn_inputs(text, found, weights, trials):
    """Gives the number of inputs on which both programs had a result."""

    def contender(text, name):
        return Contender(Definition(text, name, Settings.of({})), {})

    before, compared = contender(text, "before"), 0
    for each in found:
        pair = [before, contender(each.result.text, "after")]
        sampler = Sampler(space_of([side.binder for side in pair], {}), weights, is_symmetric=False)

        findings = search(sampler, partial(judge, pair), seed=0, trials=trials, largest=4)
        assert not findings.difference, f"{each.rule}: {findings.difference}\n{text}\n{each.result.text}"
        compared += findings.counts["same"] + findings.counts["rounding"]
    return compared


@pytest.mark.parametrize("name", sorted(p.stem for p in EXAMPLES.glob("*.edge")) if COUNT else QUICK_EXAMPLES)
def test_examples(name):
    text = (EXAMPLES / f"{name}.edge").read_text()
    found = listed(text)
    assert found or name not in QUICK_EXAMPLES
    assert check_on_drawn_inputs(text, found, "positive", trials=10) >= len(found)


def test_programs_of_every_kind():
    random, checked = Random(int(SEED or 0)), 0
    for _ in range(int(COUNT or 6)):
        case = random_case(random.getrandbits(32))
        options = {"backend": "reference", "functions": case.options.get("functions")}
        try:
            expected = edge_mlir.compile(case.text, **options)(**case.arguments())
        except edge_mlir.EdgeError:
            continue
        for each in listed(case.text, RULES if COUNT else random.sample(list(RULES), 3), options["functions"]):
            found = edge_mlir.compile(each.result.text, **options)(**case.arguments())
            for name, tensor in expected.items():
                wanted = pytest.approx(flat(tensor), rel=1e-4, nan_ok=True)
                assert flat(found[name]) == wanted, f"{each.rule}@{each.place} on {case}"
            checked += 1
    assert checked


def flat(tensor):
    return {
        (point, k): member + 0
        for point, value in tensor.to_dict().items()
        for k, member in enumerate(value if isinstance(value, tuple) else [value])
    }


TYPES = [
    "integer, empty = 0",
    "integer, empty = inf",
    "Boolean, empty = False",
    "float, empty = 0",
    "float, empty = -inf",
    "integer, empty = 1",
    "Boolean, empty = True",
    "uint8, empty = 0",
]
OPERATORS = ["+", "*", "min", "max", "AND", "OR", "XOR", "<-", "->", "<<", "-", "<", "ANY"]
MERGES = ["∩", "∩", "∩", "∪", "∪", "1", "<-", "->", "xor", "take_left_only", "not_right"]
# Near misses of each rule. Capitals are vectors, but for the matrices G and H.
SHAPES = {
    "commute": [
        "Z_d = (G_{s, d} . A_s :: MAP REDUCE)_d . not B_d :: MAP",
        "Z = A_s . G_{d, s} :: MAP REDUCE",
    ],
    "reassociate": [
        "Z_d = (A_d . B_d) . C_d :: MAP MAP",
        "Z_d = A_s . (G_{s, d} . not C_d) :: MAP MAP REDUCE",
    ],
    "substitute": [
        "T_d = G_{s, d} . A_s :: MAP REDUCE\nZ_d = T_s . H_{s, d} :: MAP REDUCE",
        "T_d = (A_d . B_d) . C_d :: MAP MAP\nZ_d = T_d + A_d",
    ],
    "extract": ["Z_d = ((G_{s, d} . A_s) . B_d :: MAP MAP REDUCE)_d . (A_d - C_d) :: MAP"],
    "move-mask": [
        "Z_d = (G_{s, d} :: REDUCE)_d . B_d :: MAP",
        "Z = (G_{s, d} . A_s :: MAP REDUCE)_d . B_d :: MAP REDUCE",
        "Z_d = not B_d . G_{s, d} :: MAP REDUCE",
        "Z = B_d . G_{s, d} :: MAP REDUCE",
    ],
    "promote-rank": [
        "T_d = G_{s, d} . A_s :: MAP REDUCE\nZ_d = T_d . B_d :: MAP",
        "T = G_{s, d} . A_s :: MAP REDUCE\nZ = T",
    ],
    "collapse-min": [
        "M_d = A_d . B_d :: TEST\nT_d = M_d . A_d :: /\\ ->(∩)\nZ_d = B_d << T_d",
        "N_{s, d} = G_{s, d} . B_d :: TEST\nH_{s, d} = N_{s, d} . G_{s, d} :: /\\ ->(∩)\n"
        "T_d = H_{s, d} :: \\/ min(∪)\nZ_d = B_d << T_d",
    ],
    "reduce-to-cascade": ["Z_d = B_d . G_{s, d} :: MAP REDUCE"],
    "populate-to-reduce": ["Z_{d*} = G_{s, d} . A_s :: MAP REDUCE PICK", "H_{s*, d} = G_{s, d} :: PICK"],
}


def near_miss(random, rule):
    """Types and actions tend to repeat, since few laws hold otherwise."""
    usual = {id(TYPES): "integer, empty = inf"} if rule == "collapse-min" else {}

    def pick(choices):
        return (
            usual.setdefault(id(choices), random.choice(choices)) if random.random() < 0.7 else random.choice(choices)
        )

    words = {
        "MAP": lambda: f"/\\ {pick(OPERATORS)}({pick(MERGES)})",
        "TEST": lambda: f"/\\ {random.choice(['<', '<=', '>'])}({random.choice('∪∪∩1')})",
        "REDUCE": lambda: f"\\/ {random.choice([pick(OPERATORS), 'min', '+'])}({random.choice('∪∪∪∪∩1')})",
        "PICK": lambda: f"<<< 1({random.choice(['min', 'max'])}-{random.choice(['val', 'coord'])}-1)",
    }
    body = re.sub("|".join(words), lambda word: words[word.group()](), random.choice(SHAPES[rule]))
    declarations = []
    for name in "ABCGHMNTZ":
        ranks = "^{S = |V|, D = |V|}" if name in "GHN" else "^{D = |V|}" if f"{name}_" in body else ""
        if f"{name}_" in body or f"{name} =" in body:
            if name == "T" and random.random() < 0.3:
                continue
            declarations.append(f"{name}{ranks} -> {'Boolean' if name in 'MN' else pick(TYPES)}")
    return "\n".join(["- Tensors", *declarations, "- Extended Einsum", body, ""])


@pytest.mark.parametrize("rule", RULES)
def test_near_misses(rule):
    random, wanted, fired = Random(f"{rule}{SEED}"), int(COUNT or 2), 0
    for _ in range(100 * wanted):
        text = near_miss(random, rule)
        found = listed(text, [rule])
        fired += check_on_drawn_inputs(text, found, "any", trials=40) > 0
        if fired == wanted:
            break
    assert fired == wanted
