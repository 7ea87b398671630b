"""The user functions that random programs draw on."""

TEXT_FUNCTIONS = {
    "blend": "blend(a, b) -> a > b ? a - b : 2 * b",
    "larger": "larger(a, b) -> a > b or a != a ? a : b, identity = -inf, associative, commutative",
    "decay": "decay(a, b) -> a // 2 + b",
    "shrink": "shrink(x) -> x > 1 ? x - 1 : x",
    "positive": "positive(x) -> x > 0",
    "mirror": "mirror(x) -> 3 - x",
    "pair": "pair(a, b) -> (a, b)",
    "second": "second(t) -> t[1]",
}


def blend(a, b):
    if a > b:
        return a - b
    return 2 * b


def shrink(x):
    for _ in range(3):
        if x <= 1:
            break
        x = x // 2
    return x


def records(fiber, coord, value):
    return [coord] if all(value > v for _, v in fiber) else [], []


def lowest_two(fiber, coord, value):
    if len(fiber) < 2:
        return [coord], []
    worst = max(fiber, key=lambda entry: entry[1])
    return ([coord], [worst[0]]) if value < worst[1] else ([], [])


def displace(fiber, coord, value):
    deletes = []
    for c, v in fiber:
        if v == value:
            deletes.append(c)
    return [(coord, value)], deletes


PYTHON_FUNCTIONS = {
    **{function.__name__: function for function in (blend, shrink, records, lowest_two, displace)},
    "positive": lambda x: x > 0,
    "mirror": lambda x: 3 - x,
    "pair": lambda a, b: (a, b),
}
