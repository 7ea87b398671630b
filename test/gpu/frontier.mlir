// In each generation the device compacts the frontier, and no tensor comes back until the cascade has ended.

// RUN: python -m edge_mlir compile %examples/bfs.edge | edge-opt --edge-pipeline-gpu | FileCheck %s

// CHECK-LABEL: func.func private @edge_host_program
// CHECK: scf.while
// CHECK-NOT: @edge_to_host
// CHECK-NOT: @edge_device_unwrap
// CHECK: gpu.launch_func @edge_kernels::@einsum_T_s_d_compact_0
// CHECK: call @edge_device_read
// CHECK: gpu.launch_func @edge_kernels::@einsum_T_s_d_0
// CHECK-NOT: @edge_to_host
// CHECK-NOT: @edge_device_unwrap
// CHECK: call @edge_device_check
// CHECK-NEXT: arith.addi
// CHECK: scf.yield
// CHECK: call @edge_device_unwrap
