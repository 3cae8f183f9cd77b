// The true paths that no model of matrices gives: recorded, along legs, by a nonlinear motion, or
// through modes that switch at random.
#pragma once

#include "model/draws.hpp"
#include "motion/dynamics.hpp"
#include "twofilter/scenario.hpp"

namespace twofilter::detail {

/// Refers to the scenario, whose truth is timed, to its times and to the sensors.
class TrueMotion {
 public:
  /// Throws ModelError for bad legs or a bad path.
  TrueMotion(const Scenario& scenario, const arma::vec& times, const Sensing& sensing);

  /// Whether the model's own matrices will not do.
  [[nodiscard]] bool is_needed() const {
    return !scenario_.path.is_empty() || !scenario_.legs.empty() || !model_.motion.is_linear() ||
           sensing_.earth() != nullptr;
  }

  /// Writes the motion's states from step 1 on, on any chart, and returns the modes if there are
  /// any. If `near` is given, its leading rows and columns become the transition that holds near
  /// this path.
  arma::uvec follow(arma::mat& path, Draws& draws, Equation* near) const;

 private:
  struct Steps;

  /// Of the step that leads to column k.
  [[nodiscard]] double duration(arma::uword k) const {
    return scenario_.times.is_empty() ? scenario_.interval : times_[k] - times_[k - 1];
  }
  [[nodiscard]] Interval interval_before(arma::uword k) const {
    if (k == 0) return {times_[0], times_[0]};
    return {times_[k - 1], times_[k], inputs_.is_empty() ? nullptr : inputs_.colptr(k)};
  }
  void check_path() const;
  void follow_motion(Steps& steps, Draws& draws) const;
  void follow_legs(Steps& steps, Draws& draws) const;
  arma::uvec follow_modes(Steps& steps, Draws& draws) const;

  const Scenario& scenario_;
  const arma::vec& times_;
  const TimedModel& model_;
  const Sensing& sensing_;
  /// Into each step.
  arma::mat inputs_;
};

[[noreturn]] void refuse_legs();

}  // namespace twofilter::detail
