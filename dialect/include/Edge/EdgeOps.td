#ifndef EDGE_OPS
#define EDGE_OPS

include "Edge/EdgeTensorOps.td"
include "Edge/EdgePlanOps.td"
include "Edge/EdgeScalarOps.td"

#endif // EDGE_OPS
