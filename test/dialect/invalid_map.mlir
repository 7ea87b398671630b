// The rules of edge.map, and those that all regions of an Einsum share.

// RUN: edge-opt %s --split-input-file --verify-diagnostics

!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%n: i64) {
  // expected-error @below {{needs distinct rank variables, found "i" twice}}
  %0 = edge.map "Z" pass_through (i < %n, i < %n) ins() : () -> !matrix compute {
  ^bb0(%i: i64, %j: i64):
    edge.yield %n : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64) {
  // expected-error @below {{needs an extent for each rank variable: expected 1, found 0}}
  %0 = "edge.map"() <{label = "Z", merge = 15 : i32, variables = ["i"],
      subscripts = [], operandSegmentSizes = array<i32: 0, 0>}> ({}, {
  ^bb0(%i: i64):
    edge.yield %n : i64
  }) : () -> !vector
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%n: i64) {
  // expected-error @below {{needs a result rank for each rank variable: expected 1, found 2}}
  %0 = edge.map "Z" pass_through (i < %n) ins() : () -> !matrix compute {
  ^bb0(%i: i64):
    edge.yield %n : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector, %n: i64) {
  // expected-error @below {{needs a subscript for each input: expected 1, found 0}}
  %0 = "edge.map"(%n, %v) <{label = "Z", merge = 15 : i32, variables = ["i"],
      subscripts = [], operandSegmentSizes = array<i32: 1, 1>}> ({}, {
  ^bb0(%i: i64):
    edge.yield %n : i64
  }) : (i64, !vector) -> !vector
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector, %n: i64) {
  // expected-error @below {{merges at most two inputs: expected pass_through for 3, found union}}
  %0 = edge.map "Z" union (i < %n) ins(%v[i], %v[i], %v[i]) : (!vector, !vector, !vector) -> !vector compute {
  ^bb0(%i: i64):
    edge.yield %n : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{needs a rank variable for each rank of an input: expected 2, found 1}}
  %0 = edge.map "Z" take_left (i < %n) ins(%m[i]) : (!matrix) -> !vector compute {
  ^bb0(%i: i64):
    edge.yield %n : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector, %n: i64) {
  // expected-error @below {{has a rank variable out of range: expected less than 1, found -1}}
  %0 = "edge.map"(%n, %v) <{label = "Z", merge = 15 : i32, variables = ["i"],
      subscripts = [array<i64: -1>], operandSegmentSizes = array<i32: 1, 1>}> ({}, {
  ^bb0(%i: i64):
    edge.yield %n : i64
  }) : (i64, !vector) -> !vector
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector, %n: i64) {
  // expected-error @below {{expected one of the rank variables ["i"], found "j"}}
  %0 = edge.map "Z" take_left (i < %n) ins(%v[j]) : (!vector) -> !vector compute {
  ^bb0(%i: i64):
    edge.yield %n : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector, %n: i64) {
  // expected-error @below {{has the wrong types for the arguments of 'compute': expected ('i64', 'i64'), found ('i64')}}
  %0 = edge.map "Z" take_left (i < %n) ins(%v[i]) : (!vector) -> !vector compute {
  ^bb0(%i: i64):
    edge.yield %n : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64, %x: f64) {
  // expected-error @below {{has the wrong types for what 'compute' yields: expected ('i64'), found ('f64')}}
  %0 = edge.map "Z" pass_through (i < %n) ins() : () -> !vector compute {
  ^bb0(%i: i64):
    edge.yield %x : f64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64) {
  // expected-error @below {{has the wrong types for what 'where' yields: expected ('i1'), found ('i64')}}
  %0 = edge.map "Z" pass_through (i < %n) ins() : () -> !vector where {
  ^bb0(%i: i64):
    edge.yield %n : i64
  } compute {
  ^bb0(%i: i64):
    edge.yield %n : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64) {
  // expected-error @below {{needs 'compute' to end in edge.yield}}
  %0 = edge.map "Z" pass_through (i < %n) ins() : () -> !vector compute {
  ^bb0(%i: i64):
    llvm.unreachable
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64) {
  %0 = edge.map "Z" pass_through (i < %n) ins() : () -> !vector compute {
  ^bb0(%i: i64):
    // expected-error @below {{cannot stand inside an Einsum, whose regions compute scalars}}
    %inner = edge.empty [%n] : !vector
    edge.yield %n : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64, %b: i1) {
  %0 = edge.map "Z" pass_through (i < %n) ins() : () -> !vector compute {
  ^bb0(%i: i64):
    // expected-error @below {{cannot stand inside an Einsum}}
    edge.assert %b, "no"
    edge.yield %n : i64
  }
  return
}
