// The Kalman filter on the backward model (6), with its mean as in (10) of docs/method.md. It takes
// the forward filter's steps from last to first, and at step k has seen the measurements after k.
#pragma once

#include "recursions/fusion.hpp"
#include "recursions/standardised.hpp"

namespace twofilter::kernel {

/// Its mean is the gap to the forward mean, which stays small when both are far from mu.
template <class V, class N, class C>
class BackwardFilter {
 public:
  using Step = Trace<V, N, C, Standardised<V, N, C>>;

  /// Starts from the prior, z ~ N(0, I). `least` is for `tells_nothing`.
  BackwardFilter(const Step& last, double least)
      : factor_(small::identity<Lower<V, N>>(last.factor.rows())),
        gap_(last.coordinates.z() * -1.0),
        least_(least) {}

  [[nodiscard]] const Lower<V, N>& factor() const { return factor_; }
  [[nodiscard]] const Matrix<V, C, N>& gap() const { return gap_; }

  /// By how much the fusion may magnify an error of the forward estimate.
  [[nodiscard, gnu::noinline]] V sharpness() const {
    const Lower<V, N> inverse = solve(factor_, small::identity<Lower<V, N>>(factor_.rows()));
    V sum = 0.0;
    for_each_entry(inverse, [&](int i, int j) { sum += inverse(i, j) * inverse(i, j); });
    return sqrt(sum);
  }

  [[nodiscard]] Fused<V, N, C, false> fused(const Step& step) const {
    return fuse<V, N, C>(
        {step.coordinates.prior(), step.mean, step.coordinates.z(), step.factor, gap_, factor_},
        least_);
  }

  /// Takes in the measurements of `step` and moves to the step before.
  template <class Scalars>
  void step_back(const Step& step, const Scalars& scalars) {
    gap_ += step.correction;
    scalars.for_each([&](const Scalar<V, N, C>& scalar) {
      if constexpr (is_general<V, N>) {
        if (tells_nothing(factor_, scalar, least_)) return;
      }
      update(factor_, gap_, scalar);
    });
    factor_ = predicted(factor_, step.link.transition, step.link.noise);
    gap_ = times_transposed(gap_, step.link.transition) - step.link.drift;  // (10)
  }

  [[nodiscard]] Moments moments(std::size_t k, const Step& step) const {
    const Standardised<V, N, C>& at = step.coordinates;
    return {Stage::backward,
            k,
            plain(step.mean + at.shift_to_x(gap_)),
            plain(at.factor_to_x(factor_)),
            at.roots(factor_, gap_),
            plain(cross_covariance(at.prior(), step.factor, factor_))};
  }

 private:
  Lower<V, N> factor_;
  Matrix<V, C, N> gap_;
  double least_;
};

}  // namespace twofilter::kernel
