// The rules of edge.cascade and of the small ops on whole tensors.

// RUN: edge-opt %s --split-input-file --verify-diagnostics

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector, %n: i64, %b: i1) {
  // expected-error @below {{has the wrong types for the arguments of 'body'}}
  %0:2 = edge.cascade "i" from %n step %n carry(%v : !vector) {
  ^bb0(%i: i64):
    edge.next %v : !vector until %b
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector, %n: i64) {
  // expected-error @below {{needs 'body' to end in edge.next}}
  %0:2 = edge.cascade "i" from %n step %n carry(%v : !vector) {
  ^bb0(%i: i64, %carried: !vector):
    llvm.unreachable
  }
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector, %n: i64, %b: i1) {
  // expected-error @below {{has the wrong types for the next generation}}
  %0:2 = edge.cascade "i" from %n step %n carry(%v : !vector) {
  ^bb0(%i: i64, %carried: !vector):
    edge.next until %b
  }
  return
}

// -----

func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{has the wrong types for its results: expected (), found ('f64')}}
  %0:2 = "edge.cascade"(%n, %n) <{label = "i", operandSegmentSizes = array<i32: 1, 1, 0, 0>}> ({
  ^bb0(%i: i64):
    edge.next until %b
  }) : (i64, i64) -> (i64, f64)
  return
}

// -----

func.func @f(%b: i1) {
  scf.execute_region {
    // expected-error @below {{expects parent op 'edge.cascade'}}
    edge.next until %b
  }
  return
}

// -----

func.func @f() {
  scf.execute_region {
    // expected-error @below {{expects parent op to be one of 'edge.map, edge.reduce, edge.populate, edge.kernel'}}
    edge.yield
  }
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%n: i64) {
  // expected-error @below {{needs a shape for each rank: expected 2, found 1}}
  %0 = edge.empty [%n] : !matrix
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector) {
  // expected-error @below {{needs one or more generation coordinates}}
  %0 = edge.append %v to %v[] : !vector to !vector
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
!set = !edge.tensor<?xi1, empty = false>
func.func @f(%m: !matrix, %n: i64, %set: !set) {
  // expected-error @below {{must keep the element type and empty value}}
  %0 = edge.append %set to %m[%n] : !set to !matrix
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%v: !vector, %m: !matrix, %n: i64) {
  // expected-error @below {{needs a history rank for each generation coordinate and slice rank: expected 3, found 2}}
  %0 = edge.append %v to %m[%n, %n] : !vector to !matrix
  return
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%m: !matrix, %n: i64) {
  // expected-error @below {{needs a coordinate for each rank: expected 2, found 1}}
  %0 = edge.read %m[%n] : !matrix
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector, %n: i64) {
  // expected-error @below {{result is the tensor's element type}}
  %0 = "edge.read"(%v, %n) : (!vector, i64) -> f64
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
func.func @f(%v: !vector) {
  // expected-error @below {{has a rank out of range: expected less than 1, found 1}}
  %0 = edge.dim %v[1] : !vector
  return
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>
!matrix = !edge.tensor<?x?xi64, empty = 0>
func.func @f(%v: !vector, %m: !matrix) {
  // expected-error @below {{requires all operands to have the same type}}
  %0 = "edge.equal"(%v, %m) : (!vector, !matrix) -> i1
  return
}

// -----

func.func @f(%n: i64, %b: i1) {
  // expected-error @below {{takes at most 3 values, found 4}}
  edge.assert %b, "{} {} {} {}"(%n, %n, %n, %n)
  return
}

// -----

func.func @f(%b: i1) {
  // expected-error @below {{needs a value for each {} in its message: expected 1, found 0}}
  edge.assert %b, "{} is wrong"
  return
}
