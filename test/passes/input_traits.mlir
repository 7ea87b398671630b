// RUN: edge-opt %s --edge-assign-formats="inputs=rows:positions32:float32,rows:pattern" | FileCheck %s

!matrix = !edge.tensor<?x?xf64, empty = 0.0>

// An argument that is only read keeps the caller's arrays. One that becomes a result cannot.
// CHECK: func.func @main(
// CHECK-SAME: format = "rows:positions32:float32"> {edge.name = "A"}
// CHECK-SAME: format = "rows"> {edge.name = "B"}
func.func @main(%A: !matrix {edge.name = "A"}, %B: !matrix {edge.name = "B"})
    -> (!matrix {edge.name = "Y"}, !matrix {edge.name = "Z"}) {
  %count = edge.occupancy %A : !matrix
  %Y = edge.empty [%count, %count] : !matrix
  return %Y, %B : !matrix, !matrix
}
