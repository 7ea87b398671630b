"""Solves a problem with its EDGE program."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.problems import COLUMNS, Operands, Problem, Solver
from edge_mlir import Tensor, load


class Edge:
    def __init__(self, problem: Problem, threads: int, backend: str = "cpu") -> None:
        self.problem = problem
        self.options: dict[str, Any] = {"outputs": [problem.output], "threads": threads, "backend": backend}
        self.program: Any = None

    def prepare(self, operands: Operands) -> Solver:
        self.program = self.program or load(self.problem.program, **self.options)
        tensors = {
            name: Tensor.from_scipy(operand) if sparse.issparse(operand) else Tensor.from_numpy(operand)
            for name, operand in operands.items()
        }
        return partial(self.program, **tensors, **self.problem.scalars)

    def answer(self, result: Any) -> Any:
        tensor = result[self.problem.output]
        if len(tensor.shape) == 2 and tensor.shape[1] > COLUMNS:
            return tensor.to_scipy()
        values = tensor.to_numpy()
        return np.where(values == np.iinfo(values.dtype).max, np.inf, values) if values.dtype.kind == "i" else values
