// The two steps of a square-root Kalman filter, equations (8) and (9) of docs/method.md. Both
// filters, and two of the three ways to fuse them, are made of these.
//
// Throughout the kernels V is the number type, N the number of states and C the number of means
// that share one covariance: one per diffuse direction, then one per run. A mean is a row.
#pragma once

#include <utility>

#include "small/products.hpp"
#include "small/reflections.hpp"

namespace twofilter::kernel {

using small::abs, small::all, small::both, small::either, small::is_number, small::max,
    small::select, small::sqrt, small::zero_unless;
using small::block, small::for_each_index;
using small::Lower, small::Matrix, small::One, small::Row, small::Square;

/// Whether a kernel is a general one, which has one lane and any size. Only such a one may branch
/// on its numbers.
template <class V, class N>
inline constexpr bool is_general = small::Plain<V> && !small::is_fixed<N>;

/// (8): the factor of transition factor factor' transition' + noise noise'.
template <class V, class N>
Lower<V, N> predicted(const Lower<V, N>& factor, const Square<V, N>& transition,
                      const Lower<V, N>& noise) {
  return triangularised(noise, transition * factor);
}

template <class V, class N>
Lower<V, N> predicted(const Lower<V, N>& factor, const Square<V, N>& transition,
                      const Square<V, N>& noise) {
  return triangularised(side_by_side(transition * factor, noise));
}

/// residual = row (state - reference) + noise, for some reference state.
template <class V, class N, class C>
struct Scalar {
  Row<V, N> row;
  Matrix<V, C, One> residual;
  V variance;
};

template <class V, class N, class C>
struct Innovation {
  Matrix<V, C, One> value;
  V variance;
  V inverse_deviation;
  Row<V, N> covariance;  ///< with the state, before the update
};

/// (9): conditions an estimate on a scalar. `shift` is its mean less the scalar's reference.
///
/// Plane rotations, from the last column to the first, keep the factor triangular. A measurement
/// of the first state then only scales one column, which is exact however wide the prior.
template <class V, class N, class C>
Innovation<V, N, C> update(Lower<V, N>& factor, Matrix<V, C, N>& shift,
                           const Scalar<V, N, C>& scalar) {
  // 1 / root, in a form whose division need not wait for the root.
  const auto inverse_of = [](V square, V root) {
    return root * zero_unless(square > V(small::negligible), V(1.0) / square);
  };
  const N n = factor.rows();
  const Row<V, N> seen = scalar.row * factor;
  Row<V, N> covariance(One(), n, small::Unset());
  Matrix<V, N, small::Fixed<2>> rotations(n, {}, small::Unset());  // cosines, and scaled sines
  V variance = scalar.variance;
  V root = sqrt(variance);
  V inverse = inverse_of(variance, root);
  for_each_index(n, [&](int done) {
    const int j = n - 1 - done;
    const V next_variance = variance + seen(0, j) * seen(0, j);
    const V next_root = sqrt(next_variance);
    const V next_inverse = inverse_of(next_variance, next_root);
    rotations(j, 0) =
        select(next_variance > variance + V(small::negligible), root * next_inverse, V(1.0));
    rotations(j, 1) = seen(0, j) * next_inverse * inverse;
    variance = next_variance;
    root = next_root;
    inverse = next_inverse;
  });
  for_each_index(n, [&](int i) {
    V sum = seen(0, i) * factor(i, i);
    factor(i, i) *= rotations(i, 0);
    for (int j = i; j-- > 0;) {
      const V entry = factor(i, j);
      factor(i, j) = rotations(j, 0) * entry - rotations(j, 1) * sum;
      sum += seen(0, j) * entry;
    }
    covariance(0, i) = sum;
  });
  Matrix<V, C, One> value = scalar.residual - times_transposed(shift, scalar.row);
  const Row<V, N> gain = covariance * inverse;
  for_each_index(value.rows(), [&](int c) {
    const V standard = value(c, 0) * inverse;
    for (int j = 0; j < n; ++j) shift(c, j) += standard * gain(0, j);
  });
  return {std::move(value), variance, inverse, std::move(covariance)};
}

/// With exact measurements, a deviation of the standardised state below this is taken for zero.
template <class V>
inline constexpr double rounding_deviation = 4096 * small::epsilon<V>;

/// Whether a scalar on the standardised state would tell only rounding errors, since neither it nor
/// the estimate has more than the `least` deviation along its row. A result that rests on this must
/// be verified.
template <class V>
bool tells_nothing(const Lower<V, int>& factor, const Scalar<V, int, int>& scalar, double least) {
  return least > 0 && row_square(scalar.row * factor, 0) + scalar.variance <=
                          least * least * row_square(scalar.row, 0);
}

/// The variances of the covariance with this factor.
template <class V, class R, class C, bool L>
Row<V, R> variances(const Matrix<V, R, C, L>& factor) {
  Row<V, R> result(One(), factor.rows());
  for_each_index(factor.rows(), [&](int i) { result(0, i) = row_square(factor, i); });
  return result;
}

template <class V, class R, class C, bool L>
Matrix<V, R, C, L> squared(Matrix<V, R, C, L> a) {
  for_each_entry(a, [&](int i, int j) { a(i, j) *= a(i, j); });
  return a;
}

/// What the forward filter leaves behind at one step for the way back.
template <class V, class N, class C, class Coordinates>
struct Trace {
  Coordinates coordinates;
  typename Coordinates::Link link;  ///< to the step before
  Matrix<V, C, N> mean;             ///< in x, after the measurements
  Lower<V, N> factor;               ///< in the coordinates
  Matrix<V, C, N> correction;       ///< what the measurements added to the mean, in the coordinates
};

/// A smoothed estimate of x.
template <class V, class N, class C, bool IsLower>
struct Fused {
  Matrix<V, C, N> means;
  Matrix<V, N, N, IsLower> factor;
  /// How many times the backward filter or the fusion has magnified rounding errors.
  V amplification;
};

}  // namespace twofilter::kernel
