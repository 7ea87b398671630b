"""What the lowering needs of planned IR. The planner meets it; IR written by hand is checked."""

from mlir import ir

from edge_dialect import I64, CompileError, ScalarType, TensorType, ops
from edge_passes import expr
from edge_passes.formats import FORMATS, format_of
from edge_passes.formats.compressed import PATTERN, SHORT_POSITIONS, VALUE_TYPES, Fibers, widens
from edge_passes.formats.heap import NEAR_FAR
from edge_passes.kernel import Kernel, updates
from edge_passes.rewriting import users, walk
from edge_passes.shapes import has_shape, shape_of
from edge_runtime.abi import MAX_MEMBERS, MAX_RANKS


def why_unfit(type: TensorType) -> str:
    """Why a tensor cannot be stored in its format, or nothing."""
    if type.format is None:
        return "has no format; run --edge-assign-formats first"
    name, *traits = type.format.split(":")
    if name not in FORMATS:
        return f"has the unknown format {name}; the formats are {', '.join(FORMATS)}"
    if type.rank > MAX_RANKS or len(type.element.members) > MAX_MEMBERS:
        return f"is past the limits of {MAX_RANKS} ranks and {MAX_MEMBERS} members"
    ranks = {"scalar": (0, 0), "bitmap": (1, 1), "heap": (1, 1), "rows": (2, MAX_RANKS)}.get(name, (1, MAX_RANKS))
    if not ranks[0] <= type.rank <= ranks[1]:
        return f"has {type.rank} ranks, which the format {name} cannot hold"
    if name == "heap" and (type.element, type.empty) != (I64, I64.highest):
        return "is a heap, which holds keys of i64 whose empty value is inf"
    return "" if _allowed_traits(name, type.element).issuperset(traits) else f"cannot have the format {type.format}"


def _allowed_traits(format: str, element: ScalarType) -> set[str]:
    if not issubclass(FORMATS[format], Fibers):
        return {NEAR_FAR} if format == "heap" else set()
    narrower = [name for name, stored in VALUE_TYPES.items() if widens(stored, element)]
    return {SHORT_POSITIONS, *narrower, *([PATTERN] if element.kind in ("int", "uint", "float") else [])}


def why_unwritable(kernel: Kernel) -> str:
    """Why a kernel cannot write its result's format, or nothing."""
    format = format_of(kernel.type)
    if kernel.base is not None:
        fits = TensorType.from_mlir(kernel.base.type) == kernel.type and has_shape(kernel.base, kernel.shape)
        heap_update = format.name == "heap" and kernel.combine is None and not kernel.changed
        if not fits or not (format.name == "bitmap" or heap_update) or kernel.count is not None:
            return "can update only a bitmap or a heap of its own type and shape"
    if kernel.changed and (kernel.changed.format, kernel.changed.empty) != ("bitmap", False):
        return "can mark changes only in a bitmap whose empty value is false"
    if kernel.base is None and format.name == "heap":
        return "can only update a heap"
    if kernel.count is not None and not (kernel.has_plain_output and len(kernel.variables) == kernel.type.rank):
        return "is a populate, whose coordinates must be its rank variables"
    if kernel.keys and kernel.count != 1 and not isinstance(format, Fibers):
        return "keeps several points of a fiber by their keys, which needs a compressed format"
    if kernel.combine is not None and any(node.op == "outer" for node in expr.nodes(kernel.combine)):
        return "has a fold that uses values from outside it"
    return ""


def _why_unlowerable(op: ir.OpView) -> str:
    def name_of(value: ir.Value) -> str:
        return format_of(TensorType.from_mlir(value.type)).name

    if isinstance(op, ops.KernelOp):
        kernel = Kernel.of(op)
        reads_heap = any(name_of(read.tensor) == "heap" for read in expr.reads(*kernel.roots))
        return "cannot read a heap" if reads_heap else why_unwritable(kernel)
    if isinstance(op, ops.PopulateOp | ops.AppendOp) and name_of(op.result) not in ("rows", "fibers"):
        return "needs a compressed result"
    if isinstance(op, ops.PopulateOp) and (not len(op.body.blocks) or any(size is None for size in shape_of(op.input))):
        return "must be custom and have an input of known shape; run --edge-form-kernels first"
    if isinstance(op, ops.LeastOp) and (name_of(op.keys), name_of(op.result)) != ("heap", "bitmap"):
        return "takes a heap to a bitmap"
    if isinstance(op, ops.ConvertOp) and name_of(op.input) in ("heap", "scalar"):
        return "cannot take a heap or a scalar"
    return ""


def check_planned(module: ir.Module) -> None:
    everything = list(walk(module))
    for op in everything:
        arguments = [argument for region in op.regions for block in region.blocks for argument in block.arguments]
        for value in (*op.results, *arguments):
            if TensorType.matches(value.type):
                _check_tensor(value, op)
    for op in everything:
        if reason := _why_unlowerable(op):
            raise CompileError(op.location, f"{op.operation.name} {reason}")


def _check_tensor(value: ir.Value, op: ir.OpView) -> None:
    type = TensorType.from_mlir(value.type)
    reason = why_unfit(type)
    if (
        not reason
        and isinstance(format_of(type), Fibers)
        and format_of(type).traits
        and (op.operation.name != "func.func" or not is_only_read(value))
    ):
        reason = "has the traits of a caller's arrays, so it must be an argument that only kernels read"
    if reason:
        raise CompileError(op.location, f"a tensor of {op.operation.name} {reason}")


def is_only_read(tensor: ir.Value) -> bool:
    readers = (ops.KernelOp, ops.ReadOp, ops.OccupancyOp, ops.DimOp)
    return all(isinstance(user, readers) and not updates(user, tensor) for user in users(tensor))
