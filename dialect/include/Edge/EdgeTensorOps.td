// Einsums, cascades, and the small ops on whole tensors around them.

#ifndef EDGE_TENSOR_OPS
#define EDGE_TENSOR_OPS

include "Edge/EdgeBase.td"
include "mlir/IR/OpAsmInterface.td"
include "mlir/Interfaces/InferTypeOpInterface.td"
include "mlir/Interfaces/SideEffectInterfaces.td"

defvar Edge_NamesBlockArguments =
    DeclareOpInterfaceMethods<OpAsmOpInterface, ["getAsmBlockArgumentNames"]>;
defvar Edge_Region = MaxSizedRegion<1>;

def Edge_MapOp : Edge_Op<"map", [AttrSizedOperandSegments, RecursiveMemoryEffects,
                                 Edge_NamesBlockArguments]> {
  let summary = "computes a value at each point of an iteration space";
  let description = [{
    The result has one rank for each rank variable. At each point where `where`
    holds, the merge sees whether the two inputs are present. If it passes,
    `compute` gets the coordinates and then the inputs' values, with the empty
    value for one that is absent or out of range. A result equal to the result
    type's empty value is absent.

    With fewer than two inputs, the missing ones count as present. More than two
    need `pass_through`. Any other subscript than a rank variable is an
    `edge.read` in a map's `compute`. The label names the Einsum in messages.

    ```mlir
    %sum = edge.map "T" intersect (s < %V, d < %V) ins(%G[s, d], %F[s])
        : (!graph, !depths) -> !edge.tensor<?x?xi64, empty = inf>
    compute {
    ^bb0(%s: i64, %d: i64, %edge: i1, %depth: i64):
      %one = edge.cast %edge : i1 to i64
      %next = edge.add %one, %depth : i64
      edge.yield %next : i64
    }
    ```
  }];
  let arguments = (ins StrAttr:$label, Edge_Merge:$merge, StrArrayAttr:$variables,
                       Variadic<I64>:$extents, Variadic<Edge_TensorType>:$inputs,
                       TypedArrayAttrBase<DenseI64ArrayAttr, "rank variables of each input">:$subscripts);
  let results = (outs Edge_TensorType:$result);
  let regions = (region Edge_Region:$where, SizedRegion<1>:$compute);
  let assemblyFormat = [{
    $label $merge custom<Space>($variables, $extents)
    custom<Accesses>(ref($variables), $inputs, $subscripts) attr-dict
    `:` functional-type($inputs, $result) (`where` $where^)? `compute` $compute
  }];
  let hasRegionVerifier = 1;
}

def Edge_ReduceOp : Edge_Op<"reduce", [RecursiveMemoryEffects, Edge_NamesBlockArguments]> {
  let summary = "combines the points that reach one output coordinate";
  let description = [{
    The iteration space is the input's shape, less the points where `where` does
    not hold. Each point goes to the coordinates that `keep` lists or that `at`
    yields, and is dropped if they lie outside `into`.

    | Merge | Result |
    | --- | --- |
    | `union`, `take_right` | the fold of the present values |
    | `intersect` | the fold of all values if all are present |
    | `pass_through` | the fold of all values, empty ones too |
    | any other | the state starts as `identity` (else the empty value); at each point it becomes `combine(state, value)` if the merge passes on the presence of the two, and else the empty value |

    `combine` gets the coordinates of the incoming point, the state and the
    value. Folds start from the first value and run in ascending order of the
    rank variables, unless `unordered` promises that `combine` is associative and
    commutative. Without `combine` the result is any one present value, and the
    merge must be `union` or `intersect`.

    ```mlir
    %T = edge.reduce "T" union %sum[s, d] into [%V] keep [d]
        : !edge.tensor<?x?xi64, empty = inf> -> !edge.tensor<?xi64, empty = inf>
    combine {
    ^bb0(%s: i64, %d: i64, %state: i64, %value: i64):
      %least = edge.min %state, %value : i64
      edge.yield %least : i64
    }
    ```
  }];
  let arguments = (ins StrAttr:$label, Edge_Merge:$merge, Edge_TensorType:$input,
                       StrArrayAttr:$variables, Variadic<I64>:$shape,
                       OptionalAttr<DenseI64ArrayAttr>:$keep,
                       OptionalAttr<AnyAttr>:$identity, UnitAttr:$unordered);
  let results = (outs Edge_TensorType:$result);
  let regions = (region Edge_Region:$where, Edge_Region:$at, Edge_Region:$combine);
  let assemblyFormat = [{
    $label $merge $input `` custom<Names>($variables) `into` ` ` `[` $shape `]`
    custom<Keep>(ref($variables), $keep) (`unordered` $unordered^)?
    attr-dict `:` qualified(type($input)) `->` qualified(type($result))
    (`where` $where^)? (`at` $at^)? (`combine` $combine^)?
  }];
  let hasRegionVerifier = 1;
}

