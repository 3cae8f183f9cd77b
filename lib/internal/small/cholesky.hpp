// Takes a symmetric matrix, and gives its factor with how many digits that has cost.
#pragma once

#include <limits>

#include "small/matrix.hpp"

namespace twofilter::small {

/// In a correlation matrix of size n, a pivot up to this is what rounding leaves of a zero.
constexpr double zero_pivot(int n) { return 4 * n * epsilon<double>; }

template <class V, class N>
struct Cholesky {
  Lower<V, N> factor;
  Row<V, N> inverses;  ///< of its diagonal, or zero
  /// The largest ratio of a diagonal entry to its pivot, over the pivots that are not zero. It is
  /// infinite if the matrix proved not to be semidefinite, or needs pivoting to tell.
  V cancellation;
};

/// Cholesky without pivoting, of a symmetric matrix given by its lower triangle. A column that
/// vanishes to rounding gives a column of zeros.
template <class V, class N>
Cholesky<V, N> cholesky(const Lower<V, N>& a) {
  const N n = a.rows();
  const V tolerance = zero_pivot(n);
  Cholesky<V, N> result{a, {One(), n}, V(1.0)};
  Lower<V, N>& factor = result.factor;
  for_each_index(n, [&](int j) {
    const V pivot = factor(j, j) - [&] {
      V sum = 0.0;
      for (int k = 0; k < j; ++k) sum += factor(j, k) * factor(j, k);
      return sum;
    }();
    const V floor = tolerance * a(j, j);
    const auto positive = pivot > abs(floor) + V(std::numeric_limits<double>::min());
    auto vanishes = abs(pivot) <= floor;
    const V reciprocal = zero_unless(positive, V(1.0) / pivot);  // need not wait for the root
    factor(j, j) = zero_unless(positive, sqrt(pivot));
    const V inverse = result.inverses(0, j) = factor(j, j) * reciprocal;
    for (int i = j + 1; i < n; ++i) {
      V entry = factor(i, j);
      for (int k = 0; k < j; ++k) entry -= factor(i, k) * factor(j, k);
      vanishes = both(vanishes, entry * entry <= floor * tolerance * a(i, i));
      factor(i, j) = entry * inverse;
    }
    const V ratio = select(either(positive, vanishes), a(j, j) * reciprocal, V(HUGE_VAL));
    result.cancellation = max(result.cancellation, ratio);
  });
  return result;
}

}  // namespace twofilter::small
