"""A mutated program gives verified IR or a located error, and nothing else."""

import random
import re
import warnings
from pathlib import Path

import pytest

from edge_dialect import EdgeError, create_context
from edge_mlir import frontend

ROOT = Path(__file__).parents[2]
SEEDS = re.findall(r"```edge\n(.*?)```", (ROOT / "docs" / "language.md").read_text(), re.DOTALL)
TOKEN = re.compile(r"[A-Za-z]+|\d+|/\\|\\/|<<<|::|->|<>|\s+|.")
WORDS = [
    "empty",
    "inf",
    "not ",
    "i",
    "I",
    "0",
    "-1",
    "1.5",
    "(1, 2)",
    "min",
    "argmax",
    "||",
    "*",
    " in ",
    "<<",
]


def mutated(text, generator):
    lines = text.splitlines()
    for _ in range(generator.randint(1, 2)):
        row = generator.randrange(len(lines))
        tokens = TOKEN.findall(lines[row]) or [""]
        place = generator.randrange(len(tokens))
        pool = TOKEN.findall(text) + WORDS
        alike = [token for token in pool if token[0].isalnum() == tokens[place][:1].isalnum()]
        choice = generator.random()
        if choice < 0.1:
            lines.insert(generator.randrange(len(lines)), lines[row])
        elif choice < 0.2:
            lines[row] = generator.choice(generator.choice(SEEDS).splitlines())
        else:
            tokens[place] = generator.choice(alike) if choice < 0.9 else ""
            lines[row] = "".join(tokens)
    return "\n".join(lines)


def lowers(text):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", frontend.EdgeWarning)
            source = frontend.parse(text, "mutant.edge")
            source.to_module(create_context(), source.variant({"A": 3} if source.needs_call else {}), None, [])
    except EdgeError as error:
        assert re.match(r"mutant\.edge:\d+:\d+: error: .*\n\d+ \|", str(error)), f"{error}\n{text}"
        return False
    return True


@pytest.mark.parametrize("seed", range(3))
def test_mutated_programs(seed):
    generator = random.Random(seed)
    outcomes = [lowers(mutated(generator.choice(SEEDS), generator)) for _ in range(50)]
    assert any(outcomes)
    assert not all(outcomes)
