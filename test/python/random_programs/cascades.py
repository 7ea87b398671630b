"""Cascades of random Einsums, which a counter stops if nothing else does."""

from random_programs.einsums import Einsum


def _carried(draft, generations):
    sizes = [draft.pick(*draft.sizes) for _ in range(draft.weighted({0: 1, 1: 6, 2: 3}))]
    type = draft.pick("integer", "integer", "Boolean", "float", "uint16")
    return draft.declare(sizes, type, generations=generations)


def _stop(draft, tensor, outer, counter):
    new, old = tensor.at(*outer, f"{counter}+1"), tensor.at(*outer, counter)
    early = draft.pick("", "", f" or ||{new}|| == 0", f" or {new} == {old}", f" or ||{old}|| > 3")
    draft.write(f"<>_{counter} : {counter} >= {draft.scalar(draft.pick(0, 1, 2, 2, 3))}{early}")


def _generation(draft, readable, carried, outer, counter):
    """Some Einsums that live for one generation, and then the next generation of the carried tensors."""
    readable = [*readable, *((tensor, (*outer, counter)) for tensor in carried)]
    for _ in range(draft.pick(0, 1, 1, 2)):
        passing = _carried(draft, "IJ"[: len(outer) + 1])
        Einsum(draft, readable, passing, (*outer, counter)).write()
        readable.append((passing, (*outer, counter)))
    for tensor in carried:
        following = (*outer, f"{counter}+1")
        if len(readable) > 1 and draft.chance(0.3):
            change = draft.declare(tensor.sizes, tensor.type, generations="IJ"[: len(outer) + 1])
            Einsum(draft, readable, change, (*outer, counter)).write()
            ranks = "ab"[: len(tensor.sizes)]
            old, delta = (each.at(*outer, counter, *ranks) for each in (tensor, change))
            operator = draft.pick("<<", *(["OR"] if tensor.type == "Boolean" else ["+", "min", "max"]))
            draft.write(f"{tensor.at(*following, *ranks)} = {old} . {delta} :: /\\ {operator}(∪)")
        else:
            Einsum(draft, readable, tensor, following).write()
        readable.append((tensor, following))


def _start(draft, count):
    carried = [_carried(draft, "I") for _ in range(count)]
    for tensor in carried:
        Einsum(draft, [], tensor, ("0",), "Initialization").write()
        draft.results.append(tensor.name)
        draft.generational.append(tensor.name)
    return carried


def _afterwards(draft, tensor):
    """Nothing, or an Einsum that reads the last generation, the first, or all of them."""
    generation = draft.pick(None, None, "I", "I", "0", "i")
    if generation == "i":
        total, ranks = draft.declare(tensor.sizes, "float"), "ab"[: len(tensor.sizes)]
        action = draft.pick("+", "min", "max", "-") + draft.pick("(∪)", "(∪)", "(∩)", "(1)")
        draft.write(f"{total.at(*ranks)} = {tensor.at('i', *ranks)} :: \\/ {action}")
        draft.results.append(total.name)
    elif generation:
        draft.results.append(Einsum(draft, [(tensor, (generation,))]).write(is_last=True).name)


def counted(draft):
    carried = _start(draft, draft.pick(1, 1, 2))
    earlier = [(carried[0], (generation,)) for generation in ("0", "i-1") if draft.chance(0.25)]
    _generation(draft, earlier, carried, (), "i")
    _stop(draft, carried[-1], (), "i")
    _afterwards(draft, carried[-1])


def nested(draft):
    (outer,) = _start(draft, 1)
    inner = _carried(draft, "IJ")
    Einsum(draft, [(outer, ("i",))], inner, ("i", "0")).write()
    _generation(draft, [(outer, ("i",))], [inner], ("i",), "j")
    _stop(draft, inner, ("i",), "j")
    Einsum(draft, [(outer, ("i",)), (inner, ("i", "J"))], outer, ("i+1",)).write()
    _stop(draft, outer, (), "i")
    _afterwards(draft, outer)
