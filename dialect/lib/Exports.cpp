// What mlir-opt's plugin loader and the Python package call.

#include "Edge/Edge.h"
#include "mlir/CAPI/IR.h"
#include "mlir/Tools/Plugins/DialectPlugin.h"
#include "llvm/Config/llvm-config.h"

using namespace mlir;
using namespace mlir::edge;

static EdgeTensorType tensorType(MlirType type) { return cast<EdgeTensorType>(unwrap(type)); }

extern "C" {

DialectPluginLibraryInfo mlirGetDialectPluginInfo() {
  return {MLIR_PLUGIN_API_VERSION, "edge", LLVM_VERSION_STRING,
          [](DialectRegistry *registry) { registry->insert<EdgeDialect>(); }};
}

void edgeLoadDialect(MlirContext context) { unwrap(context)->loadDialect<EdgeDialect>(); }

/// A null type if the parameters are invalid.
MlirType edgeTensorTypeGet(unsigned rank, MlirType element, MlirAttribute empty, MlirAttribute format) {
  Type type = unwrap(element);
  if (!isScalarType(type) || !isLiteralOf(unwrap(empty), type))
    return wrap(Type());
  return wrap(EdgeTensorType::get(type.getContext(), rank, type, unwrap(empty),
                                  cast_or_null<StringAttr>(unwrap(format))));
}

bool edgeTypeIsATensor(MlirType type) { return isa<EdgeTensorType>(unwrap(type)); }
unsigned edgeTensorTypeRank(MlirType type) { return tensorType(type).getRank(); }
MlirType edgeTensorTypeElement(MlirType type) { return wrap(tensorType(type).getElementType()); }
MlirAttribute edgeTensorTypeEmpty(MlirType type) { return wrap(tensorType(type).getEmpty()); }
MlirAttribute edgeTensorTypeFormat(MlirType type) { return wrap(Attribute(tensorType(type).getFormat())); }

} // extern "C"
