// RUN: edge-opt %s --edge-assign-formats --split-input-file --verify-diagnostics | FileCheck %s
// RUN: edge-opt %s --edge-assign-formats=hypersparse=true --split-input-file --verify-diagnostics \
// RUN:   | FileCheck %s --check-prefix=HYPER

!scalar = !edge.tensor<f64, empty = 0.0>
!vector = !edge.tensor<?xf64, empty = 0.0>
!cube = !edge.tensor<?x?x?xf64, empty = 0.0>

// CHECK-LABEL: func.func @by_rank
// CHECK-SAME: "scalar"{{.*}}"bitmap"{{.*}}"rows"
// HYPER-LABEL: func.func @by_rank
// HYPER-SAME: "scalar"{{.*}}"fibers"{{.*}}"fibers"
func.func @by_rank(%A: !scalar {edge.name = "A"}, %B: !vector {edge.name = "B"}, %C: !cube {edge.name = "C"})
    -> (!cube {edge.name = "Z"}) {
  return %C : !cube
}

// -----

!given = !edge.tensor<?xf64, empty = 0.0, format = "fibers">

// A format that a type has is kept.
// CHECK-LABEL: func.func @kept
// CHECK: return {{.*}} format = "fibers">
func.func @kept(%A: !given {edge.name = "A"}) -> (!given {edge.name = "Z"}) {
  return %A : !given
}

// -----

!matrix = !edge.tensor<?x?xf64, empty = 0.0, format = "bitmap">

// expected-error @below {{a tensor has 2 ranks, which the format bitmap cannot hold}}
func.func @unfit(%A: !matrix {edge.name = "A"}) -> (!matrix {edge.name = "Z"}) {
  return %A : !matrix
}

// -----

!vector = !edge.tensor<?xf64, empty = 0.0, format = "hash">

// expected-error @below {{a tensor has the unknown format hash}}
func.func @unknown(%A: !vector {edge.name = "A"}) -> (!vector {edge.name = "Z"}) {
  return %A : !vector
}
