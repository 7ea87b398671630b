// Runs a program for a C caller: picks the code that suits the inputs, and lays out the results.

#include "Export.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <sched.h>

namespace edge {
namespace {

// Vectors and dense levels are used for shapes up to this, or up to this many times the inputs' points.
constexpr i64 kSmallShape = 1 << 25, kShapePerPoint = 16;
constexpr i64 kMaxThreads = 1024;

i64 countCores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) ? 1 : CPU_COUNT(&cores);
}

Format promisedFormat(const Call &call, const Tensor &tensor) {
  i64 rank = tensor.type.rank;
  if (call.options->as_points || rank > 2 || tensor.shape[0] > call.widthLimit || tensor.shape[1] >= INT32_MAX)
    return kPoints;
  return rank == 2 ? kRows : kDense;
}

/// Gives a result the layout that the interface promises, whichever format the program made it in.
void layOut(Call &call, i64 position) {
  const char *site = "{} in the program's results";
  Tensor *&result = call.results[position];
  Type type = result->type;
  Format found = type.format == kBitmap ? kDense : type.format, wanted = promisedFormat(call, *result);
  if (found == wanted && type.valueBytes)
    return;
  type.format = wanted == kPoints ? kFibers : wanted;
  type.valueBytes = type.elementBytes;
  type.coordinateBytes = wanted == kRows ? sizeof(int32_t) : sizeof(i64);
  enter(call, site, type.rank, result->shape);
  if (type.rank == 0) {
    result->count = occupancy(*result);
    result->type.format = kPoints;
    return;
  }
  Tensor *converted = convert(call, *result, type);
  destroy(result);
  result = converted;
  if (wanted == kPoints)
    edge_return(&call, site, position, converted);
}

void runProgram(Context *context) {
  Call &call = *static_cast<Call *>(context);
  bindInputs(call);
  call.widthLimit = std::clamp<i64>(kShapePerPoint * call.storedPoints, kSmallShape, INT32_MAX - 1);
  call.isGeneral |= call.widestShape > call.widthLimit;
  (call.isGeneral ? call.program->general : call.program->fast)(context);
  for (i64 position = 0; position < call.program->result_count; ++position)
    layOut(call, position);
}

/// A layout of an argument outlives its call's memory, since a host may keep it. This host does not.
void runAndForgetLayouts(Context *context) {
  Call &call = *static_cast<Call *>(context);
  if (!_setjmp(call.escape))
    runProgram(context);
  for (i64 k = 0; k < call.program->input_count; ++k)
    if (call.arguments[k])
      destroy(call.arguments[k]);
}

edge_tensor describe(const Tensor &tensor) {
  const Type &type = tensor.type;
  auto *coordinates = reinterpret_cast<const i64 *const *>(tensor.coordinates);
  if (type.format == kPoints)
    return edge_points(type.rank, tensor.shape, tensor.count, coordinates, tensor.values);
  edge_tensor described = edge_dense(type.rank, tensor.shape, tensor.values);
  if (type.format == kRows)
    described = edge_csr(tensor.shape[0], tensor.shape[1], static_cast<const i64 *>(tensor.positions[1]),
                         static_cast<const int32_t *>(tensor.coordinates[1]), tensor.values);
  described.count = type.format == kRows ? tensor.count : type.rank ? tensor.shape[0] : 1;
  return described;
}

const char *whyInvalid(const void *inputs, const edge_options &options) {
  if (!inputs)
    return "the inputs are NULL";
  if (options.threads < 0 || options.threads > kMaxThreads)
    return "threads must be from 0 to 1024";
  if (options.max_generations < 0 || options.memory_limit < 0)
    return "max_generations and memory_limit cannot be negative";
  for (i64 word : options.reserved)
    if (word)
      return "the reserved options must be 0";
  return nullptr;
}

} // namespace

extern "C" edge_status edge_call(const edge_exported *program, const void *inputs, const edge_options *options,
                                 edge_tensor *results, char *message, void **owner) {
  auto finish = [&](edge_status status, const char *text) {
    snprintf(message, EDGE_MESSAGE_SIZE, "%s", text);
    return status;
  };
  const edge_options defaults = {};
  options = options ? options : &defaults;
  if (const char *reason = whyInvalid(inputs, *options))
    return finish(EDGE_INVALID_INPUT, reason);
  // The results, a null that ends them, and the arguments.
  auto **tensors = static_cast<Tensor **>(calloc(program->result_count + 1 + program->input_count, sizeof(Tensor *)));
  if (!tensors)
    return finish(EDGE_FAILED, "there is not enough memory to start");
  Call call;
  for (bool isGeneral : {false, true}) {
    call = {{}, program, static_cast<const char *>(inputs), options, isGeneral};
    call.threads = options->threads ? options->threads : std::min(countCores(), kMaxThreads);
    call.maxGenerations = options->max_generations ? options->max_generations : -1;
    call.memoryLimit = options->memory_limit;
    call.results = tensors;
    call.arguments = tensors + program->result_count + 1;
    std::fill_n(call.arguments, program->input_count, nullptr);
    if (edge_run(&call, runAndForgetLayouts, program->result_count) != kNeedsGeneralCode || call.isGeneral)
      break;
  }
  dismissTeam();
  if (call.status != kRunning) {
    free(tensors);
    return finish(call.hasInvalidInput ? EDGE_INVALID_INPUT : EDGE_FAILED,
                  call.status == kFailed ? call.message : "a tensor is too large for the format that it was given");
  }
  std::transform(tensors, tensors + program->result_count, results, [](Tensor *result) { return describe(*result); });
  *owner = tensors;
  return finish(EDGE_OK, "");
}

extern "C" void edge_free_results(void *owner) {
  for (auto **result = static_cast<Tensor **>(owner); result && *result; ++result)
    destroy(*result);
  free(owner);
}

} // namespace edge
