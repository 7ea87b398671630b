/* The table through which the runtime calls a program that was compiled ahead of time. */
#ifndef EDGE_EXPORT_TABLE_H
#define EDGE_EXPORT_TABLE_H

#include "edge_interface.h"

typedef enum edge_input_kind { EDGE_IS_TENSOR, EDGE_IS_SET, EDGE_IS_SCALAR, EDGE_IS_SIZE } edge_input_kind;

/* A rank's shape is that of the size input at `size`. If that is -1 it is `fixed`, or if that is -1 too, free. */
typedef struct edge_extent {
  int64_t size, fixed;
} edge_extent;

typedef struct edge_input {
  const char *name;
  edge_input_kind kind;
  int64_t field;              /* its offset in the caller's struct, or -1 for a size that has no field */
  int64_t labels;             /* of a size, how many labels fix it, or -1 */
  bool is_boolean;            /* whether presence says all that a value would */
  const uint64_t *type;       /* the runtime's descriptor of a dense tensor of this type */
  const uint64_t *one;        /* the value 1, or NULL for a tuple */
  const uint64_t *masks;      /* of a tuple, the bits of each word that are no padding */
  const edge_extent *extents; /* one for each rank */
} edge_input;

typedef struct edge_exported {
  int64_t input_count, result_count;
  const edge_input *inputs;
  int64_t max_extent;
  /* The second takes data that breaks an assumption of the first. */
  void (*fast)(void *context), (*general)(void *context);
} edge_exported;

#ifdef __cplusplus
extern "C" {
#endif

/* `results` has a tensor for each result, and `owner` gets what `edge_free_results` takes. */
edge_status edge_call(const edge_exported *program, const void *inputs, const edge_options *options,
                      edge_tensor *results, char *message, void **owner);
void edge_free_results(void *owner);

#ifdef __cplusplus
}
#endif

#endif /* EDGE_EXPORT_TABLE_H */
