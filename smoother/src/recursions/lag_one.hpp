// Cov(x[k+1], x[k]) from the backward filter and the fusion: equation (29) of docs/method.md.
#pragma once

#include "recursions/backward_filter.hpp"

namespace twofilter::kernel {

/// Takes the steps from last to first.
template <class V, class N>
class LagOne {
 public:
  using Backward = BackwardFilter<V, N, One>;
  using Step = typename Backward::Step;

  struct Covariance {
    Square<V, N> value;
    V amplification;  ///< of rounding errors, in deviations of both states
  };

  /// The smoothed factor of z at a step.
  static Square<V, N> smoothed_factor(const Step& step, const Backward& backward) {
    const auto unit = small::identity<Lower<V, N>>(step.factor.rows());
    return fuse_by_cholesky<V, N, One>({unit, step.mean, step.coordinates.z(), step.factor,
                                        backward.gap(), backward.factor()})
        .factor;
  }

  /// Keeps what is needed of step k + 1, where the backward filter has yet to take the `scalars`.
  template <class Scalars>
  LagOne(const Step& later, const Square<V, N>& smoothed, Lower<V, N> factor,
         const Scalars& scalars)
      : in_x_(factor), moved_(smoothed), sizes_(One(), factor.rows()) {
    Row<V, N> unused(One(), factor.rows());
    for (const auto& scalar : scalars) update(factor, unused, scalar);
    in_x_ = later.coordinates.factor_to_x(factor);
    moved_ = later.link.transition * factor;
    sizes_ = times_transposed(variances(factor), squared(later.link.transition));
    const Row<V, N> variance = variances(later.coordinates.prior() * smoothed);
    for (int i = 0; i < factor.rows(); ++i) {
      const V precision = V(1.0) / (variance(0, i) + V(small::negligible));
      of_backward_ = max(of_backward_, row_square(in_x_, i) * precision);
      of_prior_ = max(of_prior_, row_square(later.coordinates.prior(), i) * precision);
    }
  }

  /// With step k, at which the backward filter has this `factor`.
  [[nodiscard]] Covariance with(const Step& step, const Square<V, N>& smoothed,
                                const Lower<V, N>& factor) const {
    const Lower<V, N> inverse = solve(factor, small::identity<Lower<V, N>>(factor.rows()));
    const Matrix<V, One, N> rows = times_transposed(sizes_ + variances(factor), squared(inverse));
    V condition = 0.0;
    for (int i = 0; i < factor.rows(); ++i) condition = max(condition, rows(0, i));
    const Square<V, N> shared = transposed(solve(factor, moved_)) * solve(factor, smoothed);
    return {times_transposed(in_x_ * shared, step.coordinates.prior() * smoothed),
            sqrt(condition * of_backward_ + of_prior_)};
  }

 private:
  Lower<V, N> in_x_;    // L Sb+
  Square<V, N> moved_;  // A' Sb+
  Row<V, N> sizes_;     // of the terms of its rows, squared
  // The largest ratios of a variance to the smoothed one.
  V of_backward_ = 0.0;
  V of_prior_ = 0.0;
};

}  // namespace twofilter::kernel
