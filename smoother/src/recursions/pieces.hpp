// What a stretch of steps does, whatever came before it: equation (31) of docs/method.md.
//
// It is the forward filter run through the stretch from an unknown start d, with one more mean for
// each of d's states, just as for diffuse states. So it holds the law of the end given d, and the
// likelihood of d: the backward filter's information. Two stretches that meet make one.
#pragma once

#include <array>

#include "recursions/kalman.hpp"

namespace twofilter::kernel {

/// With several `Runs` of data, each has a mean and a row of the misfit of its own. Such a piece
/// can only be summed up.
template <class V, class N, class Runs = One>
struct Piece {
  using P = decltype(std::declval<N>() + Runs());

  Matrix<V, P, N> means;  ///< the end's mean is [d', 1] means
  Lower<V, N> factor;
  Lower<V, P> misfit;  ///< [d', 1] misfit is white noise

  /// One transition, before its measurements.
  Piece(const Square<V, N>& transition, Lower<V, N> noise)
      : means(noise.rows() + Runs(), noise.rows()),
        factor(std::move(noise)),
        misfit(means.rows(), means.rows()) {
    for_each_entry(transition, [&](int i, int j) { means(j, i) = transition(i, j); });
  }

  [[nodiscard]] N size() const { return factor.rows(); }
  /// How the end's mean follows from d.
  [[nodiscard]] Square<V, N> transition() const {
    return transposed(block<Square<V, N>>(means, 0, 0, size(), size()));
  }
  [[nodiscard]] Row<V, N> offset() const { return row(means, size()); }

  /// Adds one more transition.
  void advance(const Square<V, N>& transition, const Lower<V, N>& noise,
               const Matrix<V, Runs, N>& offsets) {
    means = times_transposed(means, transition);
    for_each_entry(offsets, [&](int run, int j) { means(size() + run, j) += offsets(run, j); });
    factor = predicted(factor, transition, noise);
  }

  /// Conditions the end on a scalar, and returns what that says of d, as a column for `misfit`.
  Matrix<V, P, One> condition(const Row<V, N>& row, const std::array<V, Runs::value>& residuals,
                              V variance) {
    Scalar<V, N, P> scalar{row, {means.rows(), One()}, variance};
    for (int run = 0; run < Runs(); ++run) scalar.residual(size() + run, 0) = residuals[run];
    const auto innovation = update(factor, means, scalar);
    return innovation.value * innovation.inverse_deviation;
  }

  /// Calls `use(j, row, residual)` for each of the scalars, with unit noise, that measure d.
  template <class Use>
  void for_each_scalar(Use use) const {
    for (int j = 0; j < size(); ++j) {
      Row<V, N> row(One(), size());
      for (int i = j; i < size(); ++i) row(0, i) = misfit(i, j);
      use(j, row, -misfit(size(), j));
    }
  }

  /// Takes in the measurements of the stretch that follows, but stays at its own end.
  void learn_from(const Piece& next) {
    Matrix<V, P, N> columns(means.rows(), size());
    next.for_each_scalar([&](int j, const Row<V, N>& row, V residual) {
      const Matrix<V, P, One> column = condition(row, {residual}, 1);
      for (int i = 0; i <= size(); ++i) columns(i, j) = column(i, 0);
    });
    misfit = triangularised(std::move(misfit), std::move(columns));
  }

  /// Takes the law of d, and leaves that of the end, given this stretch's measurements too.
  void carry(Row<V, N>& mean, Lower<V, N>& spread) const {
    for_each_scalar([&](int /*j*/, const Row<V, N>& row, V residual) {
      Scalar<V, N, One> scalar{row, {One(), One()}, V(1.0)};
      scalar.residual(0, 0) = residual;
      update(spread, mean, scalar);
    });
    const Square<V, N> moves = transition();
    mean = times_transposed(mean, moves) + offset();
    spread = predicted(spread, moves, factor);
  }

  /// This stretch, and then the next.
  [[nodiscard]] Piece then(const Piece& next) const {
    Piece both = *this;
    both.learn_from(next);
    both.advance(next.transition(), next.factor, next.offset());
    return both;
  }
};

}  // namespace twofilter::kernel
