// Ops that only the optimiser and the planner create.

#ifndef EDGE_PLAN_OPS
#define EDGE_PLAN_OPS

include "Edge/EdgeTensorOps.td"

def Edge_KernelOp : Edge_Op<"kernel", [AttrSizedOperandSegments, RecursiveMemoryEffects,
                                       Edge_NamesBlockArguments]> {
  let summary = "one loop nest: any number of fused maps, and a reduce or a populate";
  let description = [{
    At each point the body may emit one value to one output coordinate. Its ops
    run on demand: `edge.select`, `edge.and` and `edge.or` ask for an operand only
    if it decides the result, and `edge.emit` asks for its condition first.

    `combine` folds the values that reach one coordinate, in ascending order if
    `ordered` is set. It gets the state and the value; a state equal to the empty
    value is replaced instead. Without `combine`, any one value stays. With
    `count`, each fiber over `mutable_ranks` keeps that many points, those with
    the least keys. Only an update may emit the empty value, which erases a point.

    With `update`, the result starts as that tensor, and emitted values replace
    or are combined into its points. A second result then marks the points that changed.

    Planning adds `orders`, the loop orders between which the kernel chooses at run
    time, and `parallel`.
  }];
  let arguments = (ins StrAttr:$label, StrArrayAttr:$variables, Variadic<I64>:$extents,
                       Variadic<I64>:$shape, Optional<Edge_TensorType>:$base,
                       UnitAttr:$ordered, OptionalAttr<I64Attr>:$count,
                       OptionalAttr<DenseI64ArrayAttr>:$mutable_ranks);
  let results = (outs Edge_TensorType:$result, Optional<Edge_TensorType>:$changed);
  let regions = (region SizedRegion<1>:$body, Edge_Region:$combine);
  let assemblyFormat = [{
    $label custom<Space>($variables, $extents) `into` ` ` `[` $shape `]`
    (`update` $base^ `:` qualified(type($base)))? attr-dict
    `->` qualified(type($result)) (`,` qualified(type($changed))^)? $body (`combine` $combine^)?
  }];
  let hasRegionVerifier = 1;
}

def Edge_EmitOp : Edge_Op<"emit", [Pure, Terminator, HasParent<"KernelOp">,
                                   AttrSizedOperandSegments]> {
  let summary = "sends a value to an output coordinate, if the condition holds and it is in range";
  let arguments = (ins I1:$condition, Edge_Scalar:$value, Variadic<I64>:$coordinates,
                       Variadic<I64>:$keys);
  let assemblyFormat = [{
    $value `at` ` ` `[` $coordinates `]` `if` $condition (`keys` `(` $keys^ `)`)?
    attr-dict `:` type($value)
  }];
}

def Edge_OrderKeyOp : Edge_Op<"order_key", [Pure]> {
  let summary = "an integer that sorts like the number, or in reverse; a NaN comes last in both";
  let arguments = (ins AnyTypeOf<[I1, Edge_Number]>:$input, UnitAttr:$descending);
  let results = (outs I64:$result);
  let assemblyFormat = "(`descending` $descending^)? $input attr-dict `:` type($input)";
}

def Edge_AssumeNumberOp : Edge_Op<"assume_number", [NoMemoryEffect, SameOperandsAndResultType]> {
  let summary = "its operand, which a rewrite has assumed to be no NaN";
  let description = "On a NaN the call ends, and the host runs the program again without that rewrite.";
  let arguments = (ins Edge_Float:$input);
  let results = (outs Edge_Float:$result);
  let assemblyFormat = "$input attr-dict `:` type($result)";
}

def Edge_LeastOp : Edge_Op<"least", [Pure]> {
  let summary = "marks the points of a vector of keys that may be the least";
  let description = [{
    With `upto`, the result holds at least the points whose key is at most that
    bound. Without, it holds at least the first point with the least key, or for
    the format `heap:near-far` any one.
  }];
  let arguments = (ins Edge_TensorType:$keys, Optional<I64>:$bound);
  let results = (outs Edge_TensorType:$result);
  let assemblyFormat = [{
    $keys (`upto` $bound^)? attr-dict `:` qualified(type($keys)) `->` qualified(type($result))
  }];
  let hasVerifier = 1;
}

def Edge_ConvertOp : Edge_Op<"convert", [Pure]> {
  let summary = "the same tensor in another storage format";
  let arguments = (ins Edge_TensorType:$input);
  let results = (outs Edge_TensorType:$result);
  let assemblyFormat = "$input attr-dict `:` qualified(type($input)) `to` qualified(type($result))";
  let hasVerifier = 1;
}

#endif // EDGE_PLAN_OPS
