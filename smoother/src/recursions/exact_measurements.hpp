// Tells an exact measurement that brings news from one that repeats what is known already.
//
// The innovation variance of the second kind is not zero but rounding, and how large that is
// depends on numbers long since cancelled. So their rounding errors are carried along, as a
// covariance that goes through the same steps as the filter's own: (21) of docs/method.md.
#pragma once

#include <algorithm>

#include "recursions/kalman.hpp"

namespace twofilter::kernel {

/// A deviation of up to this many times its estimated rounding error may be nothing else.
inline constexpr double rounding_margin = 1e3;
/// Models and data are doubles, whatever the precision of the arithmetic.
inline constexpr double input_rounding = small::epsilon<double> / 2;

/// Thrown for an exact scalar that misses what is known already, by `size`.
struct Contradiction {
  std::size_t step;
  int scalar;
  double size;
};

/// The covariance of accumulated rounding errors. It is kept as a factor, since its variances
/// differ by more than any precision could hold.
template <class V>
class RoundingCovariance {
 public:
  explicit RoundingCovariance(int n) : factor_(n, 1), least_(One(), n) {}

  /// Follows x = transition x + errors, which are independent and have these variances.
  void advance(const Square<V, int>& transition, const Row<V, int>& added) {
    // The gains and this factor are rounded too, so no step can take away more than so much.
    constexpr double least_share = 1e-30;
    const int n = factor_.rows();
    const Square<double, int> moves = rough(transition);
    const Row<double, int> fresh = rough(added) + times_transposed(least_, squared(moves));
    Lower<double, int> diagonal(n, n);
    for (int i = 0; i < n; ++i) diagonal(i, i) = sqrt(fresh(0, i));
    factor_ = dense(triangularised(std::move(diagonal), moves * factor_));
    least_ = variances(factor_) * least_share;
  }

  [[nodiscard]] V along(const Row<V, int>& row) const {
    return row_square(rough(row) * factor_, 0) +
           times_transposed(least_, squared(rough(row)))(0, 0);
  }

  [[nodiscard]] Row<V, int> diagonal() const { return small::dense<V>(variances(factor_)); }

  /// Follows x += gain (y - row x), where y has an error of this variance.
  void follow(const Row<V, int>& row, const Row<V, int>& gain, V variance) {
    const Matrix<double, int, One> column = transposed(rough(gain));
    factor_ = side_by_side(factor_ - column * (rough(row) * factor_),
                           column * sqrt(static_cast<double>(variance)));
  }

  /// The gain that best removes the errors, given such a measurement. It is followed at once.
  Row<V, int> reduce(const Row<V, int>& row, V variance) {
    const Row<double, int> covariance = times_transposed(rough(row) * factor_, factor_);
    Row<V, int> gain =
        small::dense<V>(covariance) * (1 / (along(row) + variance + small::negligible));
    follow(row, gain, variance);
    return gain;
  }

  template <class Visit>
  void for_each_part(Visit& visit) {
    auto factor = small::dense<V>(factor_);
    auto least = small::dense<V>(least_);
    visit.of_any_width(factor);
    visit(least);
    factor_ = rough(factor);
    least_ = rough(least);
  }

 private:
  /// Sizes need few digits.
  template <class R, class C>
  static Matrix<double, R, C> rough(const Matrix<V, R, C>& a) {
    return small::dense<double>(a);
  }

  Matrix<double, int, int> factor_;
  Row<double, int> least_;  // variances beside it
};

/// Per state, the squares of what the filter holds.
template <class V>
struct Magnitudes {
  Row<V, int> variances;
  Row<V, int> terms;  ///< that its deviation is summed from, which may be far larger
  Row<V, int> mean;
};

template <class V>
class RepeatDetector {
 public:
  explicit RepeatDetector(int n) : of_factor_(n), of_mean_(n), this_step_(One(), n) {}

  void predict(const Square<V, int>& transition, const Lower<V, int>& noise,
               const Row<V, int>& offset, const Magnitudes<V>& before) {
    of_factor_.advance(transition, spread_error(transition, before) + noise_error(noise));
    of_mean_.advance(transition, times_transposed(before.mean + this_step_, squared(transition)) +
                                     squared(offset));
    this_step_ = this_step_ * 0;
  }

  /// Follows an update with this gain. `size` is the square of the numbers behind its value,
  /// and `surprise` that of its standardised innovation, by which the factor's errors move the
  /// mean.
  void update(const Row<V, int>& row, const Row<V, int>& gain, V size, V surprise,
              const Magnitudes<V>& after) {
    this_step_ +=
        after.mean + (of_factor_.diagonal() + after.terms * arithmetic) * (surprise / input);
    of_factor_.follow(row, gain, spread_error(row, after)(0, 0));
    of_mean_.follow(row, gain, mean_error(row, size, after));
  }

