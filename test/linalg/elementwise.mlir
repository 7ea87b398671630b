// A merge decides which regions a sparse_tensor.binary has, and a select drops the empty values.

// RUN: edge-opt %s --edge-to-linalg --split-input-file | FileCheck %s

// CHECK-LABEL: @union_with_transpose
// CHECK: %[[T:.*]] = sparse_tensor.convert %arg0
// CHECK: linalg.generic {{.*}} ins(%arg0, %[[T]] :
// CHECK: %[[SUM:.*]] = sparse_tensor.binary
// CHECK: arith.addi
// CHECK: cf.assert {{.*}}integer overflow or inf - inf in the Einsum Z
// CHECK: left = {
// CHECK-NEXT: ^bb0
// CHECK: right = {
// CHECK-NEXT: ^bb0
// CHECK: sparse_tensor.select %[[SUM]]

!matrix = !edge.tensor<?x?xi32, empty = 0>

func.func @union_with_transpose(%A: !matrix {edge.shape = ["N", "N"]}, %N: i64 {edge.name = "N", edge.size})
    -> !matrix {
  %Z = edge.map "Z" union (m < %N, n < %N) ins(%A[m, n], %A[n, m]) : (!matrix, !matrix) -> !matrix
  compute {
  ^bb0(%m: i64, %n: i64, %a: i32, %b: i32):
    %sum = edge.add %a, %b : i32
    edge.yield %sum : i32
  }
  return %Z : !matrix
}

// -----

// CHECK-LABEL: @lower_triangle
// CHECK-SAME: tensor<?x?xi8,
// CHECK-COUNT-2: linalg.index
// CHECK: sparse_tensor.unary
// CHECK: arith.cmpi slt
// CHECK: absent = {
// CHECK-NEXT: }
// CHECK-NEXT: sparse_tensor.select

!graph = !edge.tensor<?x?xi1, empty = false>

func.func @lower_triangle(%G: !graph {edge.shape = ["N", "N"]}, %N: i64 {edge.name = "N", edge.size}) -> !graph {
  %L = edge.map "L" take_left (s < %N, d < %N) ins(%G[s, d]) : (!graph) -> !graph
  where {
  ^bb0(%s: i64, %d: i64):
    %below = edge.cmp lt %d, %s : i64
    edge.yield %below : i1
  } compute {
  ^bb0(%s: i64, %d: i64, %edge: i1):
    edge.yield %edge : i1
  }
  return %L : !graph
}
