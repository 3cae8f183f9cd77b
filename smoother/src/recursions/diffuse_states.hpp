// The log-likelihood and, by least squares, the diffuse states: equation (20) of docs/method.md. It
// takes every innovation of the forward filter, and gives the weights with which the filter's means
// combine into one estimate.
#pragma once

#include <cmath>
#include <numbers>
#include <optional>
#include <type_traits>

#include "recursions/kalman.hpp"

namespace twofilter::kernel {

/// How the C means combine: x = coefficients means + (spread means)' noise.
template <class V, class C>
struct Combination {
  Row<V, C> coefficients;
  Square<V, C> spread;
  V amplification;  ///< of rounding errors

  [[nodiscard]] Row<V, C> mean_squares() const {
    return squared(coefficients) + variances(transposed(spread));
  }

  /// Before the diffuse states are solved for: the means from `first` on, as they are.
  static Combination of_data(C columns, int first) {
    Combination result{{One(), columns}, {columns, columns}, V(1.0)};
    for (int i = first; i < columns; ++i) result.coefficients(0, i) = 1.0;
    return result;
  }
};

template <class V, class C>
class Misfit {
 public:
  explicit Misfit(C columns) : factor_(columns, columns) {}

  /// `count` is 1 for a measurement and 0 for a missing one, whose innovation is 0 with variance 1.
  template <class N, class Means>
  void add(const Innovation<V, N, Means>& innovation, V count) {
    Matrix<V, Means, One> standard = innovation.value * innovation.inverse_deviation;
    if (directions() == 0) {
      for (int run = 0; run < standard.rows(); ++run)
        squares_ += standard(run, 0) * standard(run, 0);
    } else if constexpr (std::is_same_v<Means, C>) {
      factor_ = triangularised(std::move(factor_), std::move(standard));
    }
    log_variances_.add(innovation.variance);
    count_ += count;
  }

  [[nodiscard]] const Lower<V, C>& factor() const { return factor_; }

  /// The first diffuse direction of which the innovations tell nothing beyond the ones before it.
  [[nodiscard]] std::optional<int> undetermined() const {
    for (int i = 0; i < directions(); ++i) {
      if (all(is_undetermined(factor_(i, i), sqrt(row_square(factor_, i))))) return i;
    }
    return {};
  }

  static auto is_undetermined(V pivot, V length) {
    constexpr double share = 1e-12;  // some thousand roundings of the input
    constexpr double least = 1e-14;  // directions are scaled so that no pivot exceeds 1
    return pivot <= V(share) * length + V(least);
  }

  [[nodiscard]] Combination<V, C> combination() const {
    const C columns = factor_.rows();
    const int data = directions();
    Lower<V, C> unit = factor_;
    unit(data, data) = 1.0;
    Square<V, C> inverse = solve(unit, small::identity<Square<V, C>>(columns));
    Combination<V, C> result{row(inverse, data), std::move(inverse), V(1.0)};
    for (int i = 0; i < columns; ++i) result.spread(data, i) = 0.0;
    for (int i = 0; i < data; ++i) {
      const V length = sqrt(row_square(unit, i));
      result.amplification = select(is_undetermined(unit(i, i), length), V(HUGE_VAL),
                                    max(result.amplification, length / unit(i, i)));
    }
    return result;
  }

  /// How many deviations the data put the diffuse directions from where they started. The means
  /// then cancel by as much.
  [[nodiscard]] V distance() const {
    V sum = 0.0;
    for (int i = 0; i < directions(); ++i)
      sum += factor_(directions(), i) * factor_(directions(), i);
    return sqrt(sum);
  }

  /// The sum of the squared standardised innovations, once the diffuse states are solved for.
  [[nodiscard]] V squares() const {
    return squares_ + factor_(directions(), directions()) * factor_(directions(), directions());
  }

  /// Of so many runs together.
  [[nodiscard]] V log_likelihood(int runs) const {
    small::LogSum<V> logs = log_variances_;
    for (int i = 0; i < directions(); ++i) logs.add(factor_(i, i) * factor_(i, i));
    const V constants = (count_ - V(directions())) * V(std::log(2 * std::numbers::pi));
    return ((logs.value() + constants) * V(runs) + squares()) * V(-0.5);
  }

  template <class Visit>
  void for_each_part(Visit& visit) {
    visit(factor_, squares_, count_, log_variances_);
  }

 private:
  [[nodiscard]] int directions() const { return factor_.rows() - 1; }

  Lower<V, C> factor_;
  V squares_ = 0.0;
  V count_ = 0.0;
  small::LogSum<V> log_variances_;
};

}  // namespace twofilter::kernel
