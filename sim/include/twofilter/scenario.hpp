// A world to simulate: how the target moves, how the sensors fail, and what the estimator believes.
#pragma once

#include <armadillo>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>
#include <variant>
#include <vector>

#include "twofilter/forms.hpp"
#include "twofilter/sensors.hpp"
#include "twofilter/waypoints.hpp"

namespace twofilter {

/// A model of matrices with the waypoints that it passes.
struct RoutedModel {
  /// How the state would move without them.
  Model model{};
  /// In order. There may be none.
  std::vector<Waypoint> waypoints{};
};

/// A model in any form, with what is measured of it.
struct MeasuredSequence {
  /// The law of the states.
  SequenceModel sequence{};
  /// What is measured of each.
  Equation measurement{};
};

/// In a scenario, each must have a proper prior.
using AnyModel = std::variant<RoutedModel, MeasuredSequence, TimedModel>;

/// A stretch of the true motion, in place of the model's. It may end between two steps. The last
/// one goes on to the end.
struct Leg {
  /// In seconds.
  double duration = 0;
  /// Anticlockwise, in radians per second.
  double turn_rate = 0;
  /// Along the velocity.
  double acceleration = 0;
  /// Of white acceleration on top of that.
  double density = 0;
  /// For an inertial motion: about the IMU's own y and x, by the right-hand rule. The velocity
  /// turns with it.
  double pitch_rate = 0;
  /// The same about its own x.
  double roll_rate = 0;
};

/// When some components of the measurement are reported, and how they fail. All fail together.
struct Schedule {
  /// The rows of the measurements that it is for, counted from 0.
  std::vector<std::size_t> components{};
  /// Reports at `phase` and then every `period`; 0 is every step. With irregular times, each report
  /// comes at the next step.
  double period = 0;
  /// The time of the first report.
  double phase = 0;
  /// The probability that a report is lost.
  double dropout = 0;
  /// Spans of time without reports, from the first number up to but not including the second.
  std::vector<std::pair<double, double>> outages{};
  /// The probability that a report's noise is `outlier_scale` times larger.
  double outlier_rate = 0;
  /// A factor on its deviations.
  double outlier_scale = 30;
  /// Empty, or for each component the deviation of a further error that changes slowly: after
  /// `slow_time`, its correlation with itself has fallen to 1 / e. No estimator is told of it.
  arma::vec slow_sd{};
  /// In seconds.
  double slow_time = 0;
};

/// A world to simulate, and what the estimators believe of it.
struct Scenario {
  /// How many there are in each run.
  std::size_t steps = 0;
  /// Step k is at time k * interval.
  double interval = 1;
  /// The model from which each run is drawn.
  AnyModel truth{};
  /// These need a TimedModel with a position and a velocity on each axis, and no waypoints.
  std::vector<Leg> legs{};
  /// A component that none names is always reported.
  std::vector<Schedule> schedules{};
  /// What the estimators take the model to be; by default, `truth`. Two timed models are compared
  /// on the states that both have, and any others must have equally many.
  std::optional<AnyModel> assumed{};
  /// Empty, or for each sensor of a timed model what it brings at each step, such as the position
  /// of a moving one. The estimators are told of them.
  std::vector<Facts> facts{};
  /// Empty, or the time of each step, rising, in place of `interval`. `steps` may then be 0.
  arma::vec times{};
  /// Empty, or the true states in every run, one column for each step. This needs a timed model,
  /// whose motion and prior are then only assumed. A state whose row is NaN is not compared.
  arma::mat path{};
  /// For a motion that takes inputs, as in TimedMeasurements.
  arma::mat inputs{};
  /// For an inertial motion: its rows in a second. Each run makes them anew, along the legs.
  double imu_rate = 100;
};

/// One column per step.
struct Simulation {
  /// Of each step.
  arma::vec times{};
  /// The true states.
  arma::mat truth{};
  /// With NaN where nothing was reported.
  arma::mat measurements{};
  /// If the truth switches: the number of the mode that led into each step.
  arma::uvec modes{};
  /// If the truth is inertial: what its IMU has read, by its own clock.
  Imu imu{};
};

/// Run number `run` of those that `evaluate` makes from this seed. Throws ModelError.
[[nodiscard]] Simulation simulate(const Scenario& scenario, std::uint64_t seed,
                                  std::uint64_t run = 0);

}  // namespace twofilter
