// The later measurements relative to the forward estimate, equation (22) of docs/method.md. It
// stands in for the likelihood form where measurements are exact, and information infinite.
//
// The forward error is S e, with e white. The filter carries the e of the step before as n more
// states, so its own two steps say how that depends on the new one. Nothing is inverted, and no
// rank is decided on the way back.
#pragma once

#include "recursions/likelihood_form.hpp"

namespace twofilter::kernel {

template <class V>
class BackwardRelative;

/// The coordinates [x; e of the step before].
template <class V>
class Relative : public Natural<V, int, int> {
 public:
  using Backward = BackwardRelative<V>;
  using Means = Matrix<V, int, int>;
  using Natural<V, int, int>::Natural;
  struct Link {};

  /// (8), for [x; e] = [F S, G; I, 0] [e; w].
  Link advance(Lower<V, int>& factor, const typename Relative::Move& move) {
    const int n = states();
    const Means top = side_by_side(move.transition * factor_to_x(factor), dense(move.noise));
    auto rows = block<Means>(top, 0, 0, 2 * n, 2 * n);
    for (int i = 0; i < n; ++i) rows(n + i, i) = 1;
    factor = triangularised(std::move(rows));
    this->predicted_ = variances(factor_to_x(factor));
    return {};
  }

  [[nodiscard]] int states() const { return this->predicted_.columns(); }
  [[nodiscard]] Row<V, int> from_x(const Row<V, int>& row) const {
    return side_by_side(row, Row<V, int>(One(), states()));
  }
  [[nodiscard]] Lower<V, int> factor_to_x(const Lower<V, int>& factor) const {
    return block<Lower<V, int>>(factor, 0, 0, states(), states());
  }
  template <class R>
  [[nodiscard]] Matrix<V, R, int> shift_to_x(const Matrix<V, R, int>& shift) const {
    return block<Matrix<V, R, int>>(shift, 0, 0, shift.rows(), states());
  }
};

/// (22): an earlier e = shift + gain (a later e) + noise w, given the measurements up to the later.
template <class V>
struct Dependence {
  using Step = Trace<V, int, int, Relative<V>>;

  Matrix<V, int, int> shift;
  Square<V, int> gain;
  Lower<V, int> noise;

  /// Of the step before this one, on this one.
  static Dependence across(const Step& step) {
    const int n = step.coordinates.states();
    return {block<Matrix<V, int, int>>(step.correction, 0, n, step.correction.rows(), n),
            block<Square<V, int>>(step.factor, n, 0, n, n),
            block<Lower<V, int>>(step.factor, n, n, n, n)};
  }

  /// At the last step, e is white and depends on nothing.
  static Dependence at_end(int n, int columns) {
    return {{columns, n}, {n, n}, small::identity<Lower<V, int>>(n)};
  }

  /// This stretch, and then the next.
  [[nodiscard]] Dependence then(const Dependence& next) const {
    return {shift + times_transposed(next.shift, gain), gain * next.gain,
            predicted(next.noise, gain, noise)};
  }

  /// The smoothed estimate from the forward one, if this stretch goes on to the end.
  [[nodiscard]] Fused<V, int, int, true> fused(const Matrix<V, int, int>& mean,
                                               const Lower<V, int>& factor) const {
    return {mean + times_transposed(shift, factor), factor * noise, V(1.0)};
  }
};

template <class V>
class BackwardRelative {
 public:
  using Step = typename Dependence<V>::Step;

  BackwardRelative(const Step& last, double /*least*/)
      : later_(Dependence<V>::at_end(last.coordinates.states(), last.mean.rows())) {}

  [[nodiscard]] Fused<V, int, int, true> fused(const Step& step) const {
    return later_.fused(step.mean, step.coordinates.factor_to_x(step.factor));
  }

  template <class Scalars>
  void step_back(const Step& step, const Scalars& /*scalars*/) {
    later_ = Dependence<V>::across(step).then(later_);
  }

 private:
  Dependence<V> later_;
};

}  // namespace twofilter::kernel
