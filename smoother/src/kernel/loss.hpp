// The running estimate of rounding error, in posterior standard deviations: see "Rounding error"
// in docs/method.md.
#pragma once

#include <array>
#include <cmath>

#include "kernel/job.hpp"
#include "kernel/kalman.hpp"

namespace twofilter::kernel {

template <class V, class N>
class Loss {
 public:
  /// Errors are `precision` times the exposure. If `has_floor`, a state may be known exactly, and
  /// an error too large for its deviation is measured against its spread at other steps.
  Loss(N n, double precision, double tolerance, bool has_floor)
      : unit_(margin * precision),
        limit_((tolerance / unit_) * (tolerance / unit_)),
        has_floor_(has_floor),
        excess_(One(), n),
        widest_(One(), n) {}

  void note(std::size_t step, const Row<V, N>& exposure, const Row<V, N>& variance,
            V amplification) {
    const V scaled = amplification * V(margin * small::epsilon<V> / unit_);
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
    worst = select(is_number(scaled), worst, V(HUGE_VAL));
    raise(step, select(all_finite(exposure + variance), worst, V(HUGE_VAL)));
  }

  void require_finite(std::size_t step, const Row<V, N>& values) {
    raise(step, select(all_finite(values), V(0.0), V(HUGE_VAL)));
  }

  /// Measures the errors that were set aside. A state that is exact at every step is measured
  /// against the widest deviation that was predicted for it.
  void settle(const Row<V, N>& widest_predicted) {
    constexpr double floor = 1e-3;
    constexpr double exact = 1e-11;
    for (int i = 0; i < excess_.columns(); ++i) {
      const V scale = select(widest_(0, i) > V(exact * exact) * widest_predicted(0, i),
                             widest_(0, i), widest_predicted(0, i));
      raise(excess_step_, excess_(0, i) / (V(floor * floor) * scale + V(small::negligible)));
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
    std::array<double, most_lanes> steps{};
    small::Lanes<V>::store(select(worst_ > V(largest), V(HUGE_VAL), sqrt(worst_) * V(unit_)),
                           losses.data());
    small::Lanes<V>::store(worst_step_, steps.data());
    for (int lane = 0; lane < small::Lanes<V>::count; ++lane) {
      reports[lane].loss = losses[lane];
      reports[lane].loss_step = static_cast<std::size_t>(steps[lane]);
    }
  }

 private:
  /// Measured errors stay below this many units of rounding: see tests/smoother/random_test.cpp.
  static constexpr double margin = 4;
  static constexpr double largest = std::numeric_limits<double>::max();

  /// As doubles, whatever V is.
  static auto all_finite(const Row<V, N>& values) {
    V sum = 0.0;
    for (int i = 0; i < values.columns(); ++i) sum += abs(values(0, i));
    return sum <= V(largest);
  }

  void raise(std::size_t step, V square) {
    worst_step_ = select(square > worst_, V(static_cast<double>(step)), worst_step_);
    worst_ = max(worst_, square);
  }

  V worst_ = 0.0;  // squared, in units
  V worst_step_ = 0.0;
  double unit_;
  double limit_;
  bool has_floor_;
  Row<V, N> excess_;
  Row<V, N> widest_;
  std::size_t excess_step_ = 0;
};

}  // namespace twofilter::kernel
