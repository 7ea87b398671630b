from __future__ import annotations

import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from mlir import ir
from mlir.dialects import gpu, llvm

from edge_dialect import CompileError, EdgeError
from edge_passes.base import Pass, run_steps
from edge_passes.define_accessors import DefineAccessors
from edge_passes.emit.builder import number
from edge_passes.rewriting import replace_op, walk

# For each architecture, a version of PTX that knows it. The NVPTX back end aborts on any that does not.
ARCHITECTURES = {
    **dict.fromkeys(["sm_70", "sm_75", "sm_80", "sm_86", "sm_87", "sm_89", "sm_90"], 80),
    "sm_100": 86,
    "sm_120": 87,
}
# Upstream calls libdevice for these too, though each is one instruction.
_INTRINSICS = {
    "math.absf": "fabs",
    **{f"math.{name}": name for name in ("ceil", "copysign", "floor", "sqrt", "trunc")},
}

_TO_NVVM = "arith-expand,convert-scf-to-cf,convert-gpu-to-nvvm,convert-math-to-llvm,reconcile-unrealized-casts"


@dataclass(frozen=True)
class GpuToPtx(Pass):
    """Lowers each `gpu.module` through NVVM to a `gpu.binary` of PTX for the architecture `arch`.

    Only kernels that use a power, a float remainder or a transcendental function need NVIDIA's libdevice,
    which is linked into the PTX. It is looked for under `CUDA_HOME`, in the `cuda` extra and in a toolkit.
    """

    name = "edge-gpu-to-ptx"
    arch: str = "sm_80"

    def run(self, module: ir.Module) -> None:
        check_architecture(self.arch)
        for op in _device_ops(module):
            if op.operation.name == "gpu.func":
                # Otherwise ptxas spills a few registers, to fit one more block on a multiprocessor.
                op.attributes["nvvm.minctasm"] = number(1, 32)
            elif op.operation.name in _INTRINSICS:
                with ir.InsertionPoint(op), op.location:
                    name = f"llvm.{_INTRINSICS[op.operation.name]}"
                    call = llvm.CallIntrinsicOp(op.result.type, name, list(op.operands), [], [])
                replace_op(op, [call.operation.result])
        run_steps([DefineAccessors(), f"gpu.module({_TO_NVVM})"], module)
        options = f"chip={self.arch} features=+ptx{ARCHITECTURES[self.arch]} O=3"
        for op in _device_ops(module):
            if op.operation.name == "llvm.call" and (callee := str(op.callee)).startswith("@__nv_"):
                if (library := find_libdevice()) is None:
                    raise CompileError(
                        op.location,
                        f"{callee.removeprefix('@__nv_')} on a GPU needs NVIDIA's libdevice; "
                        "install edge-mlir[cuda], or set CUDA_HOME",
                    )
                options += f' l="{library}"'
                break
        run_steps([f"nvvm-attach-target{{{options}}}", "gpu-module-to-binary{format=isa}"], module)


def check_architecture(name: str) -> None:
    if name not in ARCHITECTURES:
        raise EdgeError(f"there is no GPU architecture {name!r}; they are {', '.join(ARCHITECTURES)}")


def _device_ops(module: ir.Module) -> list[ir.OpView]:
    return [op for kernels in module.body if kernels.operation.name == "gpu.module" for op in walk(kernels)]


def find_libdevice() -> Path | None:
    roots = [Path(root) for name in ("CUDA_HOME", "CUDA_PATH") if (root := os.environ.get(name))]
    roots += [Path(folder, "nvidia", "cuda_nvcc") for folder in sys.path if folder]
    if compiler := shutil.which("nvcc"):
        roots.append(Path(compiler).resolve().parents[1])
    roots += sorted(Path("/usr/local").glob("cuda*"))
    candidates = (root / "nvvm" / "libdevice" / "libdevice.10.bc" for root in roots)
    return next(filter(Path.is_file, candidates), None)


def ptx_of(module: ir.Module) -> str:
    """The text in a module's binaries."""
    binaries = [op for op in module.body if op.operation.name == "gpu.binary"]
    objects = (gpu.ObjectAttr(attribute) for binary in binaries for attribute in binary.attributes["objects"])
    return "".join(found.object.decode().rstrip("\0") for found in objects)
