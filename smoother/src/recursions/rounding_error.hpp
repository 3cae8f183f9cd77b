// The estimate of rounding error, in posterior standard deviations. It takes the sizes of (15),
// (18) and (19) of docs/method.md at each step, and gives the worst.
#pragma once

#include <cmath>

#include "recursions/kalman.hpp"

namespace twofilter::kernel {

/// (19): how many times its deviation the largest term of an innovation has been, squared.
template <class V>
struct Cancellation {
  V of_data = 0.0;
  V of_values = 0.0;     ///< the terms of the mean alone, at their full size
  V of_diffuse = 0.0;    ///< for a unit of a diffuse direction
  std::size_t step = 0;  ///< of the first, in a general kernel

  /// `row` is over its innovation's deviation. The means before `data` are the diffuse directions'.
  template <class N, class C>
  void add(std::size_t at, const Row<V, N>& row, const Row<V, N>& terms,
           const Matrix<V, C, N>& means, int data) {
    // A mean's rounding is no worse than that of the data, until it passes 1e-6 deviations at the
    // default tolerance. Then the filter's small corrections begin to get lost in it.
    constexpr double share_of_mean = 1e-4;
    const Row<V, N> weights = squared(row);
    const auto along = [&](const Row<V, N>& sizes) {
      return times_transposed(weights, sizes)(0, 0);
    };
    for (int i = 0; i < data; ++i)
      of_diffuse = max(of_diffuse, along(squared(small::row(means, i))));
    V values = 0.0;
    for (int i = data; i < means.rows(); ++i) values += along(squared(small::row(means, i)));
    const V both_kinds = along(terms) + values * V(share_of_mean * share_of_mean);
    if constexpr (is_general<V, N>) step = both_kinds > of_data ? at : step;
    of_data = max(of_data, both_kinds);
    of_values = max(of_values, values);
  }

  /// In units of rounding, given the mean squares of the first `diffuse` directions.
  template <class C>
  [[nodiscard]] V amplification(const Row<V, C>& mean_squares, int diffuse) const {
    V sum = sqrt(of_data);
    for (int i = 0; i < diffuse; ++i) sum += sqrt(of_diffuse * mean_squares(0, i));
    return sum;
  }
};

template <class V, class N>
class RoundingError {
 public:
  /// Errors are `precision` times the exposure. If `has_floor`, a state may be known exactly, and
  /// an error too large for its deviation is measured against its spread at other steps.
  /// `least_variances` is as for a Job.
  RoundingError(N n, double precision, double tolerance, bool has_floor,
                const double* least_variances = nullptr)
      : unit_(margin * precision),
        epsilon_(margin * small::epsilon<V> / unit_),
        limit_((tolerance / unit_) * (tolerance / unit_)),
        has_floor_(has_floor),
        least_(One(), n),
        excess_(One(), n),
        widest_(One(), n) {
    for (int i = 0; i < n; ++i)
      least_(0, i) = small::negligible + (least_variances != nullptr ? least_variances[i] : 0);
  }

  void note(std::size_t step, const Row<V, N>& exposure, const Row<V, N>& variance, V amplification,
            const Row<V, N>& mean) {
    const V scaled = amplification * V(epsilon_);
    V worst = scaled * scaled;
    for (int i = 0; i < variance.columns(); ++i) {
      V ratio = exposure(0, i) / (variance(0, i) + least_(0, i));
      if constexpr (is_general<V, N>) {
        widest_(0, i) = max(widest_(0, i), variance(0, i));
        if (has_floor_ && ratio > limit_) {
          excess_(0, i) = max(excess_(0, i), exposure(0, i));
          excess_step_ = step;
          ratio = 0;
        }
      }
      worst = max(worst, ratio);
    }
    V size = scaled;
    for (int i = 0; i < mean.columns(); ++i)
      size += exposure(0, i) + variance(0, i) + abs(mean(0, i));
    raise(step, select(size <= V(largest), worst, V(HUGE_VAL)));
  }

  /// For an error of so many units of rounding, in deviations.
  void note(std::size_t step, V amplification) {
    const V scaled = amplification * V(epsilon_);
    raise(step, select(scaled <= V(largest), scaled * scaled, V(HUGE_VAL)));
  }

  void require_finite(std::size_t step, const Row<V, N>& values) {
    V size = 0.0;
    for (int i = 0; i < values.columns(); ++i) size += abs(values(0, i));
    raise(step, select(size <= V(largest), V(0.0), V(HUGE_VAL)));
  }

  /// Measures the errors that were set aside. A state that is exact at every step is measured
  /// against the widest deviation that was predicted for it, or if that is vast, its `typical` one.
  void settle(const Row<V, N>& widest_predicted, const double* typical) {
    constexpr double share_of_typical = 0.1;
    constexpr double floor = 1e-3;
    constexpr double exact = 1e-11;
    for (int i = 0; i < excess_.columns(); ++i) {
      const V scale = select(widest_(0, i) > V(exact * exact) * widest_predicted(0, i),
                             widest_(0, i), widest_predicted(0, i));
      V least = floor * sqrt(scale);
      if (typical != nullptr && share_of_typical * typical[i] < least)
        least = share_of_typical * typical[i];
      raise(excess_step_, excess_(0, i) / (least * least + V(small::negligible)));
    }
  }

  [[nodiscard]] bool overflowed() const { return all(worst_ > V(largest)); }

  [[nodiscard]] std::size_t worst_step() const { return worst_step_; }

  /// In deviations, and infinite after an overflow. The error of a mean grows with the innovations,
  /// whose squares per step are `misfit`, once they are far from ordinary.
  [[nodiscard]] V worst(V misfit = 0.0) const {
    constexpr double ordinary = 100;
    constexpr double most = 1e16;  // so that an overflow of the misfit is named as such
    const V ratio = misfit * V(1 / ordinary);
    const V growth = select(ratio <= V(most), max(ratio, V(1.0)), V(most));
    return select(worst_ > V(largest), V(HUGE_VAL), sqrt(worst_) * sqrt(growth) * V(unit_));
  }

 private:
  /// Measured errors stay below this many units of rounding: see tests/smoother/random_test.cpp.
  static constexpr double margin = 4;
  /// Of a double, whatever V is.
  static constexpr double largest = std::numeric_limits<double>::max();

  /// Only a general kernel has the last word, and so has to say where.
  void raise(std::size_t step, V square) {
    if constexpr (is_general<V, N>) {
      if (square > worst_) worst_step_ = step;
    }
    worst_ = max(worst_, square);
  }

  V worst_ = 0.0;  // squared, in units
  std::size_t worst_step_ = 0;
  double unit_;
  double epsilon_;  // of V, with the margin, in units
  double limit_;
  bool has_floor_;
  Row<V, N> least_;
  Row<V, N> excess_;
  Row<V, N> widest_;
  std::size_t excess_step_ = 0;
};

}  // namespace twofilter::kernel
