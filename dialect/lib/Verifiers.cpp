// Each message gives the rule, what it expected and what it found.

#include "Edge/Edge.h"

using namespace mlir;
using namespace mlir::edge;

static EdgeTensorType typeOf(Value tensor) { return cast<EdgeTensorType>(tensor.getType()); }

static LogicalResult expectCount(Operation *op, const Twine &rule, size_t expected, size_t found) {
  if (expected == found)
    return success();
  return op->emitOpError("needs ") << rule << ": expected " << expected << ", found " << found;
}

static LogicalResult expectTypes(Operation *op, const Twine &what, TypeRange expected, TypeRange found) {
  if (llvm::equal(expected, found))
    return success();
  return op->emitOpError("has the wrong types for ")
         << what << ": expected (" << expected << "), found (" << found << ")";
}

static LogicalResult expectLiteral(Operation *op, StringRef what, Attribute value, Type type) {
  if (!value || isLiteralOf(value, type))
    return success();
  return op->emitOpError("has the wrong type for its ") << what << ": expected " << type << ", found " << value;
}

static LogicalResult expectPositions(Operation *op, StringRef what, ArrayRef<int64_t> positions, size_t limit) {
  for (int64_t position : positions)
    if (position < 0 || size_t(position) >= limit)
      return op->emitOpError("has ") << what << " out of range: expected less than " << limit << ", found " << position;
  return success();
}

/// The custom assembly refers to rank variables by name.
static LogicalResult expectDistinct(Operation *op, ArrayAttr variables) {
  llvm::SmallDenseSet<Attribute> seen;
  for (Attribute name : variables)
    if (!seen.insert(name).second)
      return op->emitOpError("needs distinct rank variables, found ") << name << " twice";
  return success();
}

static LogicalResult expectSameValues(Operation *op, EdgeTensorType from, EdgeTensorType to) {
  if (from.getElementType() == to.getElementType() && from.getEmpty() == to.getEmpty())
    return success();
  return op->emitOpError("must keep the element type and empty value: expected those of ")
         << from << ", found " << to;
}

static LogicalResult expectSameTensor(Operation *op, EdgeTensorType from, EdgeTensorType to) {
  return failure(failed(expectSameValues(op, from, to)) ||
                 failed(expectCount(op, "a result of its operand's rank", from.getRank(), to.getRank())));
}

static LogicalResult expectMutableRanks(Operation *op, ArrayRef<int64_t> ranks, size_t limit) {
  if (ranks.empty() || std::adjacent_find(ranks.begin(), ranks.end(), std::greater_equal<>()) != ranks.end())
    return op->emitOpError("needs one or more mutable ranks in ascending order, found [") << ranks << "]";
  return expectPositions(op, "a mutable rank", ranks, limit);
}

static SmallVector<Type> coordinatesThen(Operation *op, size_t count, TypeRange rest = {}) {
  SmallVector<Type> types(count, IntegerType::get(op->getContext(), 64));
  llvm::append_range(types, rest);
  return types;
}

template <typename Terminator>
static FailureOr<Terminator> expectBlock(Operation *op, StringRef name, Region &region, TypeRange arguments) {
  Block &block = region.front();
  if (failed(expectTypes(op, "the arguments of '" + name + "'", arguments, block.getArgumentTypes())))
    return failure();
  if (auto terminator = block.empty() ? Terminator() : dyn_cast<Terminator>(block.back()))
    return terminator;
  return op->emitOpError("needs '") << name << "' to end in " << Terminator::getOperationName();
}

/// Checks a region of scalar code, if the op has it.
static LogicalResult expectRegion(Operation *op, StringRef name, Region &region, TypeRange arguments,
                                  TypeRange yields) {
  if (region.empty())
    return success();
  WalkResult nested = region.walk([](Operation *inner) {
    if (!isa<MapOp, ReduceOp, PopulateOp, KernelOp, CascadeOp, AssertOp>(inner) &&
        llvm::none_of(inner->getResultTypes(), llvm::IsaPred<EdgeTensorType>))
      return WalkResult::advance();
    inner->emitOpError("cannot stand inside an Einsum, whose regions compute scalars");
    return WalkResult::interrupt();
  });
  FailureOr<YieldOp> yield = expectBlock<YieldOp>(op, name, region, arguments);
  if (nested.wasInterrupted() || failed(yield))
    return failure();
  return expectTypes(op, "what '" + name + "' yields", yields, yield->getOperandTypes());
}

static LogicalResult expectWhere(Operation *op, Region &where, size_t variables) {
  return expectRegion(op, "where", where, coordinatesThen(op, variables), IntegerType::get(op->getContext(), 1));
}

