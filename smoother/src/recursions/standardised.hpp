// The coordinates of the method `equivalent`, equations (2) to (6) and (15) of docs/method.md.
// Given each transition and its triangular noise factor, they give the forward filter its model
// (4), and leave the backward model (6) in a `Link`.
#pragma once

#include "model/rotation.hpp"
#include "recursions/kalman.hpp"
#include "recursions/observer.hpp"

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

  struct Link {
    Square<V, N> transition;  ///< A'
    Square<V, N> noise;       ///< D'
    Means drift;              ///< D'D zf, the last term of (10)
  };

  /// What the model alone decides of a step.
  struct Move {
    Lower<V, N> prior;
    small::Rotation<V, N> blocks;

    /// (3), out of a step whose L is `from`.
    static Move out_of(Lower<V, N> from, const Square<V, N>& transition, const Lower<V, N>& noise) {
      small::Rotation<V, N> rotation = small::rotate(from, transition, noise);
      return {std::move(from), std::move(rotation)};
    }
  };

  Standardised(N n, C columns) : prior_(n, n), z_(columns, n) {}

  [[nodiscard]] Move plan(const Square<V, N>& transition, const Lower<V, N>& noise) const {
    return Move::out_of(prior_, transition, noise);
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

}  // namespace twofilter::kernel
