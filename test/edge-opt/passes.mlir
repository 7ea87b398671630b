// Upstream's passes run by flag or as a pipeline, in the order given, with their options.

// RUN: edge-opt %s --cse --convert-arith-to-llvm="index-bitwidth=32" | FileCheck %s
// RUN: edge-opt < %s -cse -convert-arith-to-llvm=index-bitwidth=32 - -o %t && FileCheck %s < %t
// RUN: edge-opt %s --pass-pipeline='builtin.module(func.func(cse, convert-arith-to-llvm{index-bitwidth=32}))' \
// RUN:   | FileCheck %s
// RUN: edge-opt %s --buffer-hoisting --pass-pipeline 'builtin.module(cse)' --mlir-print-ir-after-all 2>&1 >%t \
// RUN:   | FileCheck %s --check-prefix=DUMP
// RUN: edge-opt %s --mlir-print-debuginfo --mlir-print-op-generic | FileCheck %s --check-prefix=GENERIC

// CHECK: llvm.add {{.*}} : i32
// CHECK-NOT: llvm.add

// DUMP: IR Dump After func.func(buffer-hoisting)
// DUMP-COUNT-2: arith.addi
// DUMP: IR Dump After cse
// DUMP: arith.addi
// DUMP-NOT: arith.addi

func.func @twice(%x: index) -> (index, index) {
  // GENERIC: "arith.addi"{{.*}} loc(#[[PLACE:.*]])
  // GENERIC: #[[PLACE]] = loc("{{.*}}passes.mlir":[[@LINE+1]]:8)
  %a = arith.addi %x, %x : index
  %b = arith.addi %x, %x : index
  return %a, %b : index, index
}
