"""The order of the passes, stage by stage."""

from collections.abc import Callable
from dataclasses import replace

from edge_passes.accumulate_history import AccumulateHistory
from edge_passes.apply_schedule import ApplySchedule
from edge_passes.assign_formats import AssignFormats
from edge_passes.assume_numbers import AssumeNumbers
from edge_passes.base import Pass, Step
from edge_passes.clean_cascades import CleanCascades
from edge_passes.define_accessors import DefineAccessors
from edge_passes.edge_to_sparse import EdgeToSparse
from edge_passes.flatten_reduces import FlattenReduces
from edge_passes.form_kernels import FormKernels
from edge_passes.fuse import Fuse
from edge_passes.gpu.edge_to_gpu import EdgeToGpu
from edge_passes.gpu.gpu_to_ptx import GpuToPtx
from edge_passes.gpu.placement import PlaceKernels
from edge_passes.gpu.simulate import SimulateGpu
from edge_passes.index_heap import IndexHeap
from edge_passes.one_hot import OneHot
from edge_passes.options import PipelineOptions
from edge_passes.parallel_to_openmp import ParallelToOpenMP
from edge_passes.plan_loops import PlanLoops
from edge_passes.push_masks import PushMasks
from edge_passes.relax_changed import RelaxChanged
from edge_passes.relax_in_place import RelaxInPlace
from edge_passes.schedule_stores import ScheduleStores
from edge_passes.sparse_to_scf import SparseToScf
from edge_passes.uniform_values import UniformValues
from edge_passes.update_in_place import UpdateInPlace
from edge_passes.upstream import EdgeToLinalg

# Every pass that `edge-opt` offers.
PASSES: list[type[Pass]] = [
    FormKernels,
    ScheduleStores,
    CleanCascades,
    Fuse,
    OneHot,
    FlattenReduces,
    PushMasks,
    AssumeNumbers,
    AccumulateHistory,
    UniformValues,
    RelaxInPlace,
    RelaxChanged,
    UpdateInPlace,
    IndexHeap,
    ApplySchedule,
    AssignFormats,
    PlanLoops,
    EdgeToSparse,
    SparseToScf,
    DefineAccessors,
    ParallelToOpenMP,
    EdgeToLinalg,
    PlaceKernels,
    EdgeToGpu,
    SimulateGpu,
    GpuToPtx,
]

UPSTREAM_TO_LLVM = ",".join(
    [
        "arith-expand",
        "convert-math-to-llvm{approximate-log1p=false}",
        "convert-math-to-libm",
        "convert-scf-to-cf",
        "finalize-memref-to-llvm",
        "convert-arith-to-llvm",
        "convert-func-to-llvm",
        "convert-cf-to-llvm",
        "convert-openmp-to-llvm",
        "reconcile-unrealized-casts",
    ]
)


def optimise(options: PipelineOptions) -> list[Step]:
    """From Einsums to rewritten kernels, with no formats or loop orders yet."""
    switched: list[tuple[str, Step]] = [
        ("", FormKernels()),
        ("", CleanCascades(hoist=False)),
        ("fuse", Fuse(options.hypersparse)),
        ("one-hot", OneHot()),
        ("flatten-reduces", FlattenReduces()),
        # Those two leave pointwise kernels behind.
        ("fuse", Fuse(options.hypersparse)),
        ("push-masks", PushMasks()),
    ]
    # These update vectors in place, which only a bitmap allows.
    if not options.hypersparse:
        switched += [
            ("assume-numbers", AssumeNumbers()),
            ("accumulate-history", AccumulateHistory()),
            ("", CleanCascades(options.enabled("hoist"))),
            ("uniform-values", UniformValues()),
            ("relax-in-place", RelaxInPlace()),
            ("relax-changed", RelaxChanged()),
            ("update-in-place", UpdateInPlace()),
            ("heap", IndexHeap() if options.enabled("sleeping-heap") else IndexHeap(patience=0)),
        ]
    if options.schedule:
        switched.insert(1, ("", ScheduleStores(options.schedule)))
        switched.append(("", ApplySchedule(options.schedule, options.hypersparse)))
    return [step for switch, step in switched if options.enabled(switch)]


def plan(options: PipelineOptions) -> list[Step]:
    """From rewritten kernels to the planned stage."""
    on = options.enabled
    return [
        AssignFormats(
            options.hypersparse,
            on("dense-results"),
            options.inputs if on("input-traits") else (),
            options.schedule,
        ),
        PlanLoops(on("directions"), on("early-exit"), on("marks"), on("threads"), on("defer-writes"), on("pad-rows")),
    ]


def to_planned(options: PipelineOptions) -> list[Step]:
    return [*optimise(options), *plan(options)]


def lower(options: PipelineOptions, stage: str = "llvm") -> list[Step]:
    """From the planned stage to a later one."""
    on = options.enabled
    steps: dict[str, list[Step]] = {
        "sparse": [EdgeToSparse(on("elide-checks"), on("serial-cutoff"), on("sweep"), options.profile), "cse"],
        "scf": [SparseToScf()],
        "llvm": [DefineAccessors(), ParallelToOpenMP(), UPSTREAM_TO_LLVM],
    }
    return [step for name in list(steps)[: list(steps).index(stage) + 1] for step in steps[name]]


def to_placed(options: PipelineOptions) -> list[Step]:
    """The planned stage for a GPU. What is disabled serves one thread, where a device tests all points at once."""
    disabled = (*options.disable, "heap", "marks", "defer-writes", "pad-rows")
    return [*to_planned(replace(options, disable=disabled)), PlaceKernels()]


def lower_for_gpu(options: PipelineOptions) -> list[Step]:
    """From the planned stage to the gpu stage."""
    return [EdgeToGpu(options.enabled("elide-checks")), "cse,symbol-dce", SparseToScf()]


def lower_for_simulator(options: PipelineOptions) -> list[Step]:
    return [*lower_for_gpu(options), SimulateGpu(), DefineAccessors(), ParallelToOpenMP(), UPSTREAM_TO_LLVM]


def lower_for_cuda(options: PipelineOptions) -> list[Step]:
    """From the planned stage to the ptx stage: the kernels' PTX, and host code that calls MLIR's CUDA wrappers."""
    # Upstream's wrappers take a stream, so it lowers only the asynchronous forms of the host's gpu ops.
    host = UPSTREAM_TO_LLVM.replace("finalize-memref-to-llvm", "gpu-to-llvm")
    device = [*lower_for_gpu(options), GpuToPtx(options.gpu_arch)]
    return [*device, "func.func(gpu-async-region)", ParallelToOpenMP(), host]


# From the edge stage to each later one. `edge-opt` offers them as `--edge-pipeline-STAGE`.
PIPELINES: dict[str, Callable[[PipelineOptions], list[Step]]] = {
    "planned": to_planned,
    "sparse": lambda options: [*to_planned(options), *lower(options, "sparse")],
    "scf": lambda options: [*to_planned(options), *lower(options, "scf")],
    "llvm": lambda options: [*to_planned(options), *lower(options, "llvm")],
    "gpu": lambda options: [*to_placed(options), *lower_for_gpu(options)],
    "ptx": lambda options: [*to_placed(options), *lower_for_cuda(options)],
}
