// The custom directives of the ops' assembly formats, and the generated op classes.

#include "Edge/Edge.h"

using namespace mlir;
using namespace mlir::edge;

using Operands = SmallVectorImpl<OpAsmParser::UnresolvedOperand>;
using Delimiter = AsmParser::Delimiter;

static ParseResult parseName(OpAsmParser &parser, SmallVectorImpl<Attribute> &names) {
  std::string name;
  if (parser.parseKeywordOrString(&name))
    return failure();
  names.push_back(parser.getBuilder().getStringAttr(name));
  return success();
}

static void printName(OpAsmPrinter &printer, Attribute name) {
  printer.printKeywordOrString(cast<StringAttr>(name).getValue());
}

// [s, d]
static ParseResult parseNames(OpAsmParser &parser, ArrayAttr &variables) {
  SmallVector<Attribute> names;
  if (parser.parseCommaSeparatedList(Delimiter::Square, [&] { return parseName(parser, names); }))
    return failure();
  variables = parser.getBuilder().getArrayAttr(names);
  return success();
}

static void printNames(OpAsmPrinter &printer, Operation *, ArrayAttr variables) {
  printer << '[';
  llvm::interleaveComma(variables, printer, [&](Attribute name) { printName(printer, name); });
  printer << ']';
}

// (s < %S, d < %D)
static ParseResult parseSpace(OpAsmParser &parser, ArrayAttr &variables, Operands &extents) {
  SmallVector<Attribute> names;
  if (parser.parseCommaSeparatedList(Delimiter::Paren, [&] {
        return failure(parseName(parser, names) || parser.parseLess() ||
                       parser.parseOperand(extents.emplace_back()));
      }))
    return failure();
  variables = parser.getBuilder().getArrayAttr(names);
  return success();
}

static void printSpace(OpAsmPrinter &printer, Operation *, ArrayAttr variables, OperandRange extents) {
  printer << '(';
  llvm::interleaveComma(llvm::zip(variables, extents), printer, [&](auto pair) {
    printName(printer, std::get<0>(pair));
    printer << " < " << std::get<1>(pair);
  });
  printer << ')';
}

// [d, s], held as positions in the op's list of rank variables
static ParseResult parseSubscript(OpAsmParser &parser, ArrayAttr variables, DenseI64ArrayAttr &subscript) {
  SMLoc loc = parser.getCurrentLocation();
  ArrayAttr names;
  if (parseNames(parser, names))
    return failure();
  SmallVector<int64_t> positions;
  for (Attribute name : names) {
    const Attribute *found = llvm::find(variables, name);
    if (found == variables.end())
      return parser.emitError(loc, "expected one of the rank variables ") << variables << ", found " << name;
    positions.push_back(found - variables.begin());
  }
  subscript = parser.getBuilder().getDenseI64ArrayAttr(positions);
  return success();
}

static void printSubscript(OpAsmPrinter &printer, Operation *op, ArrayAttr variables,
                           DenseI64ArrayAttr subscript) {
  auto names = llvm::map_to_vector(subscript.asArrayRef(), [&](int64_t at) { return variables[at]; });
  printNames(printer, op, ArrayAttr::get(op->getContext(), names));
}

// keep [d], or nothing
static ParseResult parseKeep(OpAsmParser &parser, ArrayAttr variables, DenseI64ArrayAttr &keep) {
  return failed(parser.parseOptionalKeyword("keep")) ? success() : parseSubscript(parser, variables, keep);
}

static void printKeep(OpAsmPrinter &printer, Operation *op, ArrayAttr variables, DenseI64ArrayAttr keep) {
  if (!keep)
    return;
  printer << "keep ";
  printSubscript(printer, op, variables, keep);
}

// ins(%G[s, d], %F[s])
static ParseResult parseAccesses(OpAsmParser &parser, ArrayAttr variables, Operands &inputs,
                                 ArrayAttr &subscripts) {
  SmallVector<Attribute> parsed;
  if (parser.parseKeyword("ins") || parser.parseCommaSeparatedList(Delimiter::Paren, [&] {
        DenseI64ArrayAttr subscript;
        if (parser.parseOperand(inputs.emplace_back()) || parseSubscript(parser, variables, subscript))
          return failure();
        parsed.push_back(subscript);
        return success();
      }))
    return failure();
  subscripts = parser.getBuilder().getArrayAttr(parsed);
  return success();
}

static void printAccesses(OpAsmPrinter &printer, Operation *op, ArrayAttr variables, OperandRange inputs,
                          ArrayAttr subscripts) {
  printer << "ins(";
  llvm::interleaveComma(llvm::zip(inputs, subscripts), printer, [&](auto pair) {
    printer << std::get<0>(pair);
    printSubscript(printer, op, variables, cast<DenseI64ArrayAttr>(std::get<1>(pair)));
  });
  printer << ')';
}

// inf : i64
static ParseResult parseTypedLiteral(OpAsmParser &parser, Attribute &value, Type &type) {
  SMLoc loc = parser.getCurrentLocation();
  return failure(parseLiteral(parser, value) || parser.parseColonType(type) ||
                 typeLiteral(parser, loc, value, type));
}

static void printTypedLiteral(OpAsmPrinter &printer, Operation *, Attribute value, Type type) {
  printLiteral(printer, value);
  printer << " : " << type;
}

static ParseResult parseSameTypes(OpAsmParser &, ArrayRef<Type> from, SmallVectorImpl<Type> &to) {
  to.assign(from.begin(), from.end());
  return success();
}

static void printSameTypes(OpAsmPrinter &, Operation *, TypeRange, TypeRange) {}

static void nameCoordinates(Region &region, ArrayRef<Attribute> variables, OpAsmSetValueNameFn setName) {
  for (auto [argument, name] : llvm::zip(region.getArguments(), variables))
    setName(argument, cast<StringAttr>(name).getValue());
}

void MapOp::getAsmBlockArgumentNames(Region &region, OpAsmSetValueNameFn setName) {
  nameCoordinates(region, getVariables().getValue(), setName);
}

void ReduceOp::getAsmBlockArgumentNames(Region &region, OpAsmSetValueNameFn setName) {
  nameCoordinates(region, getVariables().getValue(), setName);
}

void KernelOp::getAsmBlockArgumentNames(Region &region, OpAsmSetValueNameFn setName) {
  if (&region == &getBody())
    nameCoordinates(region, getVariables().getValue(), setName);
}

void CascadeOp::getAsmBlockArgumentNames(Region &region, OpAsmSetValueNameFn setName) {
  Attribute counter = getLabelAttr();
  nameCoordinates(region, counter, setName);
}

#define GET_OP_CLASSES
#include "Edge/EdgeOps.cpp.inc"
