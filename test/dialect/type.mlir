// The tensor type and its literals print as they are written.

// RUN: edge-opt %s | edge-opt | FileCheck %s
// RUN: edge-opt %s --mlir-print-op-generic | edge-opt | FileCheck %s

// CHECK: @ranks(!edge.tensor<f64, empty = 0.0>, !edge.tensor<?x?x?xi1, empty = false>)
func.func private @ranks(!edge.tensor<f64, empty = 0>, !edge.tensor<?x?x?xi1, empty = false>)

// CHECK: @infinities(!edge.tensor<?xi8, empty = inf>, !edge.tensor<?xi64, empty = -inf>)
func.func private @infinities(!edge.tensor<?xi8, empty = 127>, !edge.tensor<?xi64, empty = -inf>)

// CHECK: @unsigned(!edge.tensor<?xui64, empty = 18446744073709551615>)
func.func private @unsigned(!edge.tensor<?xui64, empty = 18446744073709551615>)

// CHECK: @floats(!edge.tensor<?xf32, empty = 0.1>, !edge.tensor<?xf64, empty = nan>)
func.func private @floats(!edge.tensor<?xf32, empty = 0.1>, !edge.tensor<?xf64, empty = nan>)

// CHECK: @digits(!edge.tensor<?xf64, empty = 0.30000000000000004>, !edge.tensor<?xf64, empty = -1.0e-300>)
func.func private @digits(!edge.tensor<?xf64, empty = 0.30000000000000004>, !edge.tensor<?xf64, empty = -1.0e-300>)

// CHECK: @tuple(!edge.tensor<?xtuple<i64, f64, i1>, empty = (-1, inf, true)>)
func.func private @tuple(!edge.tensor<?xtuple<i64, f64, i1>, empty = (-1, inf, true)>)

// CHECK: @format(!edge.tensor<?xi1, empty = false, format = "bitmap">)
func.func private @format(!edge.tensor<?xi1, empty = false, format = "bitmap">)
