// The running estimate of rounding error, in posterior standard deviations: see "Rounding error"
// in docs/method.md.
#pragma once

#include <array>
#include <cmath>

#include "kernel/job.hpp"
#include "kernel/kalman.hpp"

namespace twofilter::kernel {

/// The estimates hold for innovations of a few deviations. The error of a mean grows with them, by
/// this factor, given their mean square per step.
static inline double surprise(double mean_square) {
  constexpr double ordinary = 10;
  constexpr double most = 1e8;  // beyond it no digit of a mean is spent on its deviation
  const double factor = __builtin_sqrt(mean_square) / ordinary;
  if (!(factor > 1)) return 1;
  return factor < most ? factor : most;
}

template <class V, class N>
class Loss {
 public:
  /// Errors are `precision` times the exposure. If `has_floor`, a state may be known exactly, and
  /// an error too large for its deviation is measured against its spread at other steps.
  Loss(N n, double precision, double tolerance, bool has_floor)
      : unit_(margin * precision),
        epsilon_(margin * small::epsilon<V> / unit_),
        limit_((tolerance / unit_) * (tolerance / unit_)),
        has_floor_(has_floor),
        excess_(One(), n),
        widest_(One(), n) {}

  void note(std::size_t step, const Row<V, N>& exposure, const Row<V, N>& variance, V amplification,
            const Row<V, N>& mean) {
    const V scaled = amplification * V(epsilon_);
    V worst = scaled * scaled;
    for (int i = 0; i < variance.columns(); ++i) {
      V ratio = exposure(0, i) / (variance(0, i) + V(small::negligible));
      if constexpr (!small::is_fixed<N>) {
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
    require_finite(step, size);
  }
  void require_finite(std::size_t step, V size) {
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

  /// Whether each of the first `lanes` lanes is past the tolerance.
  [[nodiscard]] bool hopeless(int lanes) const {
    std::array<double, most_lanes> excess{};
    small::Lanes<V>::store(worst_ - V(limit_), excess.data());
    for (int lane = 0; lane < lanes; ++lane) {
      if (excess[lane] <= 0) return false;
    }
    return true;
  }

  [[nodiscard]] bool overflowed() const { return all(worst_ > V(largest)); }

  void report(Reports& reports) const {
    std::array<double, most_lanes> losses{};
    small::Lanes<V>::store(select(worst_ > V(largest), V(HUGE_VAL), sqrt(worst_) * V(unit_)),
                           losses.data());
    for (int lane = 0; lane < small::Lanes<V>::count; ++lane) {
      reports[lane].loss = losses[lane];
      reports[lane].loss_step = worst_step_;
    }
  }

 private:
  /// Measured errors stay below this many units of rounding: see tests/smoother/random_test.cpp.
  static constexpr double margin = 4;
  /// Of a double, whatever V is.
  static constexpr double largest = std::numeric_limits<double>::max();

  /// Only a general kernel has the last word, and so has to say where.
  void raise(std::size_t step, V square) {
    if constexpr (!small::is_fixed<N>) {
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
  Row<V, N> excess_;
  Row<V, N> widest_;
  std::size_t excess_step_ = 0;
};

}  // namespace twofilter::kernel
