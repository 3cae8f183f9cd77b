// The true paths that no model of matrices gives: along legs, by a nonlinear motion, or through
// modes that switch at random.
#pragma once

#include "model/draws.hpp"
#include "motion/dynamics.hpp"
#include "twofilter/scenario.hpp"

namespace twofilter::detail {

/// Refers to the scenario, whose truth is timed, and to the sensors.
class TrueMotion {
 public:
  /// Throws ModelError for bad legs.
  TrueMotion(const Scenario& scenario, const Sensing& sensing);

  /// Whether the model's own matrices will not do.
  [[nodiscard]] bool is_needed() const {
    return !scenario_.legs.empty() || !model_.motion.is_linear();
  }

  /// Writes the motion's states from step 1 on, and returns the modes if there are any. If `near`
  /// is given, its leading rows and columns become the transition that holds near this path.
  arma::uvec follow(arma::mat& path, Draws& draws, Equation* near) const;

 private:
  struct Steps;

  void follow_legs(Steps& steps, Draws& draws) const;
  arma::uvec follow_modes(Steps& steps, Draws& draws) const;

  const Scenario& scenario_;
  const TimedModel& model_;
  const Sensing& sensing_;
};

[[noreturn]] void refuse_legs();

}  // namespace twofilter::detail
