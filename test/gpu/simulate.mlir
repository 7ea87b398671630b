// A kernel becomes a function for one thread, and each gpu op a call of the simulator.

// RUN: edge-opt %s --edge-simulate-gpu --split-input-file --verify-diagnostics | FileCheck %s --implicit-check-not=gpu.

// CHECK-LABEL: func.func @main
// CHECK: call @edge_simulate_alloc
// CHECK: call @edge_simulate_memcpy
// CHECK: call @edge_simulate_argument
// CHECK: constant @kernels.swap
// CHECK: call @edge_simulate_launch
// CHECK: call @edge_simulate_dealloc
// CHECK: func.func private @kernels.swap(%{{.*}}: !llvm.ptr, %[[LANE:.*]]: !llvm.ptr) {
// CHECK: call @edge_simulate_shuffle(%[[LANE]],
module attributes {gpu.container_module} {
  gpu.module @kernels {
    gpu.func @swap(%bytes: memref<?xi8>, %mask: i32) kernel {
      %width = arith.constant 32 : i32
      %thread = gpu.thread_id x
      %byte = memref.load %bytes[%thread] : memref<?xi8>
      %word = arith.extui %byte : i8 to i32
      %other, %valid = gpu.shuffle xor %word, %mask, %width : i32
      %swapped = arith.trunci %other : i32 to i8
      memref.store %swapped, %bytes[%thread] : memref<?xi8>
      gpu.return
    }
  }
  func.func @main(%host: memref<?xi8>, %mask: i32) {
    %one = arith.constant 1 : index
    %size = arith.constant 32 : index
    %bytes = gpu.alloc (%size) : memref<?xi8>
    gpu.memcpy %bytes, %host : memref<?xi8>, memref<?xi8>
    gpu.launch_func @kernels::@swap blocks in (%one, %one, %one) threads in (%size, %one, %one)
        args(%bytes : memref<?xi8>, %mask : i32)
    gpu.dealloc %bytes : memref<?xi8>
    return
  }
}

// -----

gpu.module @kernels {
  gpu.func @waits() kernel {
    // expected-error @below {{the simulator has no model of this gpu.barrier}}
    gpu.barrier
    gpu.return
  }
}
