// One-sided Jacobi. LAPACK has no SVD in higher precision, and the matrices here are small.
#pragma once

#include <array>

#include "small/matrix.hpp"

namespace twofilter::small {

template <class V>
struct LeftSvd {
  Square<V, int> directions;  ///< the left singular vectors, as rows
  Row<V, int> squares;        ///< the squares of their singular values, in no order
};

template <Plain V>
LeftSvd<V> left_svd(const Lower<V, int>& lower) {
  const int n = lower.rows();
  auto rows = side_by_side(dense(lower), identity<Square<V, int>>(n));
  const auto dot = [&](int i, int j) {
    std::array<V, 4> sums{};  // four short chains finish sooner than one long one
    int k = 0;
    for (; k + 4 <= n; k += 4) {
      for (int l = 0; l < 4; ++l) sums[l] += rows(i, k + l) * rows(j, k + l);
    }
    for (; k < n; ++k) sums[0] += rows(i, k) * rows(j, k);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  };
  LeftSvd<V> result{{n, n}, {One(), n}};
  Row<V, int>& squares = result.squares;
  for (int i = 0; i < n; ++i) squares(0, i) = dot(i, i);
  // Rotates two rows until they are orthogonal; false if they already were.
  const auto rotate = [&](int i, int j) {
    const V a = squares(0, i);
    const V b = squares(0, j);
    const V c = dot(i, j);
    const V tolerance = epsilon<V>;
    if (!(abs(c) > tolerance * (sqrt(a) * sqrt(b) + tolerance * (a + b)) + negligible))
      return false;
    const V cotangent = (b - a) / (2 * c);
    const V tangent = (cotangent < 0 ? -1 : 1) / (abs(cotangent) + sqrt(1 + cotangent * cotangent));
    const V cosine = 1 / sqrt(1 + tangent * tangent);
    for (int k = 0; k < 2 * n; ++k) {
      const V upper = rows(i, k);
      rows(i, k) = cosine * (upper - tangent * rows(j, k));
      rows(j, k) = cosine * (rows(j, k) + tangent * upper);
    }
    squares(0, i) = dot(i, i);
    squares(0, j) = dot(j, j);
    return true;
  };

  constexpr int most_sweeps = 60;  // convergence is quadratic: ten is many
  bool moved = true;
  for (int sweep = 0; moved && sweep < most_sweeps; ++sweep) {
    moved = false;
    for (int i = 0; i < n; ++i) {
      for (int j = i + 1; j < n; ++j) moved = rotate(i, j) || moved;
    }
  }

  for_each_entry(result.directions,
                 [&](int i, int j) { result.directions(i, j) = rows(i, n + j); });
  return result;
}

}  // namespace twofilter::small
