// The `equivalent` form: both filters estimate the standardised state z, one on the forward model
// (4) and one on the algebraically equivalent backward model (6).
#pragma once

#include <span>

#include "kernel/fusion.hpp"
#include "kernel/kalman.hpp"
#include "kernel/observer.hpp"
#include "rotation.hpp"

namespace twofilter::kernel {

template <class V, class N, class C>
class BackwardFilter;

/// The coordinates z, where x = mu + L z. The mean mu is never formed.
template <class V, class N, class C>
class Standardised {
 public:
  using Means = Matrix<V, C, N>;
  using Backward = BackwardFilter<V, N, C>;
  static constexpr bool is_standardised = true;
  static constexpr double precision = small::epsilon<V>;

  struct Link {
    Square<V, N> transition;  ///< A'
    Square<V, N> noise;       ///< D'
    Means drift;              ///< D'D zf, the last term of (10)
  };

  /// What the model alone decides of a step.
  struct Move {
    Lower<V, N> prior;
    small::Rotation<V, N> blocks;
  };

  Standardised(N n, C columns) : prior_(n, n), z_(columns, n) {}

  /// The move out of a step whose L is `prior`.
  static Move plan(Lower<V, N> prior, const Square<V, N>& transition, const Lower<V, N>& noise) {
    small::Rotation<V, N> blocks = small::rotate(prior, transition, noise);
    return {std::move(prior), std::move(blocks)};
  }
  [[nodiscard]] Move plan(const Square<V, N>& transition, const Lower<V, N>& noise) const {
    return plan(prior_, transition, noise);
  }

  /// Moves on by one step, and predicts `factor` with it.
  Link advance(Lower<V, N>& factor, Move move) {
    small::Rotation<V, N>& blocks = move.blocks;
    prior_ = std::move(move.prior);
    factor = predicted(factor, transposed(blocks.backward), blocks.forward_noise);
    Means drift = times_transposed(z_ * blocks.backward_noise, blocks.backward_noise);
    z_ = z_ * blocks.backward;
    return {std::move(blocks.backward), std::move(blocks.backward_noise), std::move(drift)};
  }

  void correct(const Means& correction) { z_ += correction; }

  [[nodiscard]] const Lower<V, N>& prior() const { return prior_; }
  [[nodiscard]] const Means& z() const { return z_; }
  [[nodiscard]] Row<V, N> from_x(const Row<V, N>& row) const { return row * prior_; }
  [[nodiscard]] Lower<V, N> factor_to_x(const Lower<V, N>& factor) const { return prior_ * factor; }
  template <class R>
  [[nodiscard]] Matrix<V, R, N> shift_to_x(const Matrix<V, R, N>& shift) const {
    return times_transposed(shift, prior_);
  }

  /// Per state, the squared size of the terms that its deviation is summed from.
  [[nodiscard]] Row<V, N> term_sizes() const { return variances(prior_); }

  /// (15): per state, the squared size that its rounding errors are relative to. `weights` are the
  /// squared coefficients of the means.
  [[nodiscard]] Row<V, N> exposure(const Lower<V, N>& factor, const Row<V, C>& weights) const {
    Row<V, N> result = variances(factor) + weights * squared(z_);
    V largest = 0.0;
    for_each_index(prior_.rows(), [&](int i) {
      largest = max(largest, result(0, i));
      result(0, i) = largest * row_square(prior_, i);
    });
    return result;
  }

  [[nodiscard]] Roots roots(const Lower<V, N>& factor, const Means& gap) const {
    return {plain(prior_), plain(factor), plain(z_), plain(gap)};
  }

 private:
  Lower<V, N> prior_;
  Means z_;
};

/// The Kalman filter on the backward model. At step k it has seen the measurements after k. Its
/// mean is kept as the gap to the forward mean, which stays small when both are far from mu.
template <class V, class N, class C>
class BackwardFilter {
 public:
  using Step = Trace<V, N, C, Standardised<V, N, C>>;

  /// Starts from the prior, z ~ N(0, I). `least` is for `tells_nothing`.
  BackwardFilter(const Step& last, double least)
      : factor_(small::identity<Lower<V, N>>(last.factor.rows())),
        gap_(last.coordinates.z() * -1.0),
        least_(least) {}

  [[nodiscard]] Fused<V, N, C, false> fused(const Step& step) const {
    return fuse<V, N, C>(
        {step.coordinates.prior(), step.mean, step.coordinates.z(), step.factor, gap_, factor_},
        least_);
  }

  /// Takes in the measurements of `step` and moves to the step before.
  void step_back(const Step& step, std::span<const Scalar<V, N, C>> scalars) {
    gap_ += step.correction;
    const std::size_t apart = scalars.size() - (overlaps<N> ? 1 : 0);
    for (const Scalar<V, N, C>& scalar : scalars.first(apart)) take_in(scalar);
    if constexpr (overlaps<N>) take_in(scalars.back());
    factor_ = predicted(factor_, step.link.transition, step.link.noise);
    gap_ = times_transposed(gap_, step.link.transition) - step.link.drift;  // (10)
  }

  void show(Observer& observer, std::size_t k, const Step& step) const {
    const Standardised<V, N, C>& at = step.coordinates;
    observer.backward(k, {plain(step.mean + at.shift_to_x(gap_)), plain(at.factor_to_x(factor_))},
                      at.roots(factor_, gap_),
                      plain(cross_covariance(at.prior(), step.factor, factor_)));
  }

 private:
  void take_in(const Scalar<V, N, C>& scalar) {
    if constexpr (!small::is_fixed<N>) {
      if (tells_nothing(factor_, scalar, least_)) return;
    }
    update(factor_, gap_, scalar);
  }

  Lower<V, N> factor_;
  Matrix<V, C, N> gap_;
  double least_;
};

}  // namespace twofilter::kernel
