// A kernel written by hand runs too. This one sums the numbers below N by their remainder.

// RUN: python -m edge_mlir run %s --input N=100000 --output Z --threads 2 | FileCheck %s --match-full-lines

// CHECK: 0 1666683333
// CHECK-NEXT: 1 1666616667
// CHECK-NEXT: 2 1666650000

!vector = !edge.tensor<?xi64, empty = 0>

func.func @main(%N: i64 {edge.name = "N", edge.size}) -> (!vector {edge.name = "Z"}) {
  %three = edge.constant 3 : i64
  %Z = edge.kernel "Z" (m < %N) into [%three] -> !vector {
  ^bb0(%m: i64):
    %present = edge.present %m, 0 : i64
    %remainder = edge.mod %m, %three : i64
    edge.emit %m at [%remainder] if %present : i64
  } combine {
  ^bb0(%state: i64, %value: i64):
    %sum = edge.add %state, %value : i64
    edge.yield %sum : i64
  }
  return %Z : !vector
}
