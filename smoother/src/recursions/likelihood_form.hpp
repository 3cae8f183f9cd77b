// The method `likelihood`, equations (16) to (18) of docs/method.md, for priors that run far from
// the data. The prior cancels from (12), so x needs no standardising. The way back takes the
// forward filter's steps from last to first and gives the smoothed estimates. Every scalar must
// have noise.
#pragma once

#include "recursions/kalman.hpp"

namespace twofilter::kernel {

/// Information about an unstable state without noise grows without bound. In tripled precision
/// there is room to cap it: see "Rounding error" in docs/method.md. This is the least deviation, as
/// a share of the predicted one, that the cap allows.
inline constexpr double information_cap = 1e-22;
/// The cap is an error too. It enters squared, and this bounds it where it matters.
inline constexpr double error_of_cap = 1e-4 * information_cap;

/// (16): compresses `more` columns of weights into the triangle. Returns the values that are left
/// over, which tell nothing of the state.
template <class V, class N, class C, class M>
Matrix<V, C, M> take_in(Lower<V, N>& weights, Matrix<V, C, N>& values, Matrix<V, N, M> more,
                        Matrix<V, C, M> more_values) {
  small::Reflections<V, N, M>(weights, std::move(more)).apply(values, more_values);
  return more_values;
}

/// (17): integrates out unit noise that enters the values through `noise_weights`. Returns a
/// triangle by whose determinant that divides the likelihood.
template <class V, class N, class C>
Lower<V, N> remove_noise(Square<V, N>& weights, Matrix<V, C, N>& values,
                         Square<V, N> noise_weights) {
  const N n = weights.rows();
  auto noise_prior = small::identity<Lower<V, N>>(n);
  const small::Reflections<V, N, N> eliminate(noise_prior, std::move(noise_weights));
  Square<V, N> spent_weights(n, n);
  Matrix<V, C, N> spent_values(values.rows(), n);
  eliminate.apply(spent_weights, weights);
  eliminate.apply(spent_values, values);
  return noise_prior;
}

template <class V, class N, class C>
class BackwardLikelihood;

/// The coordinates x themselves.
template <class V, class N, class C>
class Natural {
 public:
  using Backward = BackwardLikelihood<V, N, C>;
  static constexpr bool is_standardised = false;

  struct Link {
    Square<V, N> transition;
    Lower<V, N> noise;
  };

  using Move = Link;

  Natural(N n, C /*columns*/) : predicted_(One(), n) {}

  static Move plan(Square<V, N> transition, Lower<V, N> noise) {
    return {std::move(transition), std::move(noise)};
  }

  Link advance(Lower<V, N>& factor, Move move) {
    factor = predicted(factor, move.transition, move.noise);
    predicted_ = variances(factor);
    return move;
  }

  void correct(const Matrix<V, C, N>& /*correction*/) {}

  [[nodiscard]] const Row<V, N>& predicted_variances() const { return predicted_; }
  [[nodiscard]] Row<V, N> from_x(const Row<V, N>& row) const { return row; }
  [[nodiscard]] Lower<V, N> factor_to_x(const Lower<V, N>& factor) const { return factor; }
  template <class R>
  [[nodiscard]] Matrix<V, R, N> shift_to_x(const Matrix<V, R, N>& shift) const {
    return shift;
  }
  [[nodiscard]] Row<V, N> term_sizes() const { return predicted_; }

  /// (18): rounding errors are relative to the predicted deviations.
  [[nodiscard]] Row<V, N> exposure(const Lower<V, N>& /*factor*/,
                                   const Row<V, C>& /*weights*/) const {
    return predicted_;
  }

 protected:
  Row<V, N> predicted_;
};

/// (16): all measurements after step k, compressed to values = (x - xf)' weights + white noise.
template <class V, class N, class C>
class BackwardLikelihood {
 public:
  using Step = Trace<V, N, C, Natural<V, N, C>>;

  /// `cap` is 0 or `information_cap`, which only a general kernel applies.
  BackwardLikelihood(const Step& last, double cap)
      : weights_(last.factor.rows(), last.factor.rows()),
        values_(last.mean.rows(), last.factor.rows()),
        cap_(cap) {}

  /// Each column is one more measurement of the forward estimate.
  [[nodiscard]] Fused<V, N, C, true> fused(const Step& step) const {
    const Square<V, N> rows = transposed(weights_);
    const Matrix<V, N, C> values = transposed(values_);
    Lower<V, N> factor = step.factor;
    Matrix<V, C, N> shift(values_.rows(), values_.columns());
    for (int i = 0; i < rows.rows(); ++i) {
      update(factor, shift, {row(rows, i), transposed(row(values, i)), V(1.0)});
    }
    return {step.mean + shift, std::move(factor), sqrt(max(stiffness_, stiffness(weights_, step)))};
  }

  /// Takes in the measurements of `step` and moves to the step before.
  template <class Scalars>
  void step_back(const Step& step, const Scalars& scalars) {
    const N n = weights_.rows();
    Lower<V, N> weights(n, n);
    Matrix<V, C, N> values(values_.rows(), n);
    take_in(weights, values, weights_, values_ + step.correction * weights_);
    scalars.for_each([&](const Scalar<V, N, C>& scalar) {
      const V scale = V(1.0) / sqrt(scalar.variance);
      take_in(weights, values, transposed(scalar.row * scale), scalar.residual * scale);
    });
    weights_ = dense(weights);
    values_ = std::move(values);
    stiffness_ = stiffness(weights_, step);

    if (is_general<V, N> && cap_ > 0) {
      Lower<V, N> blur(n, n);
      for (int i = 0; i < n; ++i) {
        blur(i, i) = V(cap_) * sqrt(step.coordinates.predicted_variances()(0, i));
      }
      remove_noise(weights_, values_, transposed(blur) * weights_);
    }
    remove_noise(weights_, values_, transposed(step.link.noise) * weights_);
    weights_ = transposed(step.link.transition) * weights_;
  }

 private:
  /// (18): the squared size of the values, in units of their noise, before any cancellation.
  static V stiffness(const Square<V, N>& weights, const Step& step) {
    return times_transposed(variances(weights), step.coordinates.predicted_variances())(0, 0);
  }

  Square<V, N> weights_;
  Matrix<V, C, N> values_;
  V stiffness_ = 0.0;
  double cap_;
};

}  // namespace twofilter::kernel
