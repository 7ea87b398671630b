// The rules of edge.populate and of the ops on its fibers.

// RUN: edge-opt %s --split-input-file --verify-diagnostics

!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix) {
  // expected-error @below {{needs distinct rank variables, found "j" twice}}
  %0 = edge.populate "Z" max_val %m[j, j] mutable [j] {count = 1} : !matrix -> !matrix
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix) {
  // expected-error @below {{needs a rank variable for each input rank: expected 2, found 1}}
  %0 = edge.populate "Z" max_val %m[j] mutable [j] {count = 1} : !matrix -> !matrix
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix) {
  // expected-error @below {{needs one or more mutable ranks in ascending order, found []}}
  %0 = edge.populate "Z" max_val %m[i, j] mutable [] {count = 1} : !matrix -> !matrix
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix) {
  // expected-error @below {{needs one or more mutable ranks in ascending order, found [1, 0]}}
  %0 = edge.populate "Z" max_val %m[i, j] mutable [j, i] {count = 1} : !matrix -> !matrix
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector) {
  // expected-error @below {{has a mutable rank out of range: expected less than 1, found 1}}
  %0 = "edge.populate"(%v) <{label = "Z", selector = 0 : i32, variables = ["i"], count = 1,
      mutable_ranks = array<i64: 1>}> ({}) : (!vector) -> !vector
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector) {
  // expected-error @below {{needs a region if and only if its selector is custom}}
  %0 = edge.populate "Z" custom %v[i] mutable [i] : !vector -> !vector
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix) {
  // expected-error @below {{needs a seed if and only if its selector is sample}}
  %0 = edge.populate "Z" sample %m[i, j] mutable [j] {count = 1} : !matrix -> !matrix
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix) {
  // expected-error @below {{with a built-in selector needs a count of 0 or more}}
  %0 = edge.populate "Z" max_val %m[i, j] mutable [j] : !matrix -> !matrix
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix) {
  // expected-error @below {{with a built-in selector needs a count of 0 or more}}
  %0 = edge.populate "Z" max_val %m[i, j] mutable [j] {count = -1} : !matrix -> !matrix
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix) {
  // expected-error @below {{needs a result of its operand's rank: expected 2, found 1}}
  %0 = edge.populate "Z" max_val %m[i, j] mutable [j] {count = 1} : !matrix -> !vector
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
!graph = !edge.tensor<?x?xi1, empty = false>
func.func @f(%m: !matrix) {
  // expected-error @below {{must keep the element type and empty value}}
  %0 = edge.populate "Z" max_val %m[i, j] mutable [j] {count = 1} : !matrix -> !graph
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%v: !vector) {
  // expected-error @below {{needs a result of its operand's rank: expected 1, found 2}}
  %0 = edge.populate "Z" custom %v[i] mutable [i] : !vector -> !matrix with {
  ^bb0(%i: i64, %value: i64):
    edge.yield
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector, %n: i64) {
  // expected-error @below {{has the wrong types for what 'with' yields: expected (), found ('i64')}}
  %0 = edge.populate "Z" custom %v[i] mutable [i] : !vector -> !vector with {
  ^bb0(%i: i64, %value: i64):
    edge.yield %n : i64
  }
  return
}

// -----

func.func @f() {
  // expected-error @below {{must stand inside the region of an edge.populate}}
  %0 = edge.fiber_size
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector) {
  %0 = edge.populate "Z" custom %v[i] mutable [i] : !vector -> !vector with {
  ^bb0(%i: i64, %value: i64):
    // expected-error @below {{needs a coordinate for each mutable rank: expected 1, found 2}}
    %1:3 = edge.fiber_entry %i : i64 at i64, i64
    edge.yield
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector) {
  %0 = edge.populate "Z" custom %v[i] mutable [i] : !vector -> !vector with {
  ^bb0(%i: i64, %value: i64):
    // expected-error @below {{needs a coordinate for each mutable rank: expected 1, found 0}}
    edge.fiber_delete []
    edge.yield
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector, %x: f64) {
  %0 = edge.populate "Z" custom %v[i] mutable [i] : !vector -> !vector with {
  ^bb0(%i: i64, %value: i64):
    // expected-error @below {{has the wrong types for the fiber's value: expected ('i64'), found ('f64')}}
    edge.fiber_write %x at [%i] : f64
    edge.yield
  }
  return
}
