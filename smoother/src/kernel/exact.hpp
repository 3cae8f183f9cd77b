// Tells an exact measurement that brings news from one that repeats what is known already.
//
// The innovation variance of the second kind is not zero but rounding, and how large that is
// depends on numbers long since cancelled. So their sizes are carried along, as a covariance that
// goes through the same steps as the filter's own: equation (20) of docs/method.md.
#pragma once

#include "kernel/kalman.hpp"

namespace twofilter::kernel {

/// The covariance of accumulated rounding errors, in units of the rounding error of 1.
template <class V>
class Rounding {
 public:
  explicit Rounding(int n) : sizes_(n, n) {}

  void add(const Row<V, int>& squares) {
    for (int i = 0; i < sizes_.rows(); ++i) sizes_(i, i) += squares(0, i);
  }

  void advance(const Square<V, int>& transition) {
    sizes_ = times_transposed(transition * sizes_, transition);
  }

  [[nodiscard]] V along(const Row<V, int>& row) const {
    return abs(times_transposed(row * sizes_, row)(0, 0));
  }

  /// The gain that best removes the error along `row`.
  [[nodiscard]] Row<V, int> gain(const Row<V, int>& row) const {
    const V size = along(row);
    return (row * sizes_) * (size > small::negligible ? 1 / size : 0);
  }

  /// Follows x += gain (y - row x).
  void follow(const Row<V, int>& row, const Row<V, int>& gain) {
    sizes_ -= transposed(gain) * (row * sizes_);
    sizes_ -= times_transposed(sizes_, row) * gain;
  }

 private:
  Square<V, int> sizes_;
};

template <class V>
class ExactGuard {
 public:
  explicit ExactGuard(int n) : spread_(n), location_(n) {}

  void advance(const Square<V, int>& transition) {
    spread_.advance(transition);
    location_.advance(transition);
  }

  /// Records the squared sizes that the deviations and the mean were just computed from.
  void add(const Row<V, int>& spread, const Row<V, int>& location) {
    spread_.add(spread);
    location_.add(location);
  }

  void follow(const Row<V, int>& row, const Row<V, int>& gain) {
    spread_.follow(row, gain);
    location_.follow(row, gain);
  }

  /// Whether an innovation variance is no more than rounding.
  [[nodiscard]] bool repeats(const Row<V, int>& row, V variance) const {
    return variance <= no_news * no_news * spread_.along(row) + small::negligible;
  }

  /// Whether a repeated measurement of this value misses by more than rounding.
  [[nodiscard]] bool contradicts(const Row<V, int>& row, V value, V miss) const {
    return abs(miss) > agreement * sqrt(location_.along(row) + value * value) +
                           10 * no_news * sqrt(spread_.along(row));
  }

  /// A repeated measurement shows the rounding error along its row. These gains take it out of
  /// the mean and out of the factor, so that an unstable transition cannot make it grow.
  Row<V, int> mend_mean(const Row<V, int>& row) { return mend(location_, row); }
  Row<V, int> mend_factor(const Row<V, int>& row) { return mend(spread_, row); }

 private:
  // Models and data are doubles, so these do not depend on the precision of V.
  static constexpr double no_news = 1e-13;
  static constexpr double agreement = 1e-9;

  static Row<V, int> mend(Rounding<V>& rounding, const Row<V, int>& row) {
    Row<V, int> gain = rounding.gain(row);
    rounding.follow(row, gain);
    return gain;
  }

  Rounding<V> spread_;
  Rounding<V> location_;
};

}  // namespace twofilter::kernel
