// Kernels become PTX, and the host's gpu ops become calls of MLIR's CUDA wrappers.

// RUN: python -m edge_mlir compile %examples/spmv.edge --emit ptx --gpu-arch sm_90 | FileCheck %s --check-prefix=PTX
// RUN: python -m edge_mlir compile %examples/spmv.edge | edge-opt --edge-pipeline-ptx | FileCheck %s --check-prefix=HOST
// RUN: edge-opt %s --edge-gpu-to-ptx="arch=sm_75" | FileCheck %s
// RUN: not edge-opt %s --edge-gpu-to-ptx="arch=sm_1" 2>&1 | FileCheck %s --check-prefix=UNKNOWN

// PTX: .target sm_90
// PTX: .visible .entry einsum_Y_m_k_0(
// PTX: shfl.sync.bfly.b32

// HOST: gpu.binary @edge_kernels
// HOST: llvm.call @mgpuMemAlloc
// HOST: llvm.call @mgpuMemcpy

// UNKNOWN: there is no GPU architecture 'sm_1'

// CHECK: gpu.binary @kernels {{.*}}chip = "sm_75"{{.*}}.entry root({{.*}}sqrt.rn.f64
gpu.module @kernels {
  gpu.func @root(%values: memref<?xf64>) kernel {
    %thread = gpu.thread_id x
    %value = memref.load %values[%thread] : memref<?xf64>
    %root = math.sqrt %value : f64
    memref.store %root, %values[%thread] : memref<?xf64>
    gpu.return
  }
}
