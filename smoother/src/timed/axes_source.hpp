// Feeds axes of the built-in motions to a kernel, one axis or one set of axes with equal
// covariances per lane.
#pragma once

#include <span>
#include <vector>

#include "motion/axis_motion.hpp"
#include "timed/axes.hpp"

namespace twofilter::detail {

class AxesSource final : public kernel::Source {
 public:
  /// The request's sequences are among `axes`. Each is the first of `kernel.runs` such axes, which
  /// follow it in memory.
  AxesSource(MotionKind kind, double time_constant, std::span<const Axis* const> axes,
             const JobRequest& request);

  [[nodiscard]] kernel::Layout layout() const override { return layout_; }
  [[nodiscard]] std::size_t steps() const override { return steps_; }
  Records read(std::size_t step) override;
  const double* factor(std::size_t /*step*/) override { return nullptr; }  // all are factored

 private:
  struct Lane {
    const Axis* axis;
    std::size_t first;
    std::span<const double> times;  ///< of its stretch
  };

  static bool move_alike(const Lane& a, const Lane& b);
  /// For the steps from `step` on, in `Width` lanes from `lane` on.
  template <std::size_t Width>
  void put_transitions(MotionKind kind, std::size_t lane, std::size_t step, std::size_t count);
  void put_prior(std::size_t lane);
  void put_channels(std::size_t lane, std::size_t step, std::size_t count);

  MotionKind kind_;
  double time_constant_;
  std::pmr::vector<Lane> used_;
  std::size_t lanes_;
  kernel::Layout layout_;
  std::size_t steps_ = 0;
  std::size_t record_size_ = 0;
  std::pmr::vector<double> records_;
  bool holds_prior_ = false;
};

}  // namespace twofilter::detail
