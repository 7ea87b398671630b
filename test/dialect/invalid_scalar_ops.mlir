// The rules of the scalar ops and of literals.

// RUN: edge-opt %s --split-input-file --verify-diagnostics

func.func @f() {
  // expected-error @below {{has the wrong type for its value: expected 'i64', found 1 : i32}}
  %0 = "edge.constant"() <{value = 1 : i32}> : () -> i64
  return
}

// -----

func.func @f(%t: tuple<i64, f64>) {
  // expected-error @below {{has the wrong type for its empty value}}
  %0 = "edge.present"(%t) <{empty = [0]}> : (tuple<i64, f64>) -> i1
  return
}

// -----

func.func @f(%n: i64, %x: f64) {
  // expected-error @below {{has the wrong types for its result: expected ('tuple<i64, f64>'), found ('i64')}}
  %0 = edge.tuple %n, %x : (i64, f64) -> i64
  return
}

// -----

func.func @f(%n: i64) {
  // expected-error @below {{takes a tuple, found 'i64'}}
  %0 = edge.extract %n[0] : i64 -> i64
  return
}

// -----

func.func @f(%t: tuple<i64, f64>) {
  // expected-error @below {{has a member out of range: expected less than 2, found 2}}
  %0 = edge.extract %t[2] : tuple<i64, f64> -> i64
  return
}

// -----

func.func @f(%t: tuple<i64, f64>) {
  // expected-error @below {{has the wrong types for its result: expected ('f64'), found ('i64')}}
  %0 = edge.extract %t[1] : tuple<i64, f64> -> i64
  return
}

// -----

func.func @f(%b: i1) {
  // expected-error @below {{must be integer or float, but got 'i1'}}
  %0 = edge.add %b, %b : i1
  return
}

// -----

func.func @f(%n: i64) {
  // expected-error @below {{must be 32-bit float or 64-bit float, but got 'i64'}}
  %0 = edge.div %n, %n : i64
  return
}

// -----

func.func @f(%x: f64) {
  // expected-error @below {{must be Boolean or integer, but got 'f64'}}
  %0 = edge.and %x, %x : f64
  return
}

// -----

func.func @f(%n: i64, %x: f64) {
  // expected-error @below {{requires the same type for all operands and results}}
  %0 = "edge.min"(%n, %x) : (i64, f64) -> i64
  return
}

// -----

func.func @f() {
  // expected-error @below {{literal is no value of type 'i8'}}
  %0 = edge.constant 128 : i8
  return
}

// -----

func.func @f() {
  // expected-error @below {{literal is no value of type 'ui8'}}
  %0 = edge.constant inf : ui8
  return
}

// -----

func.func @f() {
  // expected-error @below {{literal is no value of type 'i64'}}
  %0 = edge.constant 2.5 : i64
  return
}

// -----

func.func @f() {
  // expected-error @below {{literal is no value of type 'tuple<i64, f64>'}}
  %0 = edge.constant (1) : tuple<i64, f64>
  return
}

// -----

func.func @f() {
  // expected-error @below {{integer needs more than 64 bits}}
  %0 = edge.constant 100000000000000000000 : f64
  return
}

// -----

func.func @f() {
  // expected-error @below {{expected floating point literal}}
  %0 = edge.constant ((1)) : tuple<i64>
  return
}

// -----

func.func @f() {
  // expected-error @below {{literal is no value of type 'i1'}}
  %0 = edge.constant -true : i1
  return
}