static LogicalResult expectCombine(Operation *op, Region &combine, size_t variables, Type element) {
  return expectRegion(op, "combine", combine, coordinatesThen(op, variables, {element, element}), element);
}

LogicalResult MapOp::verifyRegions() {
  size_t variables = getVariables().size();
  if (failed(expectDistinct(*this, getVariables())) ||
      failed(expectCount(*this, "an extent for each rank variable", variables, getExtents().size())) ||
      failed(expectCount(*this, "a result rank for each rank variable", variables, getType().getRank())) ||
      failed(expectCount(*this, "a subscript for each input", getInputs().size(), getSubscripts().size())))
    return failure();
  if (getInputs().size() > 2 && getMerge() != Merge::pass_through)
    return emitOpError("merges at most two inputs: expected pass_through for ")
           << getInputs().size() << ", found " << stringifyMerge(getMerge());
  SmallVector<Type> values;
  for (auto [input, subscript] : llvm::zip(getInputs(), getSubscripts().getAsRange<DenseI64ArrayAttr>())) {
    if (failed(expectCount(*this, "a rank variable for each rank of an input", typeOf(input).getRank(),
                           subscript.size())) ||
        failed(expectPositions(*this, "a rank variable", subscript, variables)))
      return failure();
    values.push_back(typeOf(input).getElementType());
  }
  if (failed(expectWhere(*this, getWhere(), variables)))
    return failure();
  return expectRegion(*this, "compute", getCompute(), coordinatesThen(*this, variables, values),
                      getType().getElementType());
}

LogicalResult ReduceOp::verifyRegions() {
  size_t variables = getVariables().size(), rank = getType().getRank();
  Type element = getType().getElementType();
  if (failed(expectDistinct(*this, getVariables())) ||
      failed(expectCount(*this, "a rank variable for each input rank", getInput().getType().getRank(), variables)) ||
      failed(expectCount(*this, "a shape for each result rank", rank, getShape().size())) ||
      failed(expectSameValues(*this, getInput().getType(), getType())) ||
      failed(expectLiteral(*this, "identity", getIdentityAttr(), element)))
    return failure();
  if (getKeep().has_value() == !getAt().empty())
    return emitOpError("needs exactly one of 'keep' and 'at' to give the output coordinates");
  if (getKeep() && (failed(expectCount(*this, "a kept variable for each result rank", rank, getKeep()->size())) ||
                    failed(expectPositions(*this, "a kept variable", *getKeep(), variables))))
    return failure();
  if (getCombine().empty() && getMerge() != Merge::union_ && getMerge() != Merge::intersect)
    return emitOpError("without 'combine' picks any present value: expected union or intersect, found ")
           << stringifyMerge(getMerge());
  return failure(
      failed(expectWhere(*this, getWhere(), variables)) ||
      failed(expectRegion(*this, "at", getAt(), coordinatesThen(*this, variables), coordinatesThen(*this, rank))) ||
      failed(expectCombine(*this, getCombine(), variables, element)));
}

LogicalResult PopulateOp::verifyRegions() {
  EdgeTensorType input = getInput().getType();
  size_t rank = input.getRank();
  bool custom = getSelector() == Selector::custom;
  if (failed(expectDistinct(*this, getVariables())) ||
      failed(expectCount(*this, "a rank variable for each input rank", rank, getVariables().size())) ||
      failed(expectMutableRanks(*this, getMutableRanks(), rank)))
    return failure();
  if (custom == getBody().empty())
    return emitOpError("needs a region if and only if its selector is custom");
  if ((getSelector() == Selector::sample) != bool(getSeed()))
    return emitOpError("needs a seed if and only if its selector is sample");
  if (custom)
    return failure(
        failed(expectCount(*this, "a result of its operand's rank", rank, getType().getRank())) ||
        failed(expectRegion(*this, "with", getBody(), coordinatesThen(*this, rank, input.getElementType()), {})));
  if (!getCount() || getCountAttr().getInt() < 0)
    return emitOpError("with a built-in selector needs a count of 0 or more");
  return expectSameTensor(*this, input, getType());
}

/// Checks that `op` stands in a populate, and agrees with its fibers where it names a point.
static LogicalResult expectFiber(Operation *op, std::optional<size_t> coordinates = {}, Type value = {}) {
  auto populate = op->getParentOfType<PopulateOp>();
  if (!populate)
    return op->emitOpError("must stand inside the region of an edge.populate");
  if (coordinates && failed(expectCount(op, "a coordinate for each mutable rank",
                                        populate.getMutableRanks().size(), *coordinates)))
    return failure();
  return value ? expectTypes(op, "the fiber's value", populate.getType().getElementType(), value) : success();
}