def Edge_PopulateOp : Edge_Op<"populate", []> {
  let summary = "chooses the points that each fiber keeps";
  let description = [{
    A fiber is the set of points that agree on all ranks but the `mutable` ones,
    which are listed in ascending order. A built-in selector keeps `count` points
    of each fiber, and gives ties to the smallest coordinates. `min_val` and
    `max_val` rank a NaN last. `sample` keeps the points with the least
    `edge.random` of the seed and all their coordinates.

    A `custom` selector runs its region on each present point in ascending order,
    with all the point's coordinates and its value. The region looks at the
    result's fiber so far with `edge.fiber_size` and `edge.fiber_entry`. Its
    `edge.fiber_delete` and then its `edge.fiber_write` ops take effect when it ends.

    ```mlir
    %W = edge.populate "W" max_val %G[s, d] mutable [d] {count = 3 : i64} : !weights -> !weights
    ```
  }];
  let arguments = (ins StrAttr:$label, Edge_Selector:$selector, Edge_TensorType:$input,
                       StrArrayAttr:$variables, DenseI64ArrayAttr:$mutable_ranks,
                       OptionalAttr<I64Attr>:$count, Optional<I64>:$seed);
  let results = (outs Edge_TensorType:$result);
  let regions = (region Edge_Region:$body);
  let assemblyFormat = [{
    $label $selector $input `` custom<Names>($variables)
    `mutable` custom<Subscript>(ref($variables), $mutable_ranks) (`seed` $seed^)?
    attr-dict `:` qualified(type($input)) `->` qualified(type($result)) (`with` $body^)?
  }];
  let hasRegionVerifier = 1;
}

def Edge_FiberSizeOp : Edge_Op<"fiber_size", [MemoryEffects<[MemRead]>]> {
  let summary = "the number of points in the fiber being populated";
  let results = (outs I64:$result);
  let assemblyFormat = "attr-dict";
  let hasVerifier = 1;
}

def Edge_FiberEntryOp : Edge_Op<"fiber_entry", [MemoryEffects<[MemRead]>]> {
  let summary = "the value and mutable coordinates of the fiber's n-th point, in ascending order";
  let description = "An index past the fiber's end is a run-time error.";
  let arguments = (ins I64:$index);
  let results = (outs Edge_Scalar:$value, Variadic<I64>:$coordinates);
  let assemblyFormat = "$index attr-dict `:` type($value) `at` type($coordinates)";
  let hasVerifier = 1;
}

def Edge_FiberWriteOp : Edge_Op<"fiber_write", [MemoryEffects<[MemWrite]>]> {
  let summary = "adds a point to the fiber being populated";
  let description = [{
    Writing an occupied coordinate is a run-time error. A write out of range, or
    of the empty value, is dropped.
  }];
  let arguments = (ins Edge_Scalar:$value, Variadic<I64>:$coordinates);
  let assemblyFormat = "$value `at` ` ` `[` $coordinates `]` attr-dict `:` type($value)";
  let hasVerifier = 1;
}

def Edge_FiberDeleteOp : Edge_Op<"fiber_delete", [MemoryEffects<[MemWrite]>]> {
  let summary = "removes a point, if it is there, from the fiber being populated";
  let arguments = (ins Variadic<I64>:$coordinates);
  let assemblyFormat = "` ` `[` $coordinates `]` attr-dict";
  let hasVerifier = 1;
}

def Edge_YieldOp : Edge_Op<"yield", [Pure, Terminator,
    ParentOneOf<["MapOp", "ReduceOp", "PopulateOp", "KernelOp"]>]> {
  let summary = "ends a region of an Einsum";
  let arguments = (ins Variadic<Edge_Scalar>:$values);
  let assemblyFormat = "attr-dict ($values^ `:` type($values))?";
}

