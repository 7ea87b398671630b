#ifndef EDGE_EDGE_H
#define EDGE_EDGE_H

#include "mlir/Bytecode/BytecodeOpInterface.h"
#include "mlir/IR/Builders.h"
#include "mlir/IR/BuiltinTypes.h"
#include "mlir/IR/Dialect.h"
#include "mlir/IR/OpDefinition.h"
#include "mlir/IR/OpImplementation.h"
#include "mlir/Interfaces/InferTypeOpInterface.h"
#include "mlir/Interfaces/SideEffectInterfaces.h"

namespace mlir::edge {

bool isScalarType(Type type);

/// Whether `value` is a constant of the scalar type `type`.
bool isLiteralOf(Attribute value, Type type);

/// Literals are `true`, `-3`, `inf`, `nan`, `0.5` or a tuple of those. They
/// come before their type in the text, so they are parsed in two steps.
ParseResult parseLiteral(AsmParser &parser, Attribute &untyped);
ParseResult typeLiteral(AsmParser &parser, SMLoc loc, Attribute &value, Type type);
void printLiteral(AsmPrinter &printer, Attribute value);

} // namespace mlir::edge

#include "Edge/EdgeDialect.h.inc"
#include "Edge/EdgeEnums.h.inc"

#define GET_TYPEDEF_CLASSES
#include "Edge/EdgeTypes.h.inc"

#define GET_OP_CLASSES
#include "Edge/EdgeOps.h.inc"

#endif // EDGE_EDGE_H
