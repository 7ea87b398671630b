"""Runs small programs for the tests of the language."""

import warnings

import numpy as np
import pytest

import edge_mlir

BACKEND = "reference"


def program(tensors, einsums, before=""):
    """Source text from declarations, one a line or separated by `;`, and Einsums."""
    declarations = "\n".join(line.strip() for line in tensors.split(";"))
    return f"- Tensors\n{declarations}\n{before}\n- Extended Einsum\n{einsums}\n"


def run(text, *outputs, history=(), functions=None, **inputs):
    options = {"outputs": list(outputs) or None, "history": list(history), "functions": functions or {}}
    compiled = edge_mlir.compile(text, backend=BACKEND, max_generations=500, **options)
    return compiled(**{name: _input(value) for name, value in inputs.items()})


def _input(value):
    """Tuples stand for dense arrays, as lists are sets."""
    return np.array(value) if isinstance(value, tuple) else value


def dense(text, output="Z", **inputs):
    return run(text, output, **inputs)[output].to_numpy().tolist()


def points(text, output="Z", **inputs):
    found = run(text, output, **inputs)[output].to_dict()
    return {key[0] if len(key) == 1 else key: value for key, value in found.items()}


def refusal(text, **inputs):
    with pytest.raises(edge_mlir.EdgeError) as caught, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        run(text, **inputs)
    return str(caught.value)
