// Every scalar op prints as it is written.

// RUN: edge-opt %s | edge-opt | FileCheck %s
// RUN: edge-opt %s --mlir-print-op-generic | edge-opt | FileCheck %s

func.func @f(%arg0: i64, %arg1: i64, %arg2: f64, %arg3: i1, %arg4: tuple<i64, f64>) {
  // CHECK: = edge.constant -inf : i32
  %0 = edge.constant -inf : i32
  // CHECK-NEXT: = edge.constant (1, 2.5) : tuple<i64, f64>
  %1 = edge.constant (1, 2.5) : tuple<i64, f64>
  // CHECK-NEXT: = edge.add %arg0, %arg1 : i64
  %2 = edge.add %arg0, %arg1 : i64
  // CHECK-NEXT: = edge.sub %arg1, %arg0 : i64
  %3 = edge.sub %arg1, %arg0 : i64
  // CHECK-NEXT: = edge.mul %arg2, %arg2 : f64
  %4 = edge.mul %arg2, %arg2 : f64
  // CHECK-NEXT: = edge.div %arg2, %arg2 : f64
  %5 = edge.div %arg2, %arg2 : f64
  // CHECK-NEXT: = edge.floordiv %arg0, %arg1 : i64
  %6 = edge.floordiv %arg0, %arg1 : i64
  // CHECK-NEXT: = edge.mod %arg0, %arg1 : i64
  %7 = edge.mod %arg0, %arg1 : i64
  // CHECK-NEXT: = edge.pow %arg2, %arg2 : f64
  %8 = edge.pow %arg2, %arg2 : f64
  // CHECK-NEXT: = edge.min %arg4, %arg4 : tuple<i64, f64>
  %9 = edge.min %arg4, %arg4 : tuple<i64, f64>
  // CHECK-NEXT: = edge.max %arg3, %arg3 : i1
  %10 = edge.max %arg3, %arg3 : i1
  // CHECK-NEXT: = edge.and %arg3, %arg3 : i1
  %11 = edge.and %arg3, %arg3 : i1
  // CHECK-NEXT: = edge.or %arg0, %arg1 : i64
  %12 = edge.or %arg0, %arg1 : i64
  // CHECK-NEXT: = edge.xor %arg0, %arg1 : i64
  %13 = edge.xor %arg0, %arg1 : i64
  // CHECK-NEXT: = edge.not %arg3 : i1
  %14 = edge.not %arg3 : i1
  // CHECK-NEXT: = edge.neg %arg0 : i64
  %15 = edge.neg %arg0 : i64
  // CHECK-NEXT: = edge.abs %arg2 : f64
  %16 = edge.abs %arg2 : f64
  // CHECK-NEXT: = edge.math log1p %arg2 : f64
  %17 = edge.math log1p %arg2 : f64
  // CHECK-NEXT: = edge.cmp le %arg4, %arg4 : tuple<i64, f64>
  %18 = edge.cmp le %arg4, %arg4 : tuple<i64, f64>
  // CHECK-NEXT: = edge.present %arg2, nan : f64
  %19 = edge.present %arg2, nan : f64
  // CHECK-NEXT: = edge.select %arg3, %arg0, %arg1 : i64
  %20 = edge.select %arg3, %arg0, %arg1 : i64
  // CHECK-NEXT: = edge.cast %arg2 : f64 to ui8
  %21 = edge.cast %arg2 : f64 to ui8
  // CHECK-NEXT: = edge.random(%arg0, %arg2 : i64, f64)
  %22 = edge.random(%arg0, %arg2 : i64, f64)
  // CHECK-NEXT: = edge.random()
  %23 = edge.random()
  // CHECK-NEXT: = edge.tuple %arg0, %arg3 : (i64, i1) -> tuple<i64, i1>
  %24 = edge.tuple %arg0, %arg3 : (i64, i1) -> tuple<i64, i1>
  // CHECK-NEXT: = edge.extract %arg4[1] : tuple<i64, f64> -> f64
  %25 = edge.extract %arg4[1] : tuple<i64, f64> -> f64
  // CHECK-NEXT: = edge.order_key descending %arg2 : f64
  %26 = edge.order_key descending %arg2 : f64
  // CHECK-NEXT: = edge.order_key %arg0 : i64
  %27 = edge.order_key %arg0 : i64
  return
}
