/* The types that all compiled EDGE programs share. */
#ifndef EDGE_INTERFACE_1
#define EDGE_INTERFACE_1

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define EDGE_MAX_RANKS 16
#define EDGE_MESSAGE_SIZE 1024

typedef enum edge_status {
  EDGE_OK = 0,
  EDGE_INVALID_INPUT = 1, /* the program has not run */
  EDGE_FAILED = 2         /* an overflow, too many generations, too little memory, ... */
} edge_status;

typedef enum edge_layout {
  EDGE_DENSE = 1, /* every point in row-major order; an absent one holds the empty value */
  EDGE_CSR = 2,   /* a matrix row by row, with ascending columns in each */
  EDGE_POINTS = 3 /* an array of coordinates for each rank; the points ascend */
} edge_layout;

typedef struct edge_tensor {
  int32_t layout; /* an edge_layout */
  int32_t rank;
  int64_t shape[EDGE_MAX_RANKS];
  int64_t count;                              /* the length of `values`; an input needs it only with EDGE_POINTS */
  const void *values;                         /* of the declared type; in a sparse input, NULL stands for all 1 */
  const int64_t *offsets;                     /* EDGE_CSR: where each row starts, and where the last one ends */
  const int32_t *columns;                     /* EDGE_CSR */
  const int64_t *coordinates[EDGE_MAX_RANKS]; /* EDGE_POINTS */
} edge_tensor;

/* Coordinates in any order. They may repeat. */
typedef struct edge_set {
  int64_t count;
  const int64_t *members;
} edge_set;

/* A field that is 0 takes its default. */
typedef struct edge_options {
  int64_t threads;         /* default: one for each core */
  int64_t max_generations; /* of one run of a cascade; default: no limit */
  int64_t memory_limit;    /* in bytes; default: half of the machine's */
  int64_t as_points;       /* if not 0, every result has the layout EDGE_POINTS */
  int64_t reserved[4];     /* must be 0 */
} edge_options;

static inline edge_tensor edge_dense(int32_t rank, const int64_t *shape, const void *values) {
  edge_tensor tensor;
  memset(&tensor, 0, sizeof tensor);
  tensor.layout = EDGE_DENSE;
  tensor.rank = rank;
  for (int32_t k = 0; k < rank && k < EDGE_MAX_RANKS; ++k)
    tensor.shape[k] = shape[k];
  tensor.values = values;
  return tensor;
}

static inline edge_tensor edge_vector(int64_t size, const void *values) { return edge_dense(1, &size, values); }

static inline edge_tensor edge_csr(int64_t height, int64_t width, const int64_t *offsets, const int32_t *columns,
                                   const void *values) {
  const int64_t shape[2] = {height, width};
  edge_tensor tensor = edge_dense(2, shape, values);
  tensor.layout = EDGE_CSR;
  tensor.offsets = offsets;
  tensor.columns = columns;
  return tensor;
}

static inline edge_tensor edge_points(int32_t rank, const int64_t *shape, int64_t count,
                                      const int64_t *const *coordinates, const void *values) {
  edge_tensor tensor = edge_dense(rank, shape, values);
  tensor.layout = EDGE_POINTS;
  tensor.count = count;
  for (int32_t k = 0; k < rank && k < EDGE_MAX_RANKS; ++k)
    tensor.coordinates[k] = coordinates[k];
  return tensor;
}

static inline edge_set edge_members(int64_t count, const int64_t *members) {
  const edge_set set = {count, members};
  return set;
}

#endif /* EDGE_INTERFACE_1 */
