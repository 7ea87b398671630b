"""Random nested cascades, against a loop that keeps every generation in a dictionary."""

import random

import pytest
from language_support import program, run

import edge_mlir


class Overlap(Exception):
    pass


class Cascades:
    """Draws a program on `X^{I}` and `Q^{I, J}`, as text and as a tree that `simulate` runs."""

    def __init__(self, seed):
        self.draw = random.Random(seed)
        self.shapes = {"I": self.draw.choice([None, None, 4]), "J": self.draw.choice([None, None, 3])}
        inner = self.loop("j", [self.write("Q", ["i", "j"], ["i", "j"])])
        after = ["i"] + ["J"] * (self.shapes["J"] is None)
        body = [self.write("Q", ["i", None], ["i"]), inner, self.write("X", ["i"], after)]
        finals = [name for name, shape in self.shapes.items() if shape is None]
        first = ("write", "X", [str(self.draw.choice([0, 0, 1, 3]))], None, [])
        self.tree = [first, self.loop("i", body), ("write", "Z", [], None, self.reads(finals))]

    def offset(self, name, offsets):
        return f"{name} + {self.draw.choice(offsets)}"

    def reads(self, names):
        def index():
            name = self.draw.choice([*names, *names, "0", "2"])
            return self.draw.choice([self.offset(name, [-2, -1, 0, 0, 1])] * 5 + [f"{name} // 2", f"3 - {name}"])

        return [(tensor, [index() for _ in range(rank)]) for tensor, rank in [("X", 1), ("Q", 2), ("Q", 2)]]

    def write(self, tensor, counters, known):
        indices = [self.offset(name, [0, 1, 1, 2]) if name else "0" for name in counters]
        test = self.draw.choice([None, None, None, "i >= 1", "i % 2 == 0"])
        return "write", tensor, indices, test, self.reads(known)

    def loop(self, counter, body):
        start = self.draw.choice(["0", "0", "1", "i" if counter == "j" else "0"])
        return "loop", counter, start, self.draw.choice([1, 1, 2]), self.draw.randint(0, 4), body

    def lines(self, tree):
        for kind, *parts in tree:
            if kind == "loop":
                counter, start, step, bound, body = parts
                yield f"- Begin cascade {counter} = {start}"
                yield from self.lines(body)
                yield f"<>_{counter} += {step} : {counter} >= {bound}"
            else:
                tensor, indices, test, reads = parts
                terms = [f"{k + 2} * {name}_{{{', '.join(at)}}}" for k, (name, at) in enumerate(reads)]
                subscript = ", ".join(indices) + (f" : {test}" if test else "")
                yield f"{tensor}_{{{subscript}}} = ({' + '.join([*terms, '0'])}) % 997 + 1"

    @property
    def text(self):
        i, j = (name if shape is None else f"{name} = {shape}" for name, shape in self.shapes.items())
        return program(f"X^{{{i}}}, Q^{{{i}, {j}}}, Z -> integer", "\n".join(self.lines(self.tree)))

    def simulate(self, tree, names, held):
        for kind, *parts in tree:
            if kind == "loop":
                counter, start, step, bound, body = parts
                names[counter] = eval(start, names)
                while names[counter] < bound:
                    self.simulate(body, names, held)
                    names[counter] += step
                names[counter.upper()] = names[counter]
                continue
            tensor, indices, test, reads = parts
            key = tuple(eval(index, names) for index in indices)
            in_range = all(shape is None or k < shape for k, shape in zip(key, self.shapes.values(), strict=False))
            if in_range and eval(test or "True", names):
                if key in held[tensor]:
                    raise Overlap
                values = [held[name].get(tuple(eval(index, names) for index in at), 0) for name, at in reads]
                held[tensor][key] = sum((k + 2) * value for k, value in enumerate(values)) % 997 + 1


@pytest.mark.parametrize("seed", [*range(8), 55])
def test_every_read_sees_what_was_written(seed):
    cascades = Cascades(seed)
    held = {"X": {}, "Q": {}, "Z": {}}
    try:
        cascades.simulate(cascades.tree, {"J": 0}, held)
    except Overlap:
        with pytest.raises(edge_mlir.EdgeError, match=r"written twice|read before"):
            run(cascades.text)
        return
    try:
        histories = run(cascades.text, "Z", history=["X", "Q"])
    except edge_mlir.EdgeError as error:
        assert "is read before line" in str(error)
        return
    assert {name: histories[name].to_dict() for name in held} == held
    last = run(cascades.text, "X", "Q", "Z")
    assert {name: list(last[name].to_dict().values()) for name in held} == {
        name: list(written.values())[-1:] for name, written in held.items()
    }
