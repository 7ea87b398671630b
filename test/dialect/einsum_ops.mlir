// The three actions of an Einsum print as they are written.

// RUN: edge-opt %s | edge-opt | FileCheck %s
// RUN: edge-opt %s --mlir-print-op-generic | edge-opt | FileCheck %s

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>

// CHECK-LABEL: @map
func.func @map(%A: !matrix, %x: !vector, %n: i64) {
  // CHECK: edge.map "Z" xor (m < %arg2, "k 1" < %arg2) ins(%arg0["k 1", m], %arg1[m])
  // CHECK-SAME: where {
  // CHECK-NEXT: ^bb0(%m: i64, %k_1: i64):
  // CHECK: } compute {
  // CHECK-NEXT: ^bb0(%m: i64, %k_1: i64, %[[A:.*]]: i64, %{{.*}}: i64):
  // CHECK-NEXT: edge.yield %[[A]] : i64
  %0 = edge.map "Z" xor (m < %n, "k 1" < %n) ins(%A["k 1", m], %x[m]) : (!matrix, !vector) -> !matrix
  where {
  ^bb0(%m: i64, %k: i64):
    %below = edge.cmp lt %k, %m : i64
    edge.yield %below : i1
  } compute {
  ^bb0(%m: i64, %k: i64, %a: i64, %b: i64):
    edge.yield %a : i64
  }
  return
}

// CHECK-LABEL: @reduce
func.func @reduce(%A: !matrix, %n: i64) {
  // CHECK: edge.reduce "Any" union %arg0[m, k] into [%arg1] keep [k] :
  %0 = edge.reduce "Any" union %A[m, k] into [%n] keep [k] : !matrix -> !vector
  // CHECK: edge.reduce "Z" nand %arg0[m, k] into [%arg1] {{ *}}unordered {identity = 1 : i64}
  // CHECK-SAME: at {
  // CHECK: edge.yield %k : i64
  // CHECK-NEXT: } combine {
  %1 = edge.reduce "Z" nand %A[m, k] into [%n] unordered {identity = 1} : !matrix -> !vector
  at {
  ^bb0(%m: i64, %k: i64):
    edge.yield %k : i64
  } combine {
  ^bb0(%m: i64, %k: i64, %state: i64, %value: i64):
    edge.yield %value : i64
  }
  return
}

// CHECK-LABEL: @populate
func.func @populate(%A: !matrix, %n: i64) {
  // CHECK: edge.populate "S" sample %arg0[m, k] mutable [m, k] seed %arg1 {count = 2 : i64}
  %0 = edge.populate "S" sample %A[m, k] mutable [m, k] seed %n {count = 2} : !matrix -> !matrix
  // CHECK: edge.populate "C" custom %arg0[m, k] mutable [k] : {{.*}} with {
  // CHECK: %[[SIZE:.*]] = edge.fiber_size
  // CHECK-NEXT: %[[VALUE:.*]], %[[AT:.*]] = edge.fiber_entry %[[SIZE]] : i64 at i64
  // CHECK-NEXT: edge.fiber_delete [%[[AT]]]
  // CHECK-NEXT: edge.fiber_write %[[VALUE]] at [%arg1] : i64
  %1 = edge.populate "C" custom %A[m, k] mutable [k] : !matrix -> !matrix with {
  ^bb0(%m: i64, %k: i64, %a: i64):
    %size = edge.fiber_size
    %value, %at = edge.fiber_entry %size : i64 at i64
    edge.fiber_delete [%at]
    edge.fiber_write %value at [%n] : i64
    edge.yield
  }
  return
}
