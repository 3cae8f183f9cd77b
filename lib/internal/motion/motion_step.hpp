// One step of any motion, in small matrices. Once a thread is warm, a built-in one allocates
// nothing. All of these throw DataError for a `dt` that is negative or not finite.
#pragma once

#include "model/linearise.hpp"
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
};

inline bool estimates_turn(const Motion& motion) {
  return motion.kind() == MotionKind::coordinated_turn && !motion.is_linear();
}

/// Whether its last state is a turn rate, perhaps for only one of its modes.
inline bool has_turn_rate(const Motion& motion) {
  const ModeSet* modes = MotionParts::modes(motion);
  return modes != nullptr ? modes->layout().has_turn_rate : estimates_turn(motion);
}

/// Of a linear motion.
small::Dense transition_of(const Motion& motion, double dt);
small::Lower<double, int> noise_factor_of(const Motion& motion, double dt);
void advance(const Motion& motion, const double* state, double dt, double* next);
/// Of a nonlinear motion.
small::Dense jacobian_of(const Motion& motion, const double* state, double dt);

}  // namespace twofilter::detail
