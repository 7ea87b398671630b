"""Which Einsums went into a kernel, and what the program calls each tensor, after any rewrites.

A rewrite that merges two kernels fuses their locations. The first part stays the kernel's own place, and each
further one is `loc("HOW"("LABEL"(place)))`.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from enum import StrEnum

from mlir import ir

from edge_dialect import TensorType, ops
from edge_passes.cascades import carried_as, carried_values
from edge_passes.expr import Site
from edge_passes.kernel import Kernel, defining_kernel
from edge_passes.lifting import location_of, site_of
from edge_passes.rewriting import walk
from edge_passes.signature import entry_function, read_signature


class How(StrEnum):
    # The kernel does the other Einsum's work where it would have read its result.
    FUSED = "fused"
    # It tests the other's mask, which goes on to read its result.
    MASKED = "masked"
    # Its result is the other's too.
    COPIED = "copied"
    # It folds into the vector that the other would have improved.
    RELAXED = "relaxed"
    # These name the kernel's own Einsum: it runs inside a cascade, on changed points, or on columns.
    ACCUMULATED = "accumulated"
    NARROWED = "narrowed"
    ONE_HOT = "one-hot"


_MERGED = (How.FUSED, How.COPIED, How.RELAXED)


@dataclass(frozen=True)
class Origin:
    how: How
    site: Site


def origins_of(location: ir.Location) -> list[Origin]:
    parts = location.locations[1:] if location.is_a_fused() else []
    return [
        Origin(How(part.name_str), site_of(part.child_loc, ""))
        for part in parts
        if part.is_a_name() and part.name_str in tuple(How)
    ]


def _fused(location: ir.Location, label: str, origins: list[Origin]) -> ir.Location:
    # An unknown place would be dropped from the front, and a named one is not.
    is_known = location.is_a_fused() or location.is_a_file() or location.is_a_name()
    notes = [ir.Location.name(origin.how.value, location_of(origin.site)) for origin in origins]
    return ir.Location.fused([location if is_known else ir.Location.name(label), *notes])


def noting(kernel: Kernel, how: How, other: Kernel | None = None) -> Kernel:
    """The kernel with a note of a rewrite, or of the other kernel that it has taken in."""
    return replace(kernel, location=_fused(kernel.location, kernel.label, _taken_in(how, other or kernel)))


def note_copy(copy: Kernel, tensor: ir.Value) -> None:
    """Records on a tensor's kernel, if it has one, that the tensor stands for this copy's result."""
    if op := defining_kernel(tensor):
        op.operation.location = _fused(op.location, op.label.value, _taken_in(How.COPIED, copy))


def _taken_in(how: How, other: Kernel) -> list[Origin]:
    inherited = [] if how == How.MASKED else origins_of(other.location)
    if how == How.FUSED:
        inherited = [Origin(How.FUSED, origin.site) for origin in inherited if origin.how in _MERGED]
    return [Origin(how, other.site), *inherited]


def is_helper(op: ir.OpView) -> bool:
    """Whether a rewrite has added this kernel beside the one whose label and place it borrows."""
    return str(op.label.value).endswith(")")


def absorbed_sites(location: ir.Location) -> list[Site]:
    """Where the steps stand whose work a kernel has taken in, those of its own Einsum too."""
    return [origin.site for origin in origins_of(location) if origin.how in _MERGED]


def absorbed_by(op: ir.OpView) -> list[Site]:
    """The other Einsums whose work this one does."""
    return [site for site in absorbed_sites(op.location) if site.label != op.label.value and not is_helper(op)]


def loop_nests(module: ir.Module | ir.OpView) -> dict[str, ir.OpView]:
    """Kernels and custom populates by label. Those that share one are numbered, as `T#1` and `T#2`."""
    found = [op for op in walk(module) if isinstance(op, ops.KernelOp | ops.PopulateOp)]
    total, seen = Counter(op.label.value for op in found), Counter[str]()
    named = {}
    for op in found:
        seen[label := op.label.value] += 1
        named[f"{label}#{seen[label]}" if total[label] > 1 else label] = op
    return named


class Names:
    """What the program calls the values of its function."""

    def __init__(self, module: ir.Module) -> None:
        arguments = entry_function(module).regions[0].blocks[0].arguments
        self._inputs = {
            argument: f"|{input.name}|" if input.kind == "size" else input.name
            for argument, input in zip(arguments, read_signature(module).inputs, strict=True)
        }

    def of(self, value: ir.Value, _seen: tuple[ir.Value, ...] = ()) -> str:
        """Nothing for a value that has no name."""
        if value in self._inputs or value in _seen:
            return self._inputs.get(value, "")

        def name(other: ir.Value) -> str:
            return self.of(other, (*_seen, value))

        owner, carried = value.owner, carried_as(value)
        cascade = owner.owner if isinstance(owner, ir.Block) else owner
        if isinstance(cascade, ops.CascadeOp):
            carried = carried or next((c for c in carried_values(cascade) if c.final == value), None)
            return name(carried.next) or name(carried.initial) if carried else str(cascade.label.value)
        if isinstance(owner, ops.KernelOp | ops.PopulateOp):
            written = _written_by(owner)
            return written if value == owner.results[0] else f"{written} (change marks)"
        if isinstance(owner, ops.AppendOp):
            return f"{name(owner.slice).removesuffix(' (history)')} (history)"
        if isinstance(owner, ops.LeastOp):
            return f"{name(owner.operands[0]).removesuffix(' (heap)')} (candidates)"
        if isinstance(owner, ops.ConvertOp | ops.ReadOp):
            return name(owner.operands[0])
        return ""


def _written_by(op: ir.OpView) -> str:
    """A kernel that has taken over a later Einsum's mask or update writes that Einsum's tensor."""
    origins, label = origins_of(op.location), str(op.label.value)
    masks = {origin.site.label for origin in origins if origin.how == How.MASKED}
    later = [
        origin.site.label
        for origin in origins
        if origin.how == How.RELAXED or (origin.how == How.COPIED and origin.site.label in masks)
    ]
    if not is_helper(op) and any(origin.how == How.ONE_HOT for origin in origins):
        return f"{later[-1] if later else label} (columns)"
    if not later or label.endswith(" (heap)"):
        return label
    return later[-1] + (label[label.rfind(" (") :] if is_helper(op) else "")


def tensors_by_name(module: ir.Module) -> dict[str, list[ir.Value]]:
    """The values that hold each tensor, without an Einsum's partial results of another rank."""
    function, names = entry_function(module), Names(module)
    values = list(function.regions[0].blocks[0].arguments)
    for op in walk(function):
        if isinstance(op, ops.CascadeOp):
            values += [carried.current for carried in carried_values(op)]
        elif isinstance(op, ops.KernelOp | ops.PopulateOp | ops.AppendOp):
            values.append(op.results[0])
    found: dict[str, list[ir.Value]] = {}
    for value in values:
        if TensorType.matches(value.type) and (name := names.of(value)):
            found.setdefault(name, []).append(value)

    def rank(value: ir.Value) -> int:
        return TensorType.from_mlir(value.type).rank

    return {name: [v for v in held if rank(v) == rank(held[-1])] for name, held in found.items()}
