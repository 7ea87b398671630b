// Arithmetic with EDGE's meaning: infinite integers, checked overflow, tuples.

#ifndef EDGE_SCALAR_OPS
#define EDGE_SCALAR_OPS

include "Edge/EdgeBase.td"
include "mlir/Interfaces/InferTypeOpInterface.td"
include "mlir/Interfaces/SideEffectInterfaces.td"

class Edge_BinaryOp<string mnemonic, Type type, string text, list<Trait> traits>
    : Edge_Op<mnemonic, traits # [SameOperandsAndResultType]> {
  let summary = text;
  let arguments = (ins type:$lhs, type:$rhs);
  let results = (outs type:$result);
  let assemblyFormat = "$lhs `,` $rhs attr-dict `:` type($result)";
}

class Edge_UnaryOp<string mnemonic, Type type, string text>
    : Edge_Op<mnemonic, [Pure, SameOperandsAndResultType]> {
  let summary = text;
  let arguments = (ins type:$input);
  let results = (outs type:$result);
  let assemblyFormat = "$input attr-dict `:` type($result)";
}

def Edge_ConstantOp : Edge_Op<"constant", [Pure]> {
  let summary = "a scalar constant, written like an empty value";
  let arguments = (ins AnyAttr:$value);
  let results = (outs Edge_Scalar:$result);
  let assemblyFormat = "custom<TypedLiteral>($value, type($result)) attr-dict";
  let hasVerifier = 1;
}

def Edge_AddOp : Edge_BinaryOp<"add", Edge_Number, "sum", [NoMemoryEffect]> {
  let description = [{
    On signed integers an infinity absorbs a finite value. Opposite infinities,
    and a finite sum that reaches an infinity, are run-time errors. Unsigned
    integers wrap, and floats follow IEEE 754.
  }];
}
def Edge_SubOp : Edge_BinaryOp<"sub", Edge_Number,
    "difference, with the rules of `edge.add`", [NoMemoryEffect]>;
def Edge_MulOp : Edge_BinaryOp<"mul", Edge_Number, "product", [NoMemoryEffect]> {
  let description = [{
    On signed integers 0 times anything is 0, an infinity times anything else
    is the infinity of the product's sign, and finite overflow is an error.
  }];
}
def Edge_DivOp : Edge_BinaryOp<"div", Edge_Float, "IEEE 754 quotient", [Pure]>;
def Edge_FloorDivOp : Edge_BinaryOp<"floordiv", Edge_Number,
    "quotient rounded down", [NoMemoryEffect]> {
  let description = [{
    On integers a divisor of 0 is an error, as is one infinity over another. An
    infinity over a finite value is the infinity of the quotient's sign; a finite
    value over an infinity is 0, or -1 if it is not 0 and the signs differ.
    On floats it is Python's `//`, and `lhs / rhs` where `rhs` is 0.
  }];
}
def Edge_ModOp : Edge_BinaryOp<"mod", Edge_Number,
    "remainder with the divisor's sign", [NoMemoryEffect]> {
  let description = [{
    On integers a divisor of 0 and an infinite dividend are errors. A finite
    value modulo an infinity is itself, or that infinity if it is not 0 and the
    signs differ. On floats it is Python's `%`, and NaN where `rhs` is 0.
  }];
}
def Edge_PowOp : Edge_BinaryOp<"pow", Edge_Number, "power", [NoMemoryEffect]> {
  let description = [{
    On integers it is repeated `edge.mul`, so anything to the 0 is 1. A negative
    exponent gives the truncated reciprocal, and is an error on a base of 0. On
    floats it is C's `pow`.
  }];
}
def Edge_MinOp : Edge_BinaryOp<"min", Edge_Scalar,
    "the lesser value, or NaN if either float is; tuples in lexicographic order", [Pure]>;
def Edge_MaxOp : Edge_BinaryOp<"max", Edge_Scalar,
    "the greater value, or NaN if either float is; tuples in lexicographic order", [Pure]>;
def Edge_AndOp : Edge_BinaryOp<"and", Edge_Bits, "bitwise and", [Pure]>;
def Edge_OrOp : Edge_BinaryOp<"or", Edge_Bits, "bitwise or", [Pure]>;
def Edge_XorOp : Edge_BinaryOp<"xor", Edge_Bits, "bitwise exclusive or", [Pure]>;

