// What upstream cannot express is refused at its place, with the reason.

// RUN: edge-opt %s --edge-to-linalg --split-input-file --verify-diagnostics

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%x: !vector {edge.shape = ["N"]}, %N: i64 {edge.name = "N", edge.size}, %M: i64) -> !vector {
  // expected-error @below {{the cascade over i: it has no generations}}
  %count, %0 = edge.cascade "i" from %N step %N carry(%x : !vector) {
  ^bb0(%i: i64, %carried: !vector):
    %stop = edge.constant true : i1
    edge.next %carried : !vector until %stop
  }
  return %0 : !vector
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%x: !vector {edge.shape = ["N"]}, %N: i64 {edge.name = "N", edge.size}, %M: i64) -> !vector {
  // expected-error @below {{the Einsum Z: it has a populate}}
  %0 = edge.populate "Z" max_val %x[i] mutable [i] {count = 1} : !vector -> !vector
  return %0 : !vector
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%x: !vector {edge.shape = ["N"]}, %N: i64 {edge.name = "N", edge.size}, %M: i64) -> !vector {
  // expected-error @below {{it has values where all its operands are absent}}
  %0 = edge.map "Z" pass_through (i < %N) ins(%x[i]) : (!vector) -> !vector compute {
  ^bb0(%i: i64, %a: i64):
    %1 = edge.add %a, %i : i64
    edge.yield %1 : i64
  }
  return %0 : !vector
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%x: !vector {edge.shape = ["N"]}, %N: i64 {edge.name = "N", edge.size}, %M: i64) -> !vector {
  // expected-error @below {{it has a subscript that is no rank variable}}
  %0 = edge.map "Z" take_left (i < %N) ins(%x[i]) : (!vector) -> !vector compute {
  ^bb0(%i: i64, %a: i64):
    %1 = edge.read %x[%a] : !vector
    edge.yield %1 : i64
  }
  return %0 : !vector
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%x: !vector {edge.shape = ["N"]}, %N: i64 {edge.name = "N", edge.size}, %M: i64) -> !vector {
  // expected-error @below {{the ranks that i indexes may differ in shape}}
  %0 = edge.map "Z" take_left (i < %M) ins(%x[i]) : (!vector) -> !vector compute {
  ^bb0(%i: i64, %a: i64):
    edge.yield %a : i64
  }
  return %0 : !vector
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%x: !vector {edge.shape = ["N"]}, %N: i64 {edge.name = "N", edge.size}, %M: i64) -> !vector {
  // expected-error @below {{it uses mod on int64}}
  %0 = edge.map "Z" take_left (i < %N) ins(%x[i]) : (!vector) -> !vector compute {
  ^bb0(%i: i64, %a: i64):
    %1 = edge.mod %a, %N : i64
    edge.yield %1 : i64
  }
  return %0 : !vector
}
