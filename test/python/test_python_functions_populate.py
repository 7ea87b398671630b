"""Python functions as coordinate operators, against a loop that calls them."""

import math
from operator import itemgetter

import numpy as np
import pytest

import edge_mlir


@pytest.fixture(params=["reference", "cpu"])
def backend(request):
    return request.param


def top_two(fiber, coord, value):
    if len(fiber) < 2:
        return [coord], []
    worst, least = min(fiber, key=lambda entry: entry[1])
    if value > least:
        return {coord}, {worst}
    return (), ()


def appended(fiber, coord, value):
    writes, deletes = [], []
    for c, v in fiber:
        if v < value:
            deletes.append(c)
            if len(fiber) > 2:
                break
    if value % 3:
        writes.append((coord, value * 2))
    return writes, deletes


def comprehended(fiber, coord, value):
    if any(v == value for _, v in fiber):
        return [], []
    return [coord], [c for c, v in fiber if v > value and coord - c < 4]


def latest_record(fiber, coord, value):
    if not fiber:
        return [coord], []
    return ([coord], [fiber[0][0]]) if value > fiber[-1][1] else ([], [])


def running_sum(fiber, coord, value):
    return [(coord, value + sum(v for _, v in fiber))], [c for c, _ in fiber][:-1]


def searched(fiber, coord, value):
    worst, least, count = None, math.inf, 0
    for c, v in fiber:
        count += 1
        if v <= least:
            worst, least = c, v
    deletes = []
    if count >= 3 and worst is not None:
        deletes = [worst]
    return [coord], deletes


def replaced_in_a_loop(fiber, coord, value):
    deletes = [0]
    for position, (c, v) in enumerate(fiber):
        if v > value:
            deletes = [c]
        elif position % 2:
            deletes += [c]
    return [coord], deletes


def returns_from_a_loop(fiber, coord, value):
    for k in range(len(fiber)):
        if fiber[k][1] > value:
            return [coord], [fiber[k][0]]
    return [coord] if all(v != value for c, v in fiber) else [], []


def ranked(fiber, coord, value, keep=3):
    order = sorted([*fiber, (coord, value)], key=lambda entry: (-entry[1], entry[0]))
    kept = {c for c, _ in order[:keep]}
    return [coord] if coord in kept else [], [c for c, _ in fiber if c not in kept]


def _best(fiber, coord, value, count):
    if len(fiber) < count:
        return [coord], []
    worst = max(reversed(fiber), key=itemgetter(1))
    return ([coord], [worst[0]]) if value < worst[1] else ([], [])


def delegated(fiber, coord, value):
    return _best(fiber, coord, value, 2)


def as_a_dict(fiber, coord, value):
    held = dict(fiber)
    if len(set(held.values())) < 2:
        return {coord: value}, set()
    return {coord: held.get(coord - 1, 1)}, {min(held, key=held.get)}


def packed(fiber, coord, value):
    return [len(fiber)], []


OPERATORS = [
    *(top_two, appended, comprehended, latest_record, running_sum, searched, replaced_in_a_loop),
    *(returns_from_a_loop, ranked, delegated, as_a_dict, packed),
]
MATRIX = np.random.default_rng(5).integers(0, 7, (12, 9))
BY_ROW = "W_{s, d*} = G_{s, d} :: <<<_{d*} 1(f)"


def populated(operator, points):
    fiber = {}
    for coord, value in points:
        writes, deletes = operator(sorted(fiber.items()), coord, value)
        for deleted in deletes:
            fiber.pop(deleted, None)
        for write in writes.items() if isinstance(writes, dict) else writes:
            is_pair = isinstance(write, tuple) and type(write[0]) is type(coord)
            fiber.update([write if is_pair else (write, value)])
    return fiber


def run(einsums, functions, backend="reference"):
    names = [einsum.partition("_")[0] for einsum in einsums]
    declarations = [f"{name}^{{S, D}} -> integer" for name in ("G", *names)]
    text = "\n".join(["- Tensors", *declarations, "- Extended Einsum", *einsums])
    return edge_mlir.compile(text, functions=functions, backend=backend)(G=MATRIX)


def test_operators_do_what_python_does(backend):
    einsums = [f"W{k}_{{s, d*}} = G_{{s, d}} :: <<<_{{d*}} 1({f.__name__})" for k, f in enumerate(OPERATORS)]
    result = run(einsums, {operator.__name__: operator for operator in OPERATORS}, backend)
    for k, operator in enumerate(OPERATORS):
        expected = {
            (s, d): value
            for s, row in enumerate(MATRIX.tolist())
            for d, value in populated(operator, [point for point in enumerate(row) if point[1]]).items()
        }
        assert result[f"W{k}"].to_dict() == expected, operator


def test_several_mutable_ranks_have_tuple_coordinates(backend):
    def one_a_column(fiber, coord, value):
        row, column = coord
        rivals = [(r, c) for (r, c), v in fiber if c == column]
        return ([(coord, value + row)] if row % 2 else [(coord, 1)]), rivals

    result = run(["W_{s*, d*} = G_{s, d} :: <<<_{s*, d*} 1(f)"], {"f": one_a_column}, backend)
    points = [(point, int(value)) for point, value in np.ndenumerate(MATRIX) if value]
    assert result["W"].to_dict() == populated(one_a_column, points)


def test_compute_applies_to_what_is_written(backend):
    functions = {"first": lambda fiber, coord, value: ([] if fiber else [coord], []), "ten": lambda x: 10 * x}
    result = run(["W_{s, d*} = G_{s, d} :: <<<_{d*} ten(first)"], functions, backend)
    firsts = enumerate((MATRIX != 0).argmax(axis=1).tolist())
    assert result["W"].to_dict() == {point: 10 * MATRIX[point] for point in firsts}


def test_a_write_to_an_occupied_coordinate_is_an_error(backend):
    with pytest.raises(edge_mlir.EdgeError, match=r"occupied.* W"):
        run([BY_ROW], {"f": lambda fiber, coord, value: ([0], [])}, backend)


def one_list(fiber, coord, value):
    return [coord]


def aliased(fiber, coord, value):
    writes = deletes = []
    writes.append(coord)
    return writes, deletes


def read_while_growing(fiber, coord, value):
    deletes = []
    for c, _ in fiber:
        if len(deletes) < 2:
            deletes.append(c)
    return [coord], deletes


def writes_a_float(fiber, coord, value):
    return [coord / 2], []


@pytest.mark.parametrize(
    ("operator", "words"),
    [
        (one_list, r"must return \(writes, deletes\)"),
        (aliased, "another name"),
        (read_while_growing, "inside the loop that changes it"),
        (writes_a_float, "expected an integer"),
    ],
)
def test_refusals(operator, words):
    with pytest.raises(edge_mlir.EdgeError, match=rf"populate\.py:\d+:\d+: error: .*{words}"):
        run([BY_ROW], {"f": operator})