def Edge_NotOp : Edge_UnaryOp<"not", I1, "Boolean complement">;
def Edge_NegOp : Edge_UnaryOp<"neg", Edge_Number, "negation">  {
  let description = [{
    It swaps the infinities. The least finite signed integer has no finite
    negation, and gives `inf`.
  }];
}
def Edge_AbsOp : Edge_UnaryOp<"abs", Edge_Number, "magnitude, by way of `edge.neg`">;

def Edge_MathOp : Edge_Op<"math", [Pure, SameOperandsAndResultType]> {
  let summary = "a function of C's math library";
  let arguments = (ins Edge_MathFunction:$function, Edge_Float:$input);
  let results = (outs Edge_Float:$result);
  let assemblyFormat = "$function $input attr-dict `:` type($result)";
}

def Edge_CmpOp : Edge_Op<"cmp", [Pure, SameTypeOperands]> {
  let summary = "comparison; tuples in lexicographic order, and only `ne` holds of a NaN";
  let arguments = (ins Edge_Comparison:$predicate, Edge_Scalar:$lhs, Edge_Scalar:$rhs);
  let results = (outs I1:$result);
  let assemblyFormat = "$predicate $lhs `,` $rhs attr-dict `:` type($lhs)";
}

def Edge_PresentOp : Edge_Op<"present", [Pure]> {
  let summary = "whether a value differs from an empty value";
  let description = [{
    `-0.0` equals `0.0`, and one NaN equals another, in tuples too.

    ```mlir
    %found = edge.present %depth, inf : i64
    ```
  }];
  let arguments = (ins Edge_Scalar:$input, AnyAttr:$empty);
  let results = (outs I1:$result);
  let assemblyFormat = "$input `,` custom<TypedLiteral>($empty, type($input)) attr-dict";
  let hasVerifier = 1;
}

def Edge_SelectOp : Edge_Op<"select",
    [Pure, AllTypesMatch<["if_true", "if_false", "result"]>]> {
  let summary = "one of two values";
  let arguments = (ins I1:$condition, Edge_Scalar:$if_true, Edge_Scalar:$if_false);
  let results = (outs Edge_Scalar:$result);
  let assemblyFormat = "$condition `,` $if_true `,` $if_false attr-dict `:` type($result)";
}

def Edge_CastOp : Edge_Op<"cast", [NoMemoryEffect]> {
  let summary = "conversion between types that are no tuples";
  let description = [{
    A Boolean becomes 0 or 1, and a number becomes true unless it is 0.
    Infinities become the infinities of a signed or float type. Floats are
    truncated towards 0. Any integer wraps into an unsigned type. It is a
    run-time error to convert a NaN to an integer, a finite value to a signed
    type whose range does not hold it, or a float to such an unsigned type.
  }];
  let arguments = (ins AnyTypeOf<[I1, Edge_Number]>:$input);
  let results = (outs AnyTypeOf<[I1, Edge_Number]>:$result);
  let assemblyFormat = "$input attr-dict `:` type($input) `to` type($result)";
}

def Edge_RandomOp : Edge_Op<"random", [Pure]> {
  let summary = "a hash of the operands, in [0, 1)";
  let description = [{
    Starting from `h = 0`, each operand's 64 bits `x` give
    `h = mix((h ^ x) + 0x9E3779B97F4A7C15)`, where `mix` is SplitMix64's
    finaliser. The result is `(h >> 11) / 2^53`.
  }];
  let arguments = (ins Variadic<AnyTypeOf<[I64, F64]>>:$inputs);
  let results = (outs F64:$result);
  let assemblyFormat = "`(` ($inputs^ `:` type($inputs))? `)` attr-dict";
}

def Edge_TupleOp : Edge_Op<"tuple", [Pure]> {
  let summary = "a tuple of the operands";
  let arguments = (ins Variadic<AnyTypeOf<[I1, Edge_Number]>>:$inputs);
  let results = (outs Edge_Scalar:$result);
  let assemblyFormat = "$inputs attr-dict `:` functional-type($inputs, $result)";
  let hasVerifier = 1;
}

def Edge_ExtractOp : Edge_Op<"extract", [Pure]> {
  let summary = "one member of a tuple";
  let arguments = (ins Edge_Scalar:$input, I64Attr:$position);
  let results = (outs Edge_Scalar:$result);
  let assemblyFormat = "$input `[` $position `]` attr-dict `:` type($input) `->` type($result)";
  let hasVerifier = 1;
}

#endif // EDGE_SCALAR_OPS
