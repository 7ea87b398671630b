// RUN: edge-opt %s --edge-form-kernels --split-input-file --verify-diagnostics

!vector = !edge.tensor<?xi64, empty = 0>

func.func @main(%N: i64 {edge.name = "N", edge.size}) -> (!vector {edge.name = "Z"}) {
  %Z = edge.map "Z" pass_through (m < %N) ins() : () -> !vector compute {
  ^bb0(%m: i64):
    // expected-error @below {{arith.muli cannot be compiled inside the Einsum Z}}
    %square = arith.muli %m, %m : i64
    edge.yield %square : i64
  }
  return %Z : !vector
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!scalar = !edge.tensor<i64, empty = 0>

// expected-error @below {{a fold cannot read this tensor at a subscript that it computes}}
func.func @main(%A: !vector {edge.name = "A"}) -> (!scalar {edge.name = "Z"}) {
  %Z = edge.reduce "Z" union %A[m] into [] keep [] : !vector -> !scalar combine {
  ^bb0(%m: i64, %state: i64, %value: i64):
    %next = edge.read %A[%state] : !vector
    edge.yield %next : i64
  }
  return %Z : !scalar
}
