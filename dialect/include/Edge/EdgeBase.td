// The edge dialect, its tensor type and its enums.

#ifndef EDGE_BASE
#define EDGE_BASE

include "mlir/IR/AttrTypeBase.td"
include "mlir/IR/EnumAttr.td"
include "mlir/IR/OpBase.td"

def Edge_Dialect : Dialect {
  let name = "edge";
  let cppNamespace = "::mlir::edge";
  let summary = "Extended General Einsums on sparse tensor values";
  let description = [{
    An Einsum is an `edge.map` over an iteration space, an `edge.reduce` onto
    the output's coordinates and an `edge.populate` of its fibers. An
    `edge.cascade` repeats Einsums over generations.

    A program is the module's one public `func.func`. Its arguments and results
    carry these attributes:

    | Attribute | Meaning |
    | --- | --- |
    | `edge.name = "G"` | the name under which a caller passes or reads it |
    | `edge.shape = ["V", 3, ""]` | for each rank: a size's name, a number, or unnamed |
    | `edge.size` | this `i64` argument is a size, bound by name or from the shapes that name it |
    | `edge.set` | this Boolean vector is passed as a list of coordinates, and binds no size |
    | `edge.default = 2` | the value of this scalar argument when the caller gives none |
    | `edge.labels = ["a", "b"]` | this size is the number of labels, which name its coordinates |

    Scalars are `i1` (Boolean), `i8` to `i64` (signed, with the extreme values
    as infinities), `ui8` to `ui64`, `f32`, `f64`, and flat tuples of those.
    Coordinates and sizes are `i64`.

    Regions of Einsum ops hold scalar ops, `edge.read`, `scf.if` and
    `func.call`, and may use values from above. Loops (`scf.for`) stand in
    private functions or in the region of a custom `edge.populate`. An op that
    can fail need not run when nothing needs its result.
  }];
  let useDefaultTypePrinterParser = 1;
}

def Edge_TensorType : TypeDef<Edge_Dialect, "Tensor"> {
  let mnemonic = "tensor";
  let cppClassName = "EdgeTensorType";
  let summary = "a sparse tensor with its empty value";
  let description = [{
    A point whose value equals `empty` is absent; when `empty` is a NaN, so is
    every NaN. Shapes are run-time values. Planning adds the storage `format`.

    ```mlir
    !edge.tensor<?x?xi64, empty = inf>
    !edge.tensor<?xtuple<i64, f64>, empty = (-1, 0.0)>
    !edge.tensor<?xi1, empty = false, format = "bitmap">
    ```
  }];
  let parameters = (ins "unsigned":$rank, "Type":$elementType,
                        "Attribute":$empty, "StringAttr":$format);
  let hasCustomAssemblyFormat = 1;
  let genVerifyDecl = 1;
}

def Edge_Scalar : Type<CPred<"::mlir::edge::isScalarType($_self)">,
                       "Boolean, integer, float or tuple of those">;
def Edge_Integer : AnyTypeOf<[I8, I16, I32, I64, UI8, UI16, UI32, UI64]>;
def Edge_Float : AnyTypeOf<[F32, F64]>;
def Edge_Number : AnyTypeOf<[Edge_Integer, Edge_Float], "integer or float">;
def Edge_Bits : AnyTypeOf<[I1, Edge_Integer], "Boolean or integer">;
def Edge_Value : AnyTypeOf<[Edge_TensorType, Edge_Scalar], "tensor or scalar">;

class Edge_Enum<string name, string summary, list<string> cases>
    : I32EnumAttr<name, summary,
                  !foreach(i, !range(cases), I32EnumAttrCase<cases[i], i>)> {
  let cppNamespace = "::mlir::edge";
}

// A merge's number is its truth table: bit 3 - (2 * left + right) is the result.
def Edge_Merge : I32EnumAttr<"Merge", "merge operator", [
    I32EnumAttrCase<"no_pass", 0>, I32EnumAttrCase<"intersect", 1>,
    I32EnumAttrCase<"take_left_only", 2>, I32EnumAttrCase<"take_left", 3>,
    I32EnumAttrCase<"take_right_only", 4>, I32EnumAttrCase<"take_right", 5>,
    I32EnumAttrCase<"xor_", 6, "xor">, I32EnumAttrCase<"union_", 7, "union">,
    I32EnumAttrCase<"nor", 8>, I32EnumAttrCase<"xnor", 9>,
    I32EnumAttrCase<"not_right", 10>, I32EnumAttrCase<"implies_left", 11>,
    I32EnumAttrCase<"not_left", 12>, I32EnumAttrCase<"implies_right", 13>,
    I32EnumAttrCase<"nand", 14>, I32EnumAttrCase<"pass_through", 15>]> {
  let cppNamespace = "::mlir::edge";
}

def Edge_Selector : Edge_Enum<"Selector", "coordinate operator",
    ["min_val", "max_val", "min_coord", "max_coord", "sample", "custom"]>;

def Edge_Comparison : Edge_Enum<"Comparison", "comparison",
    ["eq", "ne", "lt", "le", "gt", "ge"]>;

def Edge_MathFunction : Edge_Enum<"MathFunction", "function of one float",
    ["exp", "log", "sqrt", "floor", "ceil", "trunc", "log2", "log10", "log1p",
     "expm1", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh",
     "tanh", "erf"]>;

class Edge_Op<string mnemonic, list<Trait> traits = []>
    : Op<Edge_Dialect, mnemonic, traits>;

#endif // EDGE_BASE
