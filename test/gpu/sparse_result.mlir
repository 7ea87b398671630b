// A sparse result is counted, scanned and filled. Collisions and a top-k then thin its rows.

// RUN: python -m edge_mlir compile %examples/spgemm.edge --emit gpu | FileCheck %s
// RUN: python -m edge_mlir compile %examples/top_k.edge --emit gpu | FileCheck %s

// CHECK-LABEL: func.func private @edge_host_program
// CHECK: gpu.launch_func @edge_kernels::@einsum_{{.*}}_count_0
// CHECK: %[[TOTAL:.*]] = {{.*}}call @edge_scan
// CHECK-NEXT: call @edge_device_reserve({{.*}}, %[[TOTAL]])
// CHECK: gpu.launch_func @edge_kernels::@einsum_{{.*}}_fill_0
// CHECK: gpu.launch_func @edge_kernels::@einsum_{{.*}}_thin_rows_0
// CHECK: call @edge_scan
// CHECK: gpu.launch_func @edge_kernels::@einsum_copy_rows_0
