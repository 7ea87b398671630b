"""Runs the examples of docs/language.md, and checks the limits that it states."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import edge_mlir
from edge_mlir.frontend import diagnostics

PAGE = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```edge\n(.*?)```", PAGE, re.DOTALL)


def stated(verb, example):
    return {name: ast.literal_eval(value) for name, value in re.findall(rf"# {verb} (\w+) = (.*)", example)}


def keyed(points):
    return {key if isinstance(key, tuple) else (key,): value for key, value in points.items()}


@pytest.mark.parametrize("backend", ["cpu", "reference"])
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: "-".join(stated("gives", example)))
def test_example(example, backend):
    inputs, expected = stated("given", example), stated("gives", example)
    for name, value in inputs.items():
        if isinstance(value, dict):
            inputs[name] = edge_mlir.Tensor.from_dict(keyed(value), (inputs["K"],))
        elif isinstance(value, list) and name[0].isupper():
            inputs[name] = np.array(value)
    result = edge_mlir.compile(example, backend=backend, outputs=list(expected))(**inputs)
    assert expected
    for name, value in expected.items():
        if isinstance(value, dict):
            assert result[name].to_dict() == keyed(value)
        else:
            assert result[name].to_numpy().tolist() == value


def test_the_limits_are_the_compiler_s():
    listed = re.findall(r"\| (\d+) \|$", PAGE.partition("## Limits")[2], re.MULTILINE)
    assert list(map(int, listed)) == [value for name, value in vars(diagnostics).items() if name.startswith("MAX_")]
