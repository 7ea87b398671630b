// Registration, and the tensor type.

#include "Edge/Edge.h"
#include "mlir/IR/DialectImplementation.h"
#include "llvm/ADT/TypeSwitch.h"

using namespace mlir;
using namespace mlir::edge;

#include "Edge/EdgeDialect.cpp.inc"
#include "Edge/EdgeEnums.cpp.inc"

#define GET_TYPEDEF_CLASSES
#include "Edge/EdgeTypes.cpp.inc"

void EdgeDialect::initialize() {
  addTypes<EdgeTensorType>();
  addOperations<
#define GET_OP_LIST
#include "Edge/EdgeOps.cpp.inc"
      >();
}

LogicalResult EdgeTensorType::verify(function_ref<InFlightDiagnostic()> emitError, unsigned,
                                     Type elementType, Attribute empty, StringAttr) {
  if (!isScalarType(elementType))
    return emitError() << "expected a Boolean, integer, float or tuple element, found " << elementType;
  if (!isLiteralOf(empty, elementType))
    return emitError() << "expected an empty value of type " << elementType << ", found " << empty;
  return success();
}

Type EdgeTensorType::parse(AsmParser &parser) {
  SmallVector<int64_t> shape;
  Type element;
  Attribute empty;
  StringAttr format;
  SMLoc loc = parser.getCurrentLocation();
  if (parser.parseLess() || parser.parseDimensionList(shape) || parser.parseType(element) ||
      parser.parseComma() || parser.parseKeyword("empty") || parser.parseEqual() ||
      parseLiteral(parser, empty) || typeLiteral(parser, loc, empty, element))
    return {};
  if (succeeded(parser.parseOptionalComma()) &&
      (parser.parseKeyword("format") || parser.parseEqual() || parser.parseAttribute(format)))
    return {};
  if (!llvm::all_of(shape, ShapedType::isDynamic)) {
    parser.emitError(loc, "shapes are run-time values: expected '?' for each rank, found a number");
    return {};
  }
  if (parser.parseGreater())
    return {};
  return get(parser.getContext(), shape.size(), element, empty, format);
}

void EdgeTensorType::print(AsmPrinter &printer) const {
  printer << '<';
  for (unsigned rank = 0; rank < getRank(); ++rank)
    printer << "?x";
  printer << getElementType() << ", empty = ";
  printLiteral(printer, getEmpty());
  if (getFormat())
    printer << ", format = " << getFormat();
  printer << '>';
}
