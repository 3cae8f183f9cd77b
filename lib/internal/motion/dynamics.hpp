// How the whole state of a TimedModel starts and moves: the motion's states, then the biases.
#pragma once

#include "motion/motion_step.hpp"
#include "sensors/sensing.hpp"

namespace twofilter::detail {

/// next = matrix state + offset + factor * white noise
struct LinearStep {
  small::Dense matrix;
  small::Lower<double, int> factor;
  small::Storage<double> offset;
};

/// Refers to the model and its sensors.
class Dynamics {
 public:
  Dynamics(const TimedModel& model, const Sensing& sensing) : model_(model), sensing_(sensing) {}

  /// The model's prior, checked, or the one that stands for none.
  [[nodiscard]] Prior prior() const;

  /// A nonlinear motion is linearised about a state: by sigma points if that has a `spread`.
  [[nodiscard]] LinearStep step(double dt, const double* about,
                                const small::Dense* spread = nullptr) const;
  /// The same in one mode of a switching motion. A state that the mode lacks becomes zero, except
  /// that a turn of known rate sets the turn rate.
  [[nodiscard]] LinearStep mode_step(std::size_t mode, double dt, const double* about,
                                     const small::Dense* spread = nullptr) const;
  [[nodiscard]] arma::vec advance(arma::vec state, double dt) const;

  /// For a linear motion.
  [[nodiscard]] Equation between(const arma::vec& times) const;
  /// The model's waypoints, with the biases left as they would be without them. A prior for the
  /// biases must then be the one that their sensors give.
  [[nodiscard]] std::vector<Waypoint> waypoints(const arma::vec& times) const;

 private:
  [[nodiscard]] LinearStep with_biases(LinearStep step, double dt) const;

  const TimedModel& model_;
  const Sensing& sensing_;
};

/// Without a prior, a turn rate is of order 1 radian per second or less.
inline constexpr double turn_rate_variance = 1;
/// If some mode has no such rate, the others are for turns that begin within the track.
inline constexpr double switching_turn_rate_variance = 1e-4;

/// Whether the motion, the sensors and the prior leave the axes independent of each other.
bool is_separable(const TimedModel& model, const Sensing& sensing);

}  // namespace twofilter::detail
