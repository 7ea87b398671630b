// Each piece stands alone, and messages give the lines of the whole file.

// RUN: not edge-opt %s --split-input-file 2>%t | FileCheck %s
// RUN: FileCheck %s --check-prefix=ERROR --strict-whitespace < %t

// CHECK: @same(i64)
func.func private @same(i64)

// -----

// ERROR: split.mlir:[[@LINE+3]]:{{[0-9]+}}: error: undefined symbol alias id 'missing'
// ERROR-NEXT: {{^}}func.func private @same(!missing)
// ERROR-NEXT: {{^ +\^$}}
func.func private @same(!missing)

// -----

// CHECK-COUNT-2: {{^}}// -----
// CHECK: @same(f64)
func.func private @same(f64)
