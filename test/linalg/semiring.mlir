// A map and its reduce become one linalg.generic, which upstream's sparsifier takes.

// RUN: edge-opt %s --edge-to-linalg | FileCheck %s
// RUN: edge-opt %s --edge-to-linalg="dense=x" | FileCheck %s --check-prefix=DENSE
// RUN: edge-opt %s --edge-to-linalg="hypersparse" | FileCheck %s --check-prefix=HYPER
// RUN: edge-opt %s --edge-to-linalg | mlir-opt --sparsification-and-bufferization | FileCheck %s --check-prefix=LOOPS
// RUN: not edge-opt %s --edge-to-linalg="dense=y" 2>&1 | FileCheck %s --check-prefix=UNKNOWN

// CHECK: #[[CSR:.*]] = #sparse_tensor.encoding<{ map = (d0, d1) -> (d0 : dense, d1 : compressed) }>
// CHECK: @main(%[[A:.*]]: tensor<?x?xf64, #[[CSR]]> {edge.name = "A"
// CHECK: %[[INIT:.*]] = linalg.fill
// CHECK: linalg.generic {doc = "y", {{.*}} iterator_types = ["parallel", "reduction"]} ins(%[[A]],
// CHECK-SAME: outs(%[[INIT]] : tensor<?xf64>)
// CHECK: %[[SUM:.*]] = sparse_tensor.binary
// CHECK-NEXT: overlap = {
// CHECK: arith.addf
// CHECK: left = {
// CHECK-NEXT: }
// CHECK-NEXT: right = {
// CHECK-NEXT: }
// CHECK-NEXT: sparse_tensor.reduce %out, %[[SUM]]
// CHECK: arith.minimumf

// DENSE: tensor<?xf64> {edge.name = "x"
// HYPER: (d0 : compressed, d1 : compressed)
// LOOPS-NOT: linalg.generic
// LOOPS: scf.while
// UNKNOWN: error: dense names y, which is no input tensor

!matrix = !edge.tensor<?x?xf64, empty = inf>
!vector = !edge.tensor<?xf64, empty = inf>

func.func @main(%A: !matrix {edge.name = "A", edge.shape = ["M", "K"]},
                %x: !vector {edge.name = "x", edge.shape = ["K"]},
                %M: i64 {edge.name = "M", edge.size}, %K: i64 {edge.name = "K", edge.size})
    -> (!vector {edge.name = "y"}) {
  %sums = edge.map "y" intersect (m < %M, k < %K) ins(%A[m, k], %x[k]) : (!matrix, !vector) -> !matrix
  compute {
  ^bb0(%m: i64, %k: i64, %a: f64, %b: f64):
    %sum = edge.add %a, %b : f64
    edge.yield %sum : f64
  }
  %y = edge.reduce "y" union %sums[m, k] into [%M] keep [m] : !matrix -> !vector
  combine {
  ^bb0(%m: i64, %k: i64, %state: f64, %value: f64):
    %least = edge.min %state, %value : f64
    edge.yield %least : f64
  }
  return %y : !vector
}
