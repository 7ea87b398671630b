"""Mutated IR gives a result or a diagnostic, and never has to be saved by the guard.

EDGE_MLIR_FUZZ_ROUNDS sets the number of mutants for a longer run.
"""

import os
import random
import re
from functools import partial
from pathlib import Path

from edge_opt.driver import Settings, Source, optimise
from edge_opt.guard import guarded
from edge_opt.pipeline import PIPELINE_PREFIX, steps_of_flag
from edge_passes.pipelines import PASSES, PIPELINES

ROOT = Path(__file__).parents[2]
ROUNDS = int(os.environ.get("EDGE_MLIR_FUZZ_ROUNDS", "120"))
TOKEN = re.compile(r'"[^"\n]*"|[%!@^#]?[\w.]+|->|\s+|.')
NUMBERS = ["0", "1", "2", "-1", "9", "4294967296", "9223372036854775807", "inf", "nan", "0.5", "true"]
FAMILIES = [
    NUMBERS,
    ["i1", "i8", "i32", "i64", "ui64", "f32", "f64", "tuple<i64, f64>"],
    ["intersect", "union", "take_left", "take_left_only", "pass_through", "xor", "nor", "no_pass"],
    ["edge.add", "edge.sub", "edge.mul", "edge.min", "edge.max", "edge.mod", "edge.pow", "edge.or"],
]


def pieces(paths):
    texts = [piece for path in paths for piece in path.read_text().split("// -----\n")]
    return [re.sub(r"//.*", "", text) for text in texts]


def mutate(text, rng):
    tokens = TOKEN.findall(text)
    for _ in range(rng.choice([1, 1, 2, 3])):
        words = [k for k, token in enumerate(tokens) if token.strip()]
        # Most swaps are between tokens of one kind, so that the mutant often gets past the parser.
        at = rng.choice([k for k in words if re.search(r"\w", tokens[k])])
        family = next((family for family in FAMILIES if tokens[at] in family), None)
        kin = [token for token in tokens if token[:1] == tokens[at][0] or len(token) == len(tokens[at]) == 1]
        if rng.random() < 0.8:
            tokens[at] = rng.choice(family or kin)
        else:
            at = rng.choice(words)
            tokens[at : at + rng.randrange(4)] = rng.choices(tokens, k=rng.randrange(2))
    return "".join(tokens)


def survivors(texts, flags, announce):
    """How many of the texts go through. One child takes them all, and its death names the text."""
    count, steps = 0, {flag: steps_of_flag(flag, "") for flag in set(flags)}
    for text, flag in zip(texts, flags, strict=True):
        settings = Settings(steps[flag])
        outcome = optimise(
            Source("mutant", text.encode()), settings, lambda doing, on=text: announce(f"{doing} on\n{on}")
        )
        assert outcome.output is not None or outcome.diagnostics
        count += outcome.output is not None
    return count


def generic(text):
    outcome = optimise(Source("seed", text.encode()), Settings([], generic=True), lambda doing: None)
    return outcome.output.decode()


def fuzz(seeds, flags):
    rng = random.Random(0)
    texts = [mutate(rng.choice(seeds), rng) for _ in range(ROUNDS)]
    assert 0 < guarded(partial(survivors, texts, rng.choices(flags, k=ROUNDS))) < ROUNDS


def test_parser_and_verifiers():
    paths = sorted((ROOT / "test/dialect").glob("*.mlir"))
    valid = pieces(path for path in paths if not path.name.startswith("invalid"))
    # The valid files are few, but hold many ops each.
    fuzz(pieces(paths) + [*valid, *map(generic, valid)] * 5, ["canonicalize"])


def test_passes_and_pipelines():
    seeds = pieces([ROOT / "examples/bfs_by_hand.mlir", *sorted((ROOT / "test/linalg").glob("*.mlir"))])
    fuzz(seeds, [owner.name for owner in PASSES] + [PIPELINE_PREFIX + stage for stage in PIPELINES])
