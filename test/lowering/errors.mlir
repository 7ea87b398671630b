// RUN: edge-opt %s --edge-to-sparse --split-input-file --verify-diagnostics

!matrix = !edge.tensor<?x?xi64, empty = 0, format = "rows">

func.func @main(%N: i64 {edge.name = "N", edge.size}) -> (!matrix {edge.name = "Z"}) {
  // expected-error @below {{Z has no loop order; run --edge-plan-loops first}}
  %Z = edge.kernel "Z" (m < %N, n < %N) into [%N, %N] -> !matrix {
  ^bb0(%m: i64, %n: i64):
    %diagonal = edge.cmp eq %m, %n : i64
    edge.emit %N at [%m, %n] if %diagonal : i64
  }
  return %Z : !matrix
}

// -----

func.func private @again(%x: i64) -> i64 {
  // expected-error @below {{the function again calls itself}}
  %y = func.call @again(%x) : (i64) -> i64
  return %y : i64
}

!vector = !edge.tensor<?xi64, empty = 0, format = "bitmap">

func.func @main(%x: i64 {edge.name = "x"}) -> (!vector {edge.name = "Z"}) {
  %size = func.call @again(%x) : (i64) -> i64
  %Z = edge.empty [%size] : !vector
  return %Z : !vector
}
