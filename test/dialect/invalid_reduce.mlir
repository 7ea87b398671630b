// The rules of edge.reduce.

// RUN: edge-opt %s --split-input-file --verify-diagnostics

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{needs distinct rank variables, found "i" twice}}
  %0 = edge.reduce "Z" union %m[i, i] into [%n] keep [i] : !matrix -> !vector
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{needs a rank variable for each input rank: expected 2, found 1}}
  %0 = edge.reduce "Z" union %m[i] into [%n] keep [i] : !matrix -> !vector
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix) {
  // expected-error @below {{needs a shape for each result rank: expected 1, found 0}}
  %0 = edge.reduce "Z" union %m[i, j] into [] keep [i] : !matrix -> !vector
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
!depths = !edge.tensor<?xi64, empty = inf>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{must keep the element type and empty value}}
  %0 = edge.reduce "Z" union %m[i, j] into [%n] keep [i] : !matrix -> !depths
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{has the wrong type for its identity: expected 'i64', found true}}
  %0 = edge.reduce "Z" union %m[i, j] into [%n] keep [i] {identity = true} : !matrix -> !vector
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{needs exactly one of 'keep' and 'at'}}
  %0 = edge.reduce "Z" union %m[i, j] into [%n] : !matrix -> !vector
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{needs exactly one of 'keep' and 'at'}}
  %0 = edge.reduce "Z" union %m[i, j] into [%n] keep [i] : !matrix -> !vector at {
  ^bb0(%i: i64, %j: i64):
    edge.yield %n : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{needs a kept variable for each result rank: expected 1, found 2}}
  %0 = edge.reduce "Z" union %m[i, j] into [%n] keep [i, j] : !matrix -> !vector
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{has a kept variable out of range: expected less than 2, found 2}}
  %0 = "edge.reduce"(%m, %n) <{label = "Z", merge = 7 : i32, variables = ["i", "j"], keep = array<i64: 2>}>
      ({}, {}, {}) : (!matrix, i64) -> !vector
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{without 'combine' picks any present value: expected union or intersect, found xor}}
  %0 = edge.reduce "Z" xor %m[i, j] into [%n] keep [i] : !matrix -> !vector
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64, %b: i1) {
  // expected-error @below {{has the wrong types for the arguments of 'where'}}
  %0 = edge.reduce "Z" union %m[i, j] into [%n] keep [i] : !matrix -> !vector where {
  ^bb0(%i: i64):
    edge.yield %b : i1
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{has the wrong types for what 'at' yields: expected ('i64'), found ()}}
  %0 = edge.reduce "Z" union %m[i, j] into [%n] : !matrix -> !vector at {
  ^bb0(%i: i64, %j: i64):
    edge.yield
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{has the wrong types for the arguments of 'combine'}}
  %0 = edge.reduce "Z" union %m[i, j] into [%n] keep [i] : !matrix -> !vector combine {
  ^bb0(%state: i64, %value: i64):
    edge.yield %n : i64
  }
  return
}
