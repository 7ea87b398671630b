// Tensors as compiled programs see them. edge_runtime/abi.py mirrors the leading fields.

#ifndef EDGE_RUNTIME_TENSOR_H
#define EDGE_RUNTIME_TENSOR_H

#include <cstdint>
#include <cstring>
#include <utility>

namespace edge {

using i64 = int64_t;
using u64 = uint64_t;

constexpr int kMaxRanks = 16;
constexpr int kMaxMembers = 32;

enum Format : i64 {
  kDense,  // every point, in row-major order
  kBitmap, // a dense vector, and three levels of bits that say where it has points
  kMarks,  // the same, where only the lowest bits are kept clean
  kHeap,   // a dense vector of keys under a tree of minima
  kRows,   // a dense level, then compressed ones
  kFibers, // compressed levels only
  kPoints, // a sorted list of coordinates for each rank, as a host passes it
  kPiles,  // keys in a near pile and a far one
};

struct Type {
  Format format;
  i64 rank;
  i64 elementBytes;
  i64 valueBytes; // 0 if no values are stored
  i64 positionBytes;
  i64 coordinateBytes;
  u64 singles, doubles; // which 8-byte words of a value hold floats
  u64 empty[kMaxMembers];

  template <typename Number> static bool sameNumber(const void *left, const void *right) {
    Number a, b;
    memcpy(&a, left, sizeof a);
    memcpy(&b, right, sizeof b);
    return a == b || (a != a && b != b);
  }

  /// Equality as emptiness sees it: -0.0 equals 0.0, and one NaN another.
  bool same(const void *left, const void *right) const {
    if (elementBytes == 8)
      return doubles ? sameNumber<double>(left, right) : sameNumber<u64>(left, right);
    if (elementBytes == 4)
      return singles ? sameNumber<float>(left, right) : sameNumber<uint32_t>(left, right);
    return sameWords(static_cast<const char *>(left), static_cast<const char *>(right));
  }
  bool sameWords(const char *left, const char *right) const;
  bool isEmpty(const void *value) const { return same(value, empty); }
};

struct Tensor {
  i64 count; // -1 until a dense tensor is counted
  char *values;
  u64 *bits[3];
  i64 shape[kMaxRanks];
  void *positions[kMaxRanks];
  void *coordinates[kMaxRanks];
  i64 entries[kMaxRanks]; // of each level; of a dense level, the rows in use

  Type type;
  i64 stale; // whether the values of an empty vector have yet to be filled with the empty value

  const Type *declared; // tells which pooled vectors are alike
  i64 references;       // 0 for a host's tensor and its layouts, which no call counts or changes
  bool borrowsValues, borrowsLevels;
  i64 longestRow; // 0 until measured
  Tensor *next;   // in the pool, or in a group of workspaces
  struct {
    i64 coordinate, key;
  } takenOut; // of a heap: a point that it holds outside its tree, unless the coordinate is -1

