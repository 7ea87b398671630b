// RUN: edge-opt %s --edge-form-kernels --edge-schedule-stores=rules=einsum.Y.fuse=false --edge-fuse \
// RUN:   | FileCheck %s --check-prefix=STORED
// RUN: edge-opt %s --edge-form-kernels --mlir-print-debuginfo \
// RUN:   --edge-apply-schedule=rules=einsum.Y.fuse=true,einsum.Z.parallel=false \
// RUN:   --edge-assign-formats=rules=tensor.A.format=dense | FileCheck %s
// RUN: not edge-opt %s --edge-form-kernels --edge-apply-schedule=rules=einsum.Z.fuse=true 2>&1 \
// RUN:   | FileCheck %s --check-prefix=REFUSED

!vector = !edge.tensor<?xf64, empty = 0.0>

// STORED: edge.kernel "Y" {{.*}} {stored}
// STORED: edge.kernel "Z"

// CHECK:     loc("fused"(
// CHECK:     format = "dense"> {edge.name = "A"
// CHECK-NOT: edge.kernel "Y"
// CHECK:     edge.kernel "Z" {{.*}} {serial}

// REFUSED: Z cannot be fused into its readers: it is needed whole
func.func @main(%A: !vector {edge.name = "A", edge.shape = ["N"]}, %N: i64 {edge.name = "N", edge.size})
    -> (!vector {edge.name = "Z", edge.shape = ["N"]}) {
  %Y = edge.map "Y" intersect (n < %N) ins(%A[n]) : (!vector) -> !vector compute {
  ^bb0(%n: i64, %a: f64):
    %square = edge.mul %a, %a : f64
    edge.yield %square : f64
  }
  %Z = edge.map "Z" intersect (n < %N) ins(%Y[n]) : (!vector) -> !vector compute {
  ^bb0(%n: i64, %y: f64):
    %negated = edge.neg %y : f64
    edge.yield %negated : f64
  }
  return %Z : !vector
}
