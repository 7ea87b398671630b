// A kernel's code keeps its Einsum's location to the last stage, and a run-time error names the op that fails.

// RUN: edge-opt %s --edge-pipeline-llvm --mlir-print-debuginfo | FileCheck %s

!vector = !edge.tensor<?xi64, empty = 0>

// CHECK: #[[EINSUM:loc[0-9]*]] = loc("{{.*}}locations.mlir":[[@LINE+4]]:8)
// CHECK: llvm.mlir.global {{.*}}locations.mlir:[[@LINE+5]]:15: error: {} in Z
// CHECK: llvm.call @einsum_Z{{.*}} loc(#[[EINSUM]])
func.func @main(%A: !vector {edge.name = "A"}, %N: i64 {edge.name = "N", edge.size}) -> (!vector {edge.name = "Z"}) {
  %Z = edge.map "Z" intersect (m < %N) ins(%A[m]) : (!vector) -> !vector compute {
  ^bb0(%m: i64, %a: i64):
    %square = edge.mul %a, %a : i64
    edge.yield %square : i64
  }
  return %Z : !vector
}
