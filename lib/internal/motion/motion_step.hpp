// One step of any motion, in small matrices. Once a thread is warm, a built-in one allocates
// nothing. All of these throw DataError for a `dt` that is negative or not finite.
#pragma once

#include "inertial/inertial_motion.hpp"
#include "model/linearise.hpp"
#include "motion/linear_step.hpp"
#include "motion/modes.hpp"

namespace twofilter::detail {

struct MotionParts {
  static const arma::mat& drift(const Motion& motion) { return motion.drift_; }
  static const arma::mat& diffusion(const Motion& motion) { return motion.diffusion_; }
  /// Of a continuous motion, digit for digit as it was given.
  static const arma::mat& given_density(const Motion& motion) { return motion.given_density_; }
  static const MotionFunction* own(const Motion& motion) { return motion.own_.get(); }
  /// Null unless it is a switching motion.
  static const ModeSet* modes(const Motion& motion) { return motion.modes_.get(); }
  /// Null unless it is an inertial one.
  static const InertialParts* inertial(const Motion& motion) { return motion.inertial_.get(); }
};

inline bool has_attitude(const Motion& motion) { return motion.kind() == MotionKind::inertial; }

inline bool estimates_turn(const Motion& motion) {
  return motion.kind() == MotionKind::coordinated_turn && !motion.is_linear();
}

/// Whether its last state is a turn rate, perhaps for only one of its modes.
inline bool has_turn_rate(const Motion& motion) {
  const ModeSet* modes = MotionParts::modes(motion);
  return modes != nullptr ? modes->layout().has_turn_rate : estimates_turn(motion);
}

/// How many inputs it takes. Each of its modes takes the leading ones.
std::size_t inputs_of(const Motion& motion);
/// Only the first three axes are those of space, in which sensors have their places.
inline std::size_t space_axes(const Motion& motion) {
  return std::min<std::size_t>(motion.axes(), 3);
}

/// Of a linear motion.
small::Dense transition_of(const Motion& motion, double dt);
small::Lower<double, int> noise_factor_of(const Motion& motion, const Interval& interval);
/// `turns` is empty, or has the full turn of each state that is an angle, and else 0. Such a state
/// goes the short way round, however the motion's function wraps it.
void advance(const Motion& motion, const double* state, const Interval& interval, double* next,
             std::span<const double> turns = {});
/// Of a nonlinear motion.
small::Dense jacobian_of(const Motion& motion, const double* state, const Interval& interval,
                         std::span<const double> turns = {});

/// The angle that differs from this one by whole turns, and lies nearest to `reference`.
inline double nearest_angle(double angle, double reference, double turn) {
  return turn > 0 ? angle - turn * std::round((angle - reference) / turn) : angle;
}

}  // namespace twofilter::detail