  // Other layouts of the same points, which die with this tensor.
  Tensor *layouts, *nextLayout;
  u64 order; // of a layout: four bits for each level, which name its rank in the owner
  bool isSymmetric;
};

inline i64 load(const void *array, i64 bytes, i64 at) {
  return bytes == 4 ? static_cast<const int32_t *>(array)[at] : static_cast<const i64 *>(array)[at];
}

inline void store(void *array, i64 bytes, i64 at, i64 value) {
  if (bytes == 4)
    static_cast<int32_t *>(array)[at] = int32_t(value);
  else
    static_cast<i64 *>(array)[at] = value;
}

inline void copyValue(void *to, const void *from, i64 bytes) {
  if (bytes == 8)
    memcpy(to, from, 8);
  else if (bytes == 4)
    memcpy(to, from, 4);
  else if (bytes)
    memcpy(to, from, bytes);
}

inline i64 wordsFor(i64 bits) { return (bits + 63) >> 6; }

/// Calls `visit(word)` for each word of the lowest bits that may not be 0, in ascending order.
template <typename Visit> void forEachWord(const Tensor &vector, Visit visit) {
  for (i64 top = 0, tops = wordsFor(wordsFor(wordsFor(vector.shape[0]))); top < tops; ++top)
    for (u64 blocks = vector.bits[2][top]; blocks; blocks &= blocks - 1) {
      i64 block = top * 64 + __builtin_ctzll(blocks);
      for (u64 words = vector.bits[1][block]; words; words &= words - 1)
        visit(block * 64 + __builtin_ctzll(words));
    }
}

/// Calls `visit(word, bits)` for each word of the lowest bits that may not be 0, and clears all bits.
template <typename Visit> void drain(Tensor &vector, Visit visit) {
  for (i64 top = 0, tops = wordsFor(wordsFor(wordsFor(vector.shape[0]))); top < tops; ++top)
    for (u64 blocks = std::exchange(vector.bits[2][top], 0); blocks; blocks &= blocks - 1) {
      i64 block = top * 64 + __builtin_ctzll(blocks);
      for (u64 words = std::exchange(vector.bits[1][block], 0); words; words &= words - 1) {
        i64 word = block * 64 + __builtin_ctzll(words);
        visit(word, std::exchange(vector.bits[0][word], 0));
      }
    }
  vector.count = 0;
}

template <typename Visit> void forEachCoordinate(const Tensor &vector, Visit visit) {
  forEachWord(vector, [&](i64 word) {
    for (u64 bits = vector.bits[0][word]; bits; bits &= bits - 1)
      visit(word * 64 + __builtin_ctzll(bits));
  });
}

/// Sets the bit of a coordinate that has none.
inline void mark(Tensor &vector, i64 coordinate) {
  for (u64 *level : vector.bits) {
    level[coordinate >> 6] |= u64(1) << (coordinate & 63);
    coordinate >>= 6;
  }
  ++vector.count;
}

template <typename Visit>
void forEachBelow(const Tensor &tensor, int level, i64 parent, i64 *point, Visit &visit) {
  const Type &type = tensor.type;
  if (level == type.rank)
    return visit(point, parent);
  bool dense = level == 0 && type.format == kRows;
  i64 begin = dense ? 0 : load(tensor.positions[level], type.positionBytes, parent);
  i64 end = dense ? tensor.shape[0] : load(tensor.positions[level], type.positionBytes, parent + 1);
  for (i64 at = begin; at < end; ++at) {
    point[level] = dense ? at : load(tensor.coordinates[level], type.coordinateBytes, at);
    forEachBelow(tensor, level + 1, at, point, visit);
  }
}

/// Calls `visit(coordinates, value)` for each present point, in ascending order.
template <typename Visit> void forEachPoint(const Tensor &tensor, Visit visit) {
  const Type &type = tensor.type;
  i64 point[kMaxRanks] = {};
  const char onlyBoolean = !type.empty[0];
  auto at = [&](const i64 *coordinates, i64 position) {
    visit(coordinates, type.valueBytes ? tensor.values + position * type.valueBytes : &onlyBoolean);
  };
  if (type.format == kRows || type.format == kFibers) {
    forEachBelow(tensor, 0, 0, point, at);
  } else if (type.format == kPoints) {
    for (i64 position = 0; position < tensor.count; ++position) {
      for (int rank = 0; rank < type.rank; ++rank)
        point[rank] = load(tensor.coordinates[rank], type.coordinateBytes, position);
      at(point, position);
    }
  } else if (type.format == kPiles) {
    for (; point[0] < tensor.shape[0]; ++point[0])
      if (i64 slot = load(tensor.values, 4, point[0]))
        visit(point, static_cast<const i64 *>(tensor.positions[0]) + slot - 1);
  } else if (type.format == kBitmap) {
    forEachCoordinate(tensor, [&](i64 coordinate) { at(&coordinate, coordinate); });
  } else {
    i64 size = 1;
    for (int rank = 0; rank < type.rank; ++rank)
      size *= tensor.shape[rank];
    for (i64 position = 0; position < size; ++position) {
      if (type.format == kHeap && position == tensor.takenOut.coordinate)
        visit(point, &tensor.takenOut.key);
      else if (!type.isEmpty(tensor.values + position * type.valueBytes))
        at(point, position);
      for (int rank = type.rank - 1; rank >= 0 && ++point[rank] == tensor.shape[rank]; --rank)
        point[rank] = 0;
    }
  }
}

} // namespace edge

#endif // EDGE_RUNTIME_TENSOR_H
