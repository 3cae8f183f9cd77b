// The inner loops for matrices of SIMD lanes whose size is known only at run time. They work on a
// few rows and columns at once, so that each number that is loaded serves several products. They
// are to these matrices what lapack.hpp is to large ones of doubles.
#pragma once

#include <array>
#include <cstddef>

#include "small/matrix.hpp"

namespace twofilter::small::tiles {

/// Whether matrices of this number type and size come here.
template <class V, class Size>
inline constexpr bool takes = !Plain<V> && !is_fixed<Size>;

/// Cuts the indices below `count` into pieces of up to `Most`, and calls `visit(first, size)` for
/// each with a fixed size. A fixed count is one piece.
template <int Most, class Count, class Visit>
[[gnu::always_inline]] inline void for_each_tile(Count count, Visit visit, int first = 0) {
  if constexpr (is_fixed<Count>) {
    visit(0, count);
  } else {
    for (; count - first >= Most; first += Most) visit(first, Fixed<Most>());
    if constexpr (Most > 1) for_each_tile<Most - 1>(count, visit, first);
  }
}

/// One side of a product, as a function of its own index i and the summed index k.
template <class V>
struct Operand {
  const V* first;
  std::ptrdiff_t i_stride;
  std::ptrdiff_t k_stride;
  bool zero_after = false;   ///< where k > i
  bool zero_before = false;  ///< where k < i
};

template <class V, class R, class C, bool L>
Operand<V> rows_of(const Matrix<V, R, C, L>& a) {
  return {a.data(), a.columns(), 1, L, false};
}

template <class V, class R, class C, bool L>
Operand<V> columns_of(const Matrix<V, R, C, L>& a) {
  return {a.data(), 1, a.columns(), false, L};
}

/// How many columns the rows before `end` have.
template <class C>
C columns_before([[maybe_unused]] int end, [[maybe_unused]] bool lower, C columns) {
  if constexpr (!is_fixed<C>) return lower ? end : columns;
  return columns;
}

/// As many sums as the registers hold: 32 with eight lanes, and else 16.
inline constexpr int tile_rows = 4;
template <class V>
inline constexpr int tile_columns = Lanes<V>::count >= 8 ? 4 : 3;

/// The sums over k below `inner` for a tile of the product, whose first entry is (i, j).
template <class V, class R, class C>
[[gnu::always_inline]] inline Matrix<V, R, C> tile_of_product(const Operand<V>& a, int i, R rows,
                                                              const Operand<V>& b, int j, C columns,
                                                              int inner) {
  int k = a.zero_before ? i : 0;
  if (b.zero_before && j > k) k = j;
  if (a.zero_after && i + rows < inner) inner = i + rows;
  if (b.zero_after && j + columns < inner) inner = j + columns;
  const V* left = a.first + i * a.i_stride + k * a.k_stride;
  const V* right = b.first + j * b.i_stride + k * b.k_stride;
  Matrix<V, R, C> sums(rows, columns);
  for (; k < inner; ++k, left += a.k_stride, right += b.k_stride) {
    for_each_index(rows, [&](int r) {
      for_each_index(columns,
                     [&](int c) { sums(r, c) += left[r * a.i_stride] * right[c * b.i_stride]; });
    });
  }
  return sums;
}

/// Sets entry (i, j) of `to` to the sum of a(i, k) b(j, k), or with `lower` to zero if j > i.
template <class V, class R, class C>
[[gnu::flatten]] void multiply(const Operand<V> a, const Operand<V> b, R rows, int inner, C columns,
                               bool lower, V* to) {
  for_each_tile<tile_rows>(rows, [&](int i, auto height) {
    const auto put = [&](int j, auto width) {
      const auto sums = tile_of_product(a, i, height, b, j, width, inner);
      V* corner = to + static_cast<std::ptrdiff_t>(i) * columns + j;
      const std::ptrdiff_t stride = columns;
      for_each_index(height, [&](int r) {
        for_each_index(width, [&](int c) { corner[r * stride + c] = sums(r, c); });
      });
    };
    for_each_tile<tile_columns<V>>(columns_before(i + height, lower, columns), put);
    for (int r = i; lower && r < i + height; ++r) {
      for (int j = r + 1; j < columns; ++j) to[r * columns + j] = 0.0;
    }
  });
}

/// b = inv(lower) b, where b is n x columns and may be lower triangular.
template <class V, class C>
[[gnu::flatten]] void solve(int n, C columns, const V* lower, const V* inverses, bool triangular,
                            V* b) {
  const Operand<V> weights{lower, n, 1};
  const Operand<V> solved{b, 1, columns, false, triangular};
  for_each_tile<tile_rows>(n, [&](int i, auto height) {
    for_each_tile<tile_columns<V>>(
        columns_before(i + height, triangular, columns), [&](int j, auto width) {
          auto tile = tile_of_product(weights, i, height, solved, j, width, i);
          for_each_index(height, [&](int r) {
            for_each_index(width, [&](int c) {
              V sum = b[(i + r) * columns + j + c] - tile(r, c);
              for (int k = 0; k < r; ++k) sum -= lower[(i + r) * n + i + k] * tile(k, c);
              b[(i + r) * columns + j + c] = tile(r, c) = sum * inverses[i + r];
            });
          });
        });
  });
}

}  // namespace twofilter::small::tiles