  /// For a measurement with noise. If that is so small that the usual margin could hide what it
  /// leaves open, the margin shrinks.
  void expect_noise(const Row<V, int>& row, const Scalar<V, int, int>& scalar,
                    const Magnitudes<V>& now) {
    constexpr double least_margin = 10;
    constexpr double share_of_noise = 1e-2;
    const V hidden = rounding_level(row, now) / (share_of_noise * share_of_noise * scalar.variance);
    if (hidden > 1) margin_ = max(margin_ / sqrt(hidden), V(least_margin));
    finest_noise_ = std::min(finest_noise_, sqrt(scalar.variance / row_square(scalar.row, 0)));
  }

  /// For `tells_nothing`: the rounding of the input, unless that would hide such a noise.
  [[nodiscard]] double least_deviation() const {
    return std::clamp(static_cast<double>(finest_noise_) / rounding_margin, rounding_deviation<V>,
                      rounding_deviation<double>);
  }

  /// The largest variance along `row` that may be only rounding.
  [[nodiscard]] V rounding_level(const Row<V, int>& row, const Magnitudes<V>& now) const {
    return margin_ * margin_ * (of_factor_.along(row) + spread_error(row, now)(0, 0)) +
           small::negligible;
  }

  /// The same for each state alone.
  [[nodiscard]] Row<V, int> rounding_levels() const {
    return of_factor_.diagonal() * (margin_ * margin_);
  }

  /// By how much a repeated measurement may miss.
  [[nodiscard]] V allowed_miss(const Row<V, int>& row, V size, const Magnitudes<V>& now) const {
    // Files often hold fewer digits than doubles do. Six decimals and nine digits are let pass.
    constexpr double typed_share = 1e-9;
    constexpr double typed_most = 1e-6;
    constexpr double deviations = 10;
    const V sizes = sqrt(of_mean_.along(row) + mean_error(row, size, now));
    const V typed = typed_share * sizes < typed_most ? typed_share * sizes : V(typed_most);
    return max(rounding_margin * input_rounding * sizes, typed) +
           deviations * sqrt(rounding_level(row, now));
  }

  /// A repeated measurement shows the rounding error along its row. These gains take it out of
  /// the mean and out of the factor, so that an unstable transition cannot make it grow.
  Row<V, int> mend_mean(const Row<V, int>& row, V size, const Magnitudes<V>& now) {
    return of_mean_.reduce(row, mean_error(row, size, now) + rounding_level(row, now) / input);
  }
  Row<V, int> mend_factor(const Row<V, int>& row, const Magnitudes<V>& now) {
    return of_factor_.reduce(row, spread_error(row, now)(0, 0));
  }

  template <class Visit>
  void for_each_part(Visit& visit) {
    visit(finest_noise_, margin_, of_factor_, of_mean_, this_step_);
  }

 private:
  static constexpr double input = input_rounding * input_rounding;
  static constexpr double arithmetic = small::epsilon<V> * small::epsilon<V> / 4;

  /// An entry as short as 1 or 0.25 was meant as it stands, but one like 0.1 has been rounded.
  static bool is_rounded(V entry) {
    return static_cast<float>(static_cast<double>(entry)) != entry;
  }

  /// The variance that rounding adds to each state's noise. It was factored in double precision,
  /// which can leave a trace, however short, in place of a zero.
  static Row<V, int> noise_error(const Lower<V, int>& noise) {
    constexpr double trace = 1e-20;
    const Row<V, int> sizes = variances(noise);
    Row<V, int> result = sizes * arithmetic;
    for_each_entry(noise, [&](int i, int j) {
      const V entry = noise(i, j);
      if (entry != 0 && (is_rounded(entry) || entry * entry < trace * sizes(0, i)))
        result(0, i) = sizes(0, i) * input;
    });
    return result;
  }

  /// The variance that rounding adds to each row of `matrix` x.
  template <class Rows>
  static Matrix<V, One, Rows> spread_error(const Matrix<V, Rows, int>& matrix,
                                           const Magnitudes<V>& state) {
    Matrix<V, One, Rows> result(One(), matrix.rows());
    for_each_entry(matrix, [&](int i, int j) {
      const V entry = matrix(i, j);
      if (entry == 0) return;
      // Repeats shrink what is left of a variance until it underflows, and then all of it is error.
      const V terms = state.terms(0, j);
      result(0, i) += entry * entry *
                      (arithmetic * terms + std::min(terms, V(small::negligible)) +
                       (is_rounded(entry) ? input * state.variances(0, j) : V(0)));
    });
    return result;
  }

  [[nodiscard]] V mean_error(const Row<V, int>& row, V size, const Magnitudes<V>& state) const {
    return size + times_transposed(state.mean + this_step_, squared(row))(0, 0);
  }

  V finest_noise_ = 1;  // as a deviation in the filter's coordinates
  V margin_ = rounding_margin;
  RoundingCovariance<V> of_factor_;
  RoundingCovariance<V> of_mean_;  // in units of the rounding error of 1
  Row<V, int> this_step_;          // variances from this step's updates, which have yet to join it
};

}  // namespace twofilter::kernel
