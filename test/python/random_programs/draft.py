"""A program while it is being written: its declarations, lines and inputs."""

import itertools
import math
from dataclasses import dataclass

from edge_mlir import Tensor
from random_programs.functions import PYTHON_FUNCTIONS, TEXT_FUNCTIONS

PAIR = "(integer, float)"
NUMBERS = {
    "integer": 16,
    "float": 8,
    "Boolean": 8,
    "float32": 3,
    "int32": 2,
    **dict.fromkeys(("int8", "int16", "uint8", "uint16", "uint32", "uint64"), 0.6),
}


def spelled(value):
    return f"({', '.join(map(str, value))})" if isinstance(value, tuple) else str(value)


@dataclass(frozen=True)
class Case:
    number: int
    text: str
    # A tensor is a pair of its points and its shape.
    inputs: dict
    options: dict

    def arguments(self):
        return {
            name: Tensor.from_dict(*value) if isinstance(value, tuple) else value for name, value in self.inputs.items()
        }

    def __repr__(self):
        options = {name: value for name, value in self.options.items() if name != "functions"}
        return f"random_case({self.number})\n{self.text}\ninputs = {self.inputs}\noptions = {options}"


@dataclass(frozen=True)
class Declared:
    name: str
    # The size of each rank but the generational ones.
    sizes: tuple
    type: str
    empty: object

    def at(self, *subscripts):
        return f"{self.name}_{{{', '.join(subscripts)}}}" if subscripts else self.name


class Draft:
    def __init__(self, random):
        self.random = random
        self.sizes = {name: self.weighted({0: 1, 1: 2, 2: 6, 3: 10, 4: 10, 5: 6}) for name in "MNK"}
        self.sections = {name: [] for name in ("Tensors", "Constants", "Initialization", "Extended Einsum")}
        self.macros = []
        self.inputs = {}
        self.functions = {}
        # What may be asked for. The last one always is.
        self.results = []
        self.generational = []
        self._names = ["".join(letters) for letters in itertools.product("ABCDEFGHPQRTWXYZ", "aeiou")]
        random.shuffle(self._names)

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *choices):
        return self.random.choice(choices)

    def weighted(self, weights):
        return self.random.choices(list(weights), list(weights.values()))[0]

    def shuffled(self, items):
        return self.random.sample(list(items), len(items))

    def write(self, line, section="Extended Einsum"):
        self.sections[section].append(line)

    def name(self):
        return self._names.pop()

    def empty_of(self, type):
        if type == PAIR:
            return self.pick((0, 0.0), (math.inf, math.inf), (-1, 0.5))
        if type == "Boolean":
            return self.chance(0.07)
        if type.startswith("uint"):
            return self.weighted({0: 5, 1: 1, 255: 1})
        return self.weighted({0: 12, math.inf: 3, -math.inf: 1, -1: 1, 1: 1, 2: 0.5, math.nan: "float" in type})

    def value_of(self, type):
        """Small, and exact in every type that it meets."""
        if type == PAIR:
            return self.random.randint(0, 2), self.value_of("float")
        if type == "Boolean":
            return self.chance(0.85)
        number = self.random.randint(0 if type.startswith("uint") else -3, 5)
        return number / 2 if "float" in type else number

    def declare(self, sizes, type=None, empty=None, generations=""):
        type = type or self.weighted(NUMBERS)
        tensor = Declared(self.name(), tuple(sizes), type, self.empty_of(type) if empty is None else empty)
        ranks = [*generations, *(f"{size}{position} = {size}" for position, size in enumerate(sizes))]
        shape = f"^{{{', '.join(ranks)}}}" if ranks else ""
        self.write(f"{tensor.name}{shape} -> {type}, empty = {spelled(tensor.empty)}", "Tensors")
        self.inputs |= {size: self.sizes[size] for size in sizes}
        return tensor

    def input(self, sizes, type=None, empty=None, points=None):
        tensor = self.declare(sizes, type, empty)
        shape = tuple(self.sizes[size] for size in sizes)
        if points is None:
            density = self.weighted({0: 1, 0.25: 5, 0.5: 8, 0.8: 5, 1: 3})
            everywhere = itertools.product(*map(range, shape))
            points = {point: self.value_of(tensor.type) for point in everywhere if self.chance(density)}
        self.inputs[tensor.name] = points, shape
        return tensor

    def subset(self, limit, most=3):
        name = f"{self.name().lower()}_set"
        self.inputs[name] = self.random.sample(range(limit), min(limit, self.random.randint(1, most)))
        return name

    def scalar(self, value):
        """A literal, a constant with or without a caller's value, or a scalar input."""
        if self.chance(0.6):
            return str(value)
        name = f"{self.name().lower()}_value"
        has_default, is_given = self.pick((True, False), (True, True), (False, True))
        if has_default:
            self.write(f"{name} = {value + is_given}", "Constants")
        if is_given:
            self.inputs[name] = value
        return name

    def function(self, name):
        """A user function, in the text or in Python."""
        in_text = name in TEXT_FUNCTIONS and (name not in PYTHON_FUNCTIONS or self.chance(0.5))
        self.functions.setdefault(name, TEXT_FUNCTIONS[name] if in_text else PYTHON_FUNCTIONS[name])
        return name

    def finish(self, number):
        tensors, constants, *statements = self.sections.items()
        functions = "Functions", [each for each in self.functions.values() if isinstance(each, str)]
        sections = [tensors, constants, functions, *statements, *self.macros]
        text = "".join(f"- {heading}\n" + "\n".join(lines) + "\n" for heading, lines in sections if lines)
        # Tensors that nobody asks for can be fused away.
        share = self.pick(0, 0, 0.4, 1)
        outputs = [*(name for name in self.results[:-1] if self.chance(share)), self.results[-1]]
        options = {
            "outputs": outputs,
            "history": [name for name in outputs if name in self.generational and self.chance(0.25)],
            "functions": {name: each for name, each in self.functions.items() if callable(each)},
            "max_generations": 5000,
        }
        return Case(number, text, self.inputs, options)
