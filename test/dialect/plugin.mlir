// Stock mlir-opt loads the dialect, and prints what edge-opt prints.

// RUN: mlir-opt --load-dialect-plugin=%plugin %examples/bfs_by_hand.mlir -o %t.stock
// RUN: edge-opt %examples/bfs_by_hand.mlir -o %t.ours
// RUN: diff %t.stock %t.ours
// RUN: mlir-opt --load-dialect-plugin=%plugin %s --cse | FileCheck %s
// RUN: not mlir-opt %s 2>&1 | FileCheck %s --check-prefix=WITHOUT

// WITHOUT: Dialect `edge' not found

// CHECK: %[[SUM:.*]] = edge.add
// CHECK-NEXT: return %[[SUM]], %[[SUM]]
func.func @twice(%x: i64) -> (i64, i64) {
  %a = edge.add %x, %x : i64
  %b = edge.add %x, %x : i64
  return %a, %b : i64, i64
}
