// One step of a model: when it is, and what it does to a state.
#pragma once

#include "small/armadillo.hpp"

namespace twofilter::detail {

struct Interval {
  double from;
  double to;
  /// Null, or those that hold through it.
  const double* inputs = nullptr;

  [[nodiscard]] double length() const { return to - from; }
  /// Number i of so many equal parts.
  [[nodiscard]] Interval part(int i, int count) const {
    const auto at = [&](int k) { return k == count ? to : from + length() * k / count; };
    return {at(i), at(i + 1), inputs};
  }
};

/// next = matrix state + offset + factor * white noise
struct LinearStep {
  small::Dense matrix;
  small::Lower<double, int> factor;
  small::Storage<double> offset;
};

small::Storage<double> mean_after(const LinearStep& step, const double* mean);

/// The step with this matrix and factor that takes the one state to the other.
LinearStep through(small::Dense matrix, small::Lower<double, int> factor, const double* from,
                   small::Storage<double> to);

/// This step, and then that one.
LinearStep joined(const LinearStep& first, const LinearStep& second);

}  // namespace twofilter::detail
