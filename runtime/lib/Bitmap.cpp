// Vectors: values at their coordinates, under three levels of bits. Absent points hold the empty value.
// The levels make a walk or a clear cost what the vector holds, in ascending order and with no list.

#include "Runtime.h"

#include <algorithm>

namespace edge {

void allocateBits(Context &context, Tensor &vector) {
  for (i64 level = 0, words = vector.shape[0]; level < 3; ++level)
    vector.bits[level] = static_cast<u64 *>(allocate(context, words = wordsFor(words), sizeof(u64), true));
}

static void clearBits(Tensor &vector, int lowestLevel) {
  for (i64 level = 0, words = wordsFor(vector.shape[0]); level < 3; ++level, words = wordsFor(words))
    if (level >= lowestLevel)
      memset(vector.bits[level], 0, words * sizeof(u64));
  vector.count = 0;
}

/// Whether clearing all bits at once beats finding each point. Any values are then left stale.
static bool clearsAtOnce(const Tensor &vector) {
  return vector.count > vector.shape[0] / (vector.type.valueBytes ? 8 : 4096);
}

static void clearValues(Tensor &vector, i64 word, u64 bits) {
  for (i64 bytes = vector.type.valueBytes; bytes && bits; bits &= bits - 1)
    copyValue(vector.values + (word * 64 + __builtin_ctzll(bits)) * bytes, vector.type.empty, bytes);
}

static void clearAbove(Tensor &vector, int lowestLevel) {
  vector.stale |= vector.type.valueBytes && clearsAtOnce(vector);
  clearBits(vector, lowestLevel);
}

void clear(Tensor &vector) {
  if (clearsAtOnce(vector))
    return clearAbove(vector, 0);
  drain(vector, [&](i64 word, u64 bits) { clearValues(vector, word, bits); });
}

/// Clears the words that this range touches, if the caller holds the only reference. A thread that does this to
/// the chunks that it has read keeps them in its own cache, for the next generation to write.
EDGE_EXPORT void edge_sweep(Tensor *vector, i64 begin, i64 end) {
  i64 first = begin >> 6, last = wordsFor(std::min(end, vector->shape[0]));
  if (vector->references != 1 || first >= last)
    return;
  if (clearsAtOnce(*vector)) {
    memset(vector->bits[0] + first, 0, (last - first) * sizeof(u64));
    return;
  }
  for (i64 block = first >> 6; block < wordsFor(last); ++block)
    for (u64 words = vector->bits[1][block]; words; words &= words - 1)
      if (i64 word = block * 64 + __builtin_ctzll(words); first <= word && word < last)
        clearValues(*vector, word, std::exchange(vector->bits[0][word], 0));
}

/// Empties a vector that has been swept from end to end.
EDGE_EXPORT void edge_finish_sweep(Tensor *vector) {
  if (vector->references == 1)
    clearAbove(*vector, 1);
}

/// The least coordinate from `from` on that has a point, or INT64_MAX.
EDGE_EXPORT i64 edge_next_point(const Tensor *vector, i64 from) {
  i64 words[3] = {wordsFor(vector->shape[0])};
  words[1] = wordsFor(words[0]);
  words[2] = wordsFor(words[1]);
  from = std::max<i64>(from, 0);
  for (int level = 0; (from >> 6) < words[level];) {
    if (u64 bits = vector->bits[level][from >> 6] >> (from & 63)) {
      from += __builtin_ctzll(bits);
      if (level-- == 0)
        return from;
      from <<= 6;
    } else if (level < 2) {
      from = (from >> 6) + 1;
      ++level;
    } else {
      from = (from | 63) + 1;
    }
  }
  return INT64_MAX;
}

/// Drops the points where a fold has left the empty value.
EDGE_EXPORT void edge_prune(Tensor *vector) {
  const Type &type = vector->type;
  forEachCoordinate(*vector, [&](i64 coordinate) {
    if (type.isEmpty(vector->values + coordinate * type.valueBytes)) {
      copyValue(vector->values + coordinate * type.valueBytes, type.empty, type.valueBytes);
      vector->bits[0][coordinate >> 6] &= ~(u64(1) << (coordinate & 63));
      --vector->count;
    }
  });
}

/// About how many points the rows of `matrix` hold at the points of `vector`.
EDGE_EXPORT double edge_reach(const Tensor *vector, Tensor *matrix) {
  constexpr i64 kSampledWords = 256;
  i64 rows = matrix->shape[0];
  auto length = [&](i64 row) {
    const void *positions = matrix->positions[1];
    i64 bytes = matrix->type.positionBytes;
    return row < rows ? load(positions, bytes, row + 1) - load(positions, bytes, row) : 0;
  };
  i64 longest = __atomic_load_n(&matrix->longestRow, __ATOMIC_RELAXED);
  if (!longest) {
    longest = 1;
    for (i64 row = 0; row < rows; ++row)
      longest = std::max(longest, length(row));
    __atomic_store_n(&matrix->longestRow, longest, __ATOMIC_RELAXED);
  }
  double mean = double(matrix->entries[1]) / std::max<i64>(rows, 1);
  if (longest <= 4 * mean)
    return vector->count * mean;
  i64 stride = std::min(vector->count, wordsFor(vector->shape[0])) / (4 * kSampledWords) + 1;
  i64 words = 0, seen = 0, total = 0;
  forEachWord(*vector, [&](i64 word) {
    if (words++ % stride == 0)
      for (u64 bits = vector->bits[0][word]; bits; bits &= bits - 1, ++seen)
        total += length(word * 64 + __builtin_ctzll(bits));
  });
  return seen ? double(total) / seen * vector->count : 0;
}

} // namespace edge