def Edge_CascadeOp : Edge_Op<"cascade", [AttrSizedOperandSegments, Edge_NamesBlockArguments]> {
  let summary = "repeats Einsums over generations";
  let description = [{
    The body gets the counter and the carried values, and ends in `edge.next`.
    If `unless` is true the body never runs: a stop condition that is tested
    before each generation stands once there and once at the body's end. The
    results are the counter, one step past the last generation that ran, and the
    carried values. A carried tensor keeps its shape, unless `edge.append` grows it.

    ```mlir
    %count, %last = edge.cascade "i" from %zero step %one carry(%F0 : !depths) {
    ^bb0(%i: i64, %F: !depths):
      ...
      edge.next %F1 : !depths until %done
    }
    ```
  }];
  let arguments = (ins StrAttr:$label, I64:$start, I64:$step, Optional<I1>:$skip,
                       Variadic<Edge_Value>:$inits);
  let results = (outs I64:$counter, Variadic<Edge_Value>:$finals);
  let regions = (region SizedRegion<1>:$body);
  let assemblyFormat = [{
    $label `from` $start `step` $step (`unless` $skip^)?
    (`carry` `(` $inits^ `:` type($inits) `)`)?
    `` custom<SameTypes>(ref(type($inits)), type($finals)) attr-dict-with-keyword $body
  }];
  let hasRegionVerifier = 1;
}

def Edge_NextOp : Edge_Op<"next", [Pure, Terminator, HasParent<"CascadeOp">]> {
  let summary = "ends a generation, and the cascade too if `until` is true";
  let arguments = (ins I1:$stop, Variadic<Edge_Value>:$values);
  let assemblyFormat = "($values^ `:` type($values))? `until` $stop attr-dict";
}

def Edge_EmptyOp : Edge_Op<"empty", [Pure]> {
  let summary = "a tensor with no present point";
  let arguments = (ins Variadic<I64>:$shape);
  let results = (outs Edge_TensorType:$result);
  let assemblyFormat = "` ` `[` $shape `]` attr-dict `:` qualified(type($result))";
  let hasVerifier = 1;
}

def Edge_AppendOp : Edge_Op<"append", [NoMemoryEffect, AllTypesMatch<["history", "result"]>]> {
  let summary = "adds a generation to a tensor's history";
  let description = [{
    The result is `history` with `slice` at the leading coordinates
    `generation`, where it must hold no point yet. The leading ranks grow to
    hold those coordinates. A negative one drops the slice.
  }];
  let arguments = (ins Edge_TensorType:$history, Variadic<I64>:$generation,
                       Edge_TensorType:$slice);
  let results = (outs Edge_TensorType:$result);
  let assemblyFormat = [{
    $slice `to` $history `[` $generation `]` attr-dict
    `:` qualified(type($slice)) `to` qualified(type($history))
  }];
  let hasVerifier = 1;
}

def Edge_ReadOp : Edge_Op<"read", [Pure, TypesMatchWith<
    "result is the tensor's element type", "tensor", "result",
    "::llvm::cast<EdgeTensorType>($_self).getElementType()">]> {
  let summary = "the value at a point, or the empty value if it is absent or out of range";
  let arguments = (ins Edge_TensorType:$tensor, Variadic<I64>:$coordinates);
  let results = (outs Edge_Scalar:$result);
  let assemblyFormat = "$tensor `[` $coordinates `]` attr-dict `:` qualified(type($tensor))";
  let hasVerifier = 1;
}

def Edge_DimOp : Edge_Op<"dim", [Pure]> {
  let summary = "the shape of one rank";
  let arguments = (ins Edge_TensorType:$tensor, I64Attr:$position);
  let results = (outs I64:$result);
  let assemblyFormat = "$tensor `[` $position `]` attr-dict `:` qualified(type($tensor))";
  let hasVerifier = 1;
}

def Edge_OccupancyOp : Edge_Op<"occupancy", [Pure]> {
  let summary = "the number of present points";
  let arguments = (ins Edge_TensorType:$tensor);
  let results = (outs I64:$result);
  let assemblyFormat = "$tensor attr-dict `:` qualified(type($tensor))";
}

def Edge_EqualOp : Edge_Op<"equal", [Pure, SameTypeOperands]> {
  let summary = "whether two tensors have the same present points and values; one NaN equals another";
  let arguments = (ins Edge_TensorType:$lhs, Edge_TensorType:$rhs);
  let results = (outs I1:$result);
  let assemblyFormat = "$lhs `,` $rhs attr-dict `:` qualified(type($lhs))";
}

def Edge_AssertOp : Edge_Op<"assert", [MemoryEffects<[MemWrite]>]> {
  let summary = "a run-time error unless the condition holds";
  let description = "Each `{}` in the message takes the next of at most three values.";
  let arguments = (ins I1:$condition, StrAttr:$message, Variadic<I64>:$values);
  let assemblyFormat = "$condition `,` $message (`(` $values^ `)`)? attr-dict";
  let hasVerifier = 1;
}

#endif // EDGE_TENSOR_OPS
