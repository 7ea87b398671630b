// The rules of the ops that the optimiser and the planner create.

// RUN: edge-opt %s --split-input-file --verify-diagnostics

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{has the wrong types for the arguments of 'body'}}
  %0 = edge.kernel "Z" (i < %n) into [%n] -> !vector {
  ^bb0(%i: i64, %j: i64):
    edge.emit %n at [%i] if %b : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64) {
  // expected-error @below {{needs 'body' to end in edge.emit}}
  %0 = edge.kernel "Z" (i < %n) into [%n] -> !vector {
  ^bb0(%i: i64):
    edge.yield
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{needs an extent for each rank variable: expected 1, found 0}}
  %0 = "edge.kernel"(%n) <{label = "Z", variables = ["i"], operandSegmentSizes = array<i32: 0, 1, 0>}> ({
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b : i64
  }, {}) : (i64) -> !vector
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{needs a shape for each result rank: expected 1, found 0}}
  %0 = edge.kernel "Z" (i < %n) into [] -> !vector {
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{needs a coordinate for each result rank: expected 1, found 2}}
  %0 = edge.kernel "Z" (i < %n) into [%n] -> !vector {
  ^bb0(%i: i64):
    edge.emit %n at [%i, %i] if %b : i64
  }
  return
}

// -----

!set = !edge.tensor<?xi1, empty = false>
func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{has the wrong types for the emitted value: expected ('i1'), found ('i64')}}
  %0 = edge.kernel "Z" (i < %n) into [%n] -> !set {
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64, %b: i1) {
  // expected-error @below {{needs a result of its operand's rank: expected 2, found 1}}
  %0 = edge.kernel "Z" (i < %n) into [%n] update %m : !matrix -> !vector {
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!set = !edge.tensor<?xi1, empty = false>
func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{marks changes only in an update}}
  %0:2 = edge.kernel "Z" (i < %n) into [%n] -> !vector, !set {
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!graph = !edge.tensor<?x?xi1, empty = false>
func.func @f(%v: !vector, %n: i64, %b: i1) {
  // expected-error @below {{in a Boolean tensor of the result's rank}}
  %0:2 = edge.kernel "Z" (i < %n) into [%n] update %v : !vector -> !vector, !graph {
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{needs 'count' and 'mutable_ranks' together}}
  %0 = edge.kernel "Z" (i < %n) into [%n] {count = 1} -> !vector {
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{and then no 'combine'}}
  %0 = edge.kernel "Z" (i < %n) into [%n] {count = 1, mutable_ranks = array<i64: 0>} -> !vector {
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b : i64
  } combine {
  ^bb0(%state: i64, %value: i64):
    edge.yield %n : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{needs a count of 0 or more, found -1}}
  %0 = edge.kernel "Z" (i < %n) into [%n] {count = -1, mutable_ranks = array<i64: 0>} -> !vector {
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{has a mutable rank out of range: expected less than 1, found 1}}
  %0 = edge.kernel "Z" (i < %n) into [%n] {count = 1, mutable_ranks = array<i64: 1>} -> !vector {
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b : i64
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{has the wrong types for what 'combine' yields}}
  %0 = edge.kernel "Z" (i < %n) into [%n] -> !vector {
  ^bb0(%i: i64):
    edge.emit %n at [%i] if %b : i64
  } combine {
  ^bb0(%state: i64, %value: i64):
    edge.yield
  }
  return
}

// -----

func.func @f(%n: i64, %b: i1) {
  scf.execute_region {
    // expected-error @below {{expects parent op 'edge.kernel'}}
    edge.emit %n at [] if %b : i64
  }
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
!set = !edge.tensor<?xi1, empty = false>
func.func @f(%m: !matrix) {
  // expected-error @below {{takes a vector of i64 to a vector of i1}}
  %0 = edge.least %m : !matrix -> !set
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!depths = !edge.tensor<?xi64, empty = inf>
func.func @f(%v: !vector) {
  // expected-error @below {{must keep the element type and empty value}}
  %0 = edge.convert %v : !vector to !depths
  return
}
