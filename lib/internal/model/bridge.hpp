// One step of a Markov model, given also the state at some later step: equation (39) of
// docs/method.md.
#pragma once

#include "small/products.hpp"
#include "small/reflections.hpp"

namespace twofilter::detail {

/// next = matrix state + offset + factor * white noise, over one step or several.
template <class N>
struct Passage {
  small::Square<double, N> matrix;
  small::Lower<double, N> factor;
  small::Row<double, N> offset;
};

template <class N>
struct Bridge {
  /// Of `step`, which `later` follows.
  Bridge(const Passage<N>& step, const Passage<N>& later)
      : whole{later.matrix * step.matrix, later.factor,
              times_transposed(step.offset, later.matrix) + later.offset},
        given_end(step),
        gain(step.factor.rows(), step.factor.rows()) {
    const N n = step.factor.rows();
    small::Square<double, N> left = dense(step.factor);
    small::Reflections<double, N, N>(whole.factor, later.matrix * step.factor).apply(gain, left);
    gain = gain * solve(whole.factor, small::identity<small::Lower<double, N>>(n));
    given_end.matrix -= gain * whole.matrix;
    given_end.factor = triangularised(std::move(left));
    given_end.offset -= times_transposed(whole.offset, gain);
  }

  /// Whether the noise of both leaves each state of the end at least this share of its deviation,
  /// given those before it. The rest means nothing otherwise.
  [[nodiscard]] bool reaches_all(double share) const {
    for (int i = 0; i < whole.factor.rows(); ++i) {
      const double pivot = whole.factor(i, i);
      if (!(pivot * pivot > share * share * row_square(whole.factor, i))) return false;
    }
    return true;
  }

  /// Both in one.
  Passage<N> whole;
  /// The step, to which `gain` times the end is to be added.
  Passage<N> given_end;
  small::Square<double, N> gain;
};

}  // namespace twofilter::detail
