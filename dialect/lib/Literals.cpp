// Scalar types, and the spelling of their constants.

#include "Edge/Edge.h"
#include "llvm/ADT/SmallString.h"

using namespace mlir;

static bool isPlainScalar(Type type) {
  if (auto integer = dyn_cast<IntegerType>(type))
    return type.isSignlessInteger(1) ||
           (!integer.isSigned() && llvm::is_contained({8u, 16u, 32u, 64u}, integer.getWidth()));
  return type.isF32() || type.isF64();
}

bool edge::isScalarType(Type type) {
  if (auto tuple = dyn_cast<TupleType>(type))
    return tuple.size() > 0 && llvm::all_of(tuple.getTypes(), isPlainScalar);
  return isPlainScalar(type);
}

bool edge::isLiteralOf(Attribute value, Type type) {
  if (auto tuple = dyn_cast<TupleType>(type)) {
    auto members = dyn_cast_or_null<ArrayAttr>(value);
    return members && members.size() == tuple.size() &&
           llvm::all_of_zip(members, tuple.getTypes(), isLiteralOf);
  }
  return isa_and_nonnull<IntegerAttr, FloatAttr>(value) && cast<TypedAttr>(value).getType() == type;
}

static ParseResult parsePlainLiteral(AsmParser &parser, Attribute &untyped) {
  Builder &builder = parser.getBuilder();
  bool negative = succeeded(parser.parseOptionalMinus());
  double sign = negative ? -1 : 1;
  StringRef word;
  if (!negative && succeeded(parser.parseOptionalKeyword(&word, {"true", "false"}))) {
    untyped = builder.getBoolAttr(word == "true");
    return success();
  }
  if (succeeded(parser.parseOptionalKeyword(&word, {"inf", "nan"}))) {
    untyped = builder.getF64FloatAttr(word == "inf" ? sign * INFINITY : NAN);
    return success();
  }
  APInt integer;
  if (OptionalParseResult parsed = parser.parseOptionalInteger(integer); parsed.has_value()) {
    if (failed(*parsed))
      return failure();
    if (integer.getSignificantBits() > 65)
      return parser.emitError(parser.getCurrentLocation(), "integer needs more than 64 bits");
    integer = integer.sextOrTrunc(128);
    untyped = builder.getIntegerAttr(builder.getIntegerType(128), negative ? -integer : integer);
    return success();
  }
  double real;
  if (parser.parseFloat(real))
    return failure();
  untyped = builder.getF64FloatAttr(sign * real);
  return success();
}

ParseResult edge::parseLiteral(AsmParser &parser, Attribute &untyped) {
  if (failed(parser.parseOptionalLParen()))
    return parsePlainLiteral(parser, untyped);
  SmallVector<Attribute> members;
  if (parser.parseCommaSeparatedList([&] { return parsePlainLiteral(parser, members.emplace_back()); }))
    return failure();
  untyped = parser.getBuilder().getArrayAttr(members);
  return parser.parseRParen();
}

static Attribute withType(Attribute value, Type type) {
  if (auto tuple = dyn_cast<TupleType>(type)) {
    auto members = dyn_cast<ArrayAttr>(value);
    if (!members || members.size() != tuple.size())
      return {};
    SmallVector<Attribute> typed;
    for (auto [member, memberType] : llvm::zip(members, tuple.getTypes()))
      if (!typed.emplace_back(withType(member, memberType)))
        return {};
    return ArrayAttr::get(type.getContext(), typed);
  }
  if (isa<BoolAttr>(value) || type.isInteger(1))
    return isa<BoolAttr>(value) && type.isInteger(1) ? value : Attribute();
  auto real = dyn_cast<FloatAttr>(value);
  auto integer = dyn_cast<IntegerAttr>(value);
  if (!real && !integer)
    return {};
  if (auto floatType = dyn_cast<FloatType>(type)) {
    if (real)
      return FloatAttr::get(type, real.getValueAsDouble());
    APFloat rounded(floatType.getFloatSemantics());
    rounded.convertFromAPInt(integer.getValue(), /*IsSigned=*/true, APFloat::rmNearestTiesToEven);
    return FloatAttr::get(type, rounded);
  }
  unsigned width = type.getIntOrFloatBitWidth();
  if (real) {
    if (!real.getValue().isInfinity() || type.isUnsignedInteger())
      return {};
    return IntegerAttr::get(type, real.getValue().isNegative() ? APInt::getSignedMinValue(width)
                                                               : APInt::getSignedMaxValue(width));
  }
  APInt bits = integer.getValue();
  bool fits = type.isUnsignedInteger() ? bits.isIntN(width) : bits.isSignedIntN(width);
  return fits ? IntegerAttr::get(type, bits.trunc(width)) : Attribute();
}

ParseResult edge::typeLiteral(AsmParser &parser, SMLoc loc, Attribute &value, Type type) {
  if (!isScalarType(type))
    return parser.emitError(loc, "expected a Boolean, integer, float or tuple type, found ") << type;
  if (!(value = withType(value, type)))
    return parser.emitError(loc, "literal is no value of type ") << type;
  return success();
}

static void printFloat(raw_ostream &out, const APFloat &value) {
  if (value.isNaN() || value.isInfinity()) {
    out << (value.isNaN() ? "nan" : value.isNegative() ? "-inf" : "inf");
    return;
  }
  // The fewest digits that read back as the same value.
  char text[32];
  double exact = value.convertToDouble();
  bool single = &value.getSemantics() == &APFloat::IEEEsingle();
  for (int digits = single ? 6 : 15; digits <= 17; ++digits) {
    snprintf(text, sizeof text, "%.*g", digits, exact);
    double back = strtod(text, nullptr);
    if (single ? float(back) == float(exact) : back == exact)
      break;
  }
  auto [mantissa, exponent] = StringRef(text).split('e');
  out << mantissa << (mantissa.contains('.') ? "" : ".0") << (exponent.empty() ? "" : "e") << exponent;
}

void edge::printLiteral(AsmPrinter &printer, Attribute value) {
  if (auto members = dyn_cast<ArrayAttr>(value)) {
    printer << '(';
    llvm::interleaveComma(members, printer, [&](Attribute member) { printLiteral(printer, member); });
    printer << ')';
  } else if (auto boolean = dyn_cast<BoolAttr>(value)) {
    printer << (boolean.getValue() ? "true" : "false");
  } else if (auto real = dyn_cast<FloatAttr>(value)) {
    printFloat(printer.getStream(), real.getValue());
  } else {
    auto integer = cast<IntegerAttr>(value);
    APInt bits = integer.getValue();
    bool isSigned = !integer.getType().isUnsignedInteger();
    if (isSigned && (bits.isMaxSignedValue() || bits.isMinSignedValue()))
      printer << (bits.isNegative() ? "-inf" : "inf");
    else
      bits.print(printer.getStream(), isSigned);
  }
}
