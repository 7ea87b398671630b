// Cascades and the small ops on whole tensors print as they are written.

// RUN: edge-opt %s | edge-opt | FileCheck %s
// RUN: edge-opt %s --mlir-print-op-generic | edge-opt | FileCheck %s

!vector = !edge.tensor<?xf32, empty = 0>
!matrix = !edge.tensor<?x?xf32, empty = 0>

// CHECK-LABEL: @tensors
func.func @tensors(%x: !vector, %n: i64) {
  // CHECK-NEXT: %0 = edge.empty [%arg1, %arg1] : [[MATRIX:.*]]
  %0 = edge.empty [%n, %n] : !matrix
  // CHECK-NEXT: edge.append %arg0 to %0[%arg1] : [[VECTOR:.*]] to [[MATRIX]]
  %1 = edge.append %x to %0[%n] : !vector to !matrix
  // CHECK-NEXT: edge.read %arg0[%arg1] : [[VECTOR]]
  %2 = edge.read %x[%n] : !vector
  // CHECK-NEXT: edge.dim %1[1] : [[MATRIX]]
  %3 = edge.dim %1[1] : !matrix
  // CHECK-NEXT: edge.occupancy %arg0 : [[VECTOR]]
  %4 = edge.occupancy %x : !vector
  // CHECK-NEXT: edge.equal %0, %1 : [[MATRIX]]
  %5 = edge.equal %0, %1 : !matrix
  // CHECK-NEXT: edge.assert %5, "{} is not {}"(%3, %4)
  edge.assert %5, "{} is not {}"(%3, %4)
  return
}

// CHECK-LABEL: @cascades
func.func @cascades(%x: !vector, %n: i64, %stop: i1) {
  // CHECK-NEXT: edge.cascade "i" from %arg1 step %arg1 unless %arg2 carry(%arg0, %arg1 : {{.*}}, i64) {
  // CHECK-NEXT: ^bb0(%i: i64, %[[X:.*]]: !edge.tensor<?xf32, empty = 0.0>, %{{.*}}: i64):
  // CHECK-NEXT: %[[K:.*]] = edge.cascade "k" from %i step %arg1 {
  // CHECK: edge.next until %arg2
  // CHECK: edge.next %[[X]], %[[K]] : {{.*}}, i64 until %arg2
  %0:3 = edge.cascade "i" from %n step %n unless %stop carry(%x, %n : !vector, i64) {
  ^bb0(%i: i64, %carried: !vector, %total: i64):
    %1 = edge.cascade "k" from %i step %n {
    ^bb0(%k: i64):
      edge.next until %stop
    }
    edge.next %carried, %1 : !vector, i64 until %stop
  }
  return
}
