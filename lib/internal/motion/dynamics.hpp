// How the whole state of a TimedModel starts and moves: the motion's states, then the biases.
#pragma once

#include <atomic>
#include <mutex>

#include "motion/motion_step.hpp"
#include "sensors/sensing.hpp"

namespace twofilter::detail {

/// Refers to the model and its sensors. A motion without modes has the one mode 0.
class Dynamics {
 public:
  Dynamics(const TimedModel& model, const Sensing& sensing) : model_(model), sensing_(sensing) {}

  /// Null unless the model is geographic.
  [[nodiscard]] const ChartStates* earth() const { return sensing_.earth(); }
  /// Null unless its motion is inertial.
  [[nodiscard]] const InertialParts* inertial() const {
    return MotionParts::inertial(model_.motion);
  }

  /// The model's prior, checked, or else `no_prior`. The second is as users have it.
  [[nodiscard]] Prior prior() const;
  [[nodiscard]] Prior given_prior() const;
  /// The motion's states are diffuse, except for a turn rate and the errors of an IMU.
  [[nodiscard]] Prior no_prior() const;

  [[nodiscard]] std::size_t modes() const {
    return std::max<std::size_t>(model_.motion.modes().size(), 1);
  }
  [[nodiscard]] const Motion& motion_of(std::size_t mode) const;
  /// Where a mode's state lies among those of the model.
  [[nodiscard]] int place_of(std::size_t mode, int state) const;

  /// A state that the mode lacks becomes zero, except that a turn of known rate sets the turn rate.
  [[nodiscard]] LinearStep step(std::size_t mode, const Interval& interval,
                                const About& about) const;
  /// The same on a plane, whatever the frame.
  [[nodiscard]] LinearStep planar_step(std::size_t mode, const Interval& interval,
                                       const About& about = {}) const;
  /// Of a nonlinear mode's own states, as `curvature_across` gives it.
  [[nodiscard]] small::Dense curvature(std::size_t mode, const Interval& interval,
                                       const About& about) const;
  /// For a motion without modes.
  [[nodiscard]] arma::vec advance(arma::vec state, const Interval& interval) const;
  /// Makes the angles and the attitude of a path continuous, from those of `first` on. Any step may
  /// show them.
  void unwrap(arma::mat& path, const Interval& step, const arma::vec& first) const;

  /// For a linear motion, on a plane. Another gets zeros for its own states.
  [[nodiscard]] Equation between(const arma::vec& times) const;
  /// Waypoints by step, with the biases left as they would be without them. A prior for the biases
  /// must then be the one that their sensors give.
  [[nodiscard]] std::vector<Waypoint> with_biases(std::vector<Waypoint> route,
                                                  const arma::vec& times) const;

 private:
  [[nodiscard]] Prior with_biases(Prior prior) const;
  [[nodiscard]] LinearStep with_biases(LinearStep step, double dt) const;
  /// Empty unless the mode is a user's function. The first step that has a length settles them.
  [[nodiscard]] std::span<const double> turns_of(std::size_t mode, const Interval& interval) const;
  /// Calls `use` with the part of `about` that belongs to the mode.
  template <class Use>
  auto in_mode(std::size_t mode, const About& about, Use use) const;

  const TimedModel& model_;
  const Sensing& sensing_;
  mutable std::mutex keeping_turns_;
  mutable std::atomic<bool> has_turns_ = false;
  mutable std::vector<std::vector<double>> turns_;
};

/// Without a prior, a turn rate is of order 1 radian per second or less.
inline constexpr double turn_rate_variance = 1;
/// If some mode has no such rate, the others are for turns that begin within the track.
inline constexpr double switching_turn_rate_variance = 1e-4;

/// Whether the motion, the sensors and the prior leave the axes independent of each other.
bool is_separable(const TimedModel& model, const Sensing& sensing);

}  // namespace twofilter::detail
