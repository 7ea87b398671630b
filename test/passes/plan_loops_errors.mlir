// RUN: edge-opt %s --edge-plan-loops --split-input-file --verify-diagnostics

!matrix = !edge.tensor<?x?xi64, empty = 0, format = "rows">

func.func @main(%N: i64 {edge.name = "N", edge.size}) -> (!matrix {edge.name = "Z"}) {
  // expected-error @below {{the loop order m, m of Z must list each of m, n once}}
  %Z = edge.kernel "Z" (m < %N, n < %N) into [%N, %N] {orders = [["m", "m"]]} -> !matrix {
  ^bb0(%m: i64, %n: i64):
    %diagonal = edge.cmp eq %m, %n : i64
    edge.emit %N at [%m, %n] if %diagonal : i64
  }
  return %Z : !matrix
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0, format = "rows">

func.func @main(%N: i64 {edge.name = "N", edge.size}) -> (!matrix {edge.name = "Z"}) {
  // expected-error @below {{the loop order n, m of Z must end in the mutable ranks}}
  %Z = edge.kernel "Z" (m < %N, n < %N) into [%N, %N]
      {count = 1 : i64, mutable_ranks = array<i64: 1>, orders = [["n", "m"]]} -> !matrix {
  ^bb0(%m: i64, %n: i64):
    %diagonal = edge.cmp eq %m, %n : i64
    edge.emit %N at [%m, %n] if %diagonal : i64
  }
  return %Z : !matrix
}

// -----

!matrix = !edge.tensor<?x?xi64, empty = 0, format = "rows">

func.func @main(%N: i64 {edge.name = "N", edge.size}) -> (!matrix {edge.name = "Z"}) {
  // expected-error @below {{orders must be a list of lists of rank variables}}
  %Z = edge.kernel "Z" (m < %N, n < %N) into [%N, %N] {orders = 3} -> !matrix {
  ^bb0(%m: i64, %n: i64):
    %diagonal = edge.cmp eq %m, %n : i64
    edge.emit %N at [%m, %n] if %diagonal : i64
  }
  return %Z : !matrix
}

// -----

!vector = !edge.tensor<?xi64, empty = 0>

// expected-error @below {{has no format; run --edge-assign-formats first}}
func.func @main(%A: !vector {edge.name = "A"}) -> (!vector {edge.name = "Z"}) {
  return %A : !vector
}

// -----

!heap = !edge.tensor<?xi64, empty = inf, format = "heap">
!vector = !edge.tensor<?xi64, empty = inf, format = "bitmap">

func.func @main(%N: i64 {edge.name = "N", edge.size}) -> (!vector {edge.name = "Z"}) {
  %keys = edge.empty [%N] : !heap
  // expected-error @below {{cannot read a heap}}
  %Z = edge.kernel "Z" (n < %N) into [%N] -> !vector {
  ^bb0(%n: i64):
    %key = edge.read %keys[%n] : !heap
    %present = edge.present %key, inf : i64
    edge.emit %key at [%n] if %present : i64
  }
  return %Z : !vector
}