LogicalResult FiberSizeOp::verify() { return expectFiber(*this); }
LogicalResult FiberEntryOp::verify() { return expectFiber(*this, getCoordinates().size(), getValue().getType()); }
LogicalResult FiberWriteOp::verify() { return expectFiber(*this, getCoordinates().size(), getValue().getType()); }
LogicalResult FiberDeleteOp::verify() { return expectFiber(*this, getCoordinates().size()); }

LogicalResult CascadeOp::verifyRegions() {
  TypeRange carried = getInits().getTypes();
  FailureOr<NextOp> next = expectBlock<NextOp>(*this, "body", getBody(), coordinatesThen(*this, 1, carried));
  return failure(failed(next) ||
                 failed(expectTypes(*this, "the next generation", carried, next->getValues().getTypes())) ||
                 failed(expectTypes(*this, "its results", carried, getFinals().getTypes())));
}

LogicalResult KernelOp::verifyRegions() {
  EdgeTensorType result = getResult().getType();
  size_t variables = getVariables().size(), rank = result.getRank();
  Type element = result.getElementType();
  FailureOr<EmitOp> emit = expectBlock<EmitOp>(*this, "body", getBody(), coordinatesThen(*this, variables));
  if (failed(emit) ||
      failed(expectCount(*this, "an extent for each rank variable", variables, getExtents().size())) ||
      failed(expectCount(*this, "a shape for each result rank", rank, getShape().size())) ||
      failed(expectCount(*this, "a coordinate for each result rank", rank, emit->getCoordinates().size())) ||
      failed(expectTypes(*this, "the emitted value", element, emit->getValue().getType())) ||
      (getBase() && failed(expectSameTensor(*this, getBase().getType(), result))))
    return failure();
  if (getChanged() && (!getBase() || getChanged().getType().getRank() != rank ||
                       !getChanged().getType().getElementType().isInteger(1)))
    return emitOpError("marks changes only in an update, and in a Boolean tensor of the result's rank");
  if (getCount().has_value() != getMutableRanks().has_value() || (getCount() && !getCombine().empty()))
    return emitOpError("needs 'count' and 'mutable_ranks' together, and then no 'combine'");
  if (getCount() && getCountAttr().getInt() < 0)
    return emitOpError("needs a count of 0 or more, found ") << getCountAttr().getInt();
  if (getMutableRanks() && failed(expectMutableRanks(*this, *getMutableRanks(), rank)))
    return failure();
  return expectCombine(*this, getCombine(), 0, element);
}

LogicalResult EmptyOp::verify() {
  return expectCount(*this, "a shape for each rank", getType().getRank(), getShape().size());
}

LogicalResult AppendOp::verify() {
  if (getGeneration().empty())
    return emitOpError("needs one or more generation coordinates");
  return failure(failed(expectSameValues(*this, getSlice().getType(), getType())) ||
                 failed(expectCount(*this, "a history rank for each generation coordinate and slice rank",
                                    getGeneration().size() + getSlice().getType().getRank(), getType().getRank())));
}

LogicalResult ReadOp::verify() {
  return expectCount(*this, "a coordinate for each rank", getTensor().getType().getRank(), getCoordinates().size());
}

LogicalResult DimOp::verify() {
  return expectPositions(*this, "a rank", getPositionAttr().getInt(), getTensor().getType().getRank());
}

LogicalResult AssertOp::verify() {
  if (getValues().size() > 3)
    return emitOpError("takes at most 3 values, found ") << getValues().size();
  return expectCount(*this, "a value for each {} in its message", getMessage().count("{}"), getValues().size());
}

LogicalResult LeastOp::verify() {
  EdgeTensorType keys = getKeys().getType();
  if (keys.getRank() == 1 && keys.getElementType().isSignlessInteger(64) && getType().getRank() == 1 &&
      getType().getElementType().isInteger(1))
    return success();
  return emitOpError("takes a vector of i64 to a vector of i1, found ") << keys << " and " << getType();
}

LogicalResult ConvertOp::verify() { return expectSameTensor(*this, getInput().getType(), getType()); }

LogicalResult ConstantOp::verify() { return expectLiteral(*this, "value", getValue(), getType()); }

LogicalResult PresentOp::verify() { return expectLiteral(*this, "empty value", getEmpty(), getInput().getType()); }

LogicalResult TupleOp::verify() {
  return expectTypes(*this, "its result", TupleType::get(getContext(), getInputs().getTypes()), getType());
}

LogicalResult ExtractOp::verify() {
  auto tuple = dyn_cast<TupleType>(getInput().getType());
  if (!tuple)
    return emitOpError("takes a tuple, found ") << getInput().getType();
  if (failed(expectPositions(*this, "a member", getPositionAttr().getInt(), tuple.size())))
    return failure();
  return expectTypes(*this, "its result", tuple.getType(getPosition()), getType());
}
