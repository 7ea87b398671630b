// The traits let upstream passes merge and remove edge ops, but not those with effects.

// RUN: edge-opt %s --cse | FileCheck %s

!vector = !edge.tensor<?xi64, empty = 0>

// CHECK-LABEL: @equal_reduces
// CHECK-NEXT: %[[ANY:.*]] = edge.reduce "Z" union
// CHECK-NEXT: %[[ALL:.*]] = edge.reduce "Z" intersect
// CHECK-NEXT: return %[[ANY]], %[[ANY]], %[[ALL]]
func.func @equal_reduces(%x: !vector, %n: i64) -> (!vector, !vector, !vector) {
  %0 = edge.reduce "Z" union %x[i] into [%n] keep [i] : !vector -> !vector
  %1 = edge.reduce "Z" union %x[i] into [%n] keep [i] : !vector -> !vector
  %2 = edge.reduce "Z" intersect %x[i] into [%n] keep [i] : !vector -> !vector
  return %0, %1, %2 : !vector, !vector, !vector
}

// CHECK-LABEL: @equal_maps
// CHECK-NEXT: %[[MAP:.*]] = edge.map
// CHECK-NOT: edge.map
// CHECK: return %[[MAP]], %[[MAP]]
func.func @equal_maps(%x: !vector, %n: i64) -> (!vector, !vector) {
  %0 = edge.map "Z" take_left (i < %n) ins(%x[i]) : (!vector) -> !vector compute {
  ^bb0(%i: i64, %a: i64):
    %sum = edge.add %a, %i : i64
    edge.yield %sum : i64
  }
  %1 = edge.map "Z" take_left (i < %n) ins(%x[i]) : (!vector) -> !vector compute {
  ^bb0(%i: i64, %a: i64):
    %sum = edge.add %a, %i : i64
    edge.yield %sum : i64
  }
  return %0, %1 : !vector, !vector
}

// CHECK-LABEL: @unused
// CHECK-NEXT: edge.assert
// CHECK-NEXT: edge.assert
// CHECK-NEXT: return
func.func @unused(%x: !vector, %holds: i1) {
  %size = edge.occupancy %x : !vector
  edge.assert %holds, "it must"
  edge.assert %holds, "it must"
  return
}
