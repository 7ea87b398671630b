// The ops of the planned stage print as they are written.

// RUN: edge-opt %s | edge-opt | FileCheck %s
// RUN: edge-opt %s --mlir-print-op-generic | edge-opt | FileCheck %s

!vector = !edge.tensor<?xi64, empty = inf>
!set = !edge.tensor<?xi1, empty = false>

func.func @f(%x: !vector, %n: i64, %b: i1) {
  // CHECK: edge.kernel "D" (i < %arg1) into [%arg1] update %arg0 : [[VECTOR:.*]] {ordered} -> [[VECTOR]], [[SET:.*]] {
  // CHECK: edge.emit %arg1 at [%i] if %arg2 : i64
  // CHECK-NEXT: } combine {
  %0:2 = edge.kernel "D" (i < %n) into [%n] update %x : !vector {ordered} -> !vector, !set {
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b : i64
  } combine {
  ^bb0(%state: i64, %value: i64):
    edge.yield %value : i64
  }
  // CHECK: edge.kernel "Top" (i < %arg1) into [%arg1] {count = 3 : i64, mutable_ranks = array<i64: 0>}
  // CHECK: edge.emit %arg1 at [%i] if %arg2 keys(%arg1, %i) : i64
  %1 = edge.kernel "Top" (i < %n) into [%n] {count = 3, mutable_ranks = array<i64: 0>} -> !vector {
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b keys(%n, %i) : i64
  }
  // CHECK: edge.least %arg0 upto %arg1 : [[VECTOR]] -> [[SET]]
  %2 = edge.least %x upto %n : !vector -> !set
  // CHECK: edge.convert %{{.*}} : [[SET]] to !edge.tensor<?xi1, empty = false, format = "bitmap">
  %3 = edge.convert %2 : !set to !edge.tensor<?xi1, empty = false, format = "bitmap">
  return
}
