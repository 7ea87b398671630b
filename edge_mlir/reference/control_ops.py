"""Cascades, branches, loops, calls and assertions."""

from __future__ import annotations

from mlir import ir

from edge_mlir.reference.fault import Fault
from edge_mlir.reference.translator import OPTIONS, Frame, Rule, Step, Translator


def _cascade(translator: Translator, op: ir.OpView) -> Step:
    results, body = translator.span(op.results), translator.block(op.body)
    bounds, inits = translator.getter([op.start, op.step]), translator.getter(op.inits)
    skip = translator.getter([] if op.skip is None else [op.skip])
    label, location = op.label.value, op.location

    def step(frame: Frame) -> None:
        counter, stride = bounds(frame)
        carried, stop = list(inits(frame)), any(skip(frame))
        limit, generations = frame[OPTIONS].max_generations, 0
        while not stop:
            if generations == limit:
                cause = f"the cascade over {label} did not stop within {limit} generations (max_generations)"
                raise Fault(cause).at(location)
            stop, *carried = body(frame, (counter, *carried))
            counter += stride
            generations += 1
        frame[results] = counter, *carried

    return step


def _if(translator: Translator, op: ir.OpView) -> Step:
    results, condition = translator.span(op.results), translator.slot(op.operands[0])
    then, otherwise = map(translator.optional_block, op.regions)

    def step(frame: Frame) -> None:
        if branch := then if frame[condition] else otherwise:
            frame[results] = branch(frame, ())

    return step


def _for(translator: Translator, op: ir.OpView) -> Step:
    if "unsignedCmp" in op.attributes:
        raise ValueError("the bounds of a loop must be signed")
    results, operands = translator.span(op.results), translator.getter(op.operands)
    body, location = translator.block(op.regions[0]), op.location

    def step(frame: Frame) -> None:
        start, stop, stride, *carried = operands(frame)
        if stride <= 0:
            raise Fault(f"a loop's step must be positive, not {stride}").at(location)
        for counter in range(start, stop, stride):
            carried[:] = body(frame, (counter, *carried))
        frame[results] = carried

    return step


def _while(translator: Translator, op: ir.OpView) -> Step:
    results, inits = translator.span(op.results), translator.getter(op.operands)
    before, after = map(translator.block, op.regions)

    def step(frame: Frame) -> None:
        proceed, *values = before(frame, inits(frame))
        while proceed:
            proceed, *values = before(frame, after(frame, values))
        frame[results] = values

    return step


def _call(translator: Translator, op: ir.OpView) -> Step:
    results, arguments = translator.span(op.results), translator.getter(op.operands)
    callee = translator.callee(op.attributes["callee"].value, op.location)

    def step(frame: Frame) -> None:
        frame[results] = callee(frame[OPTIONS], arguments(frame))

    return step


def _assert(translator: Translator, op: ir.OpView) -> Step:
    operands, message, location = translator.getter(op.operands), op.message.value, op.location

    def step(frame: Frame) -> None:
        holds, *values = operands(frame)
        if not holds:
            raise Fault(message.replace("%", "%%").replace("{}", "%d") % tuple(values)).at(location)

    return step


RULES: dict[str, Rule] = {
    "edge.assert": _assert,
    "edge.cascade": _cascade,
    "func.call": _call,
    "scf.for": _for,
    "scf.if": _if,
    "scf.while": _while,
}
