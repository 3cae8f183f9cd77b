// Sensors, and the model in continuous time that they make with a motion.
#pragma once

#include <armadillo>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "twofilter/motion.hpp"
#include "twofilter/waypoints.hpp"

namespace twofilter {

/// Angles are in radians. Range, angles and range rate are as seen from the sensor's position.
enum class Quantity {
  x,
  y,
  z,
  vx,
  vy,
  vz,
  range,
  angle,      ///< anticlockwise from x
  azimuth,    ///< clockwise from y, which is north
  elevation,  ///< above the plane of x and y
  range_rate,
};

/// As in files: "x", "range-rate", ...
[[nodiscard]] std::string_view name(Quantity quantity);

struct Sensor {
  /// One for each component. Empty if there is a `function`.
  std::vector<Quantity> measures{};
  /// The standard deviation of each component's noise, all independent.
  arma::vec sd{};
  /// One coordinate for each axis. Empty is the origin.
  arma::vec position{};

  /// A sensor of your own: what it would measure of this state at this time.
  std::function<arma::vec(const arma::vec& state, double time)> function{};
  /// Its derivative by the state. If empty, central differences are taken.
  std::function<arma::mat(const arma::vec& state, double time)> jacobian{};
  /// Empty, or for each of its components whether that is an angle, which wraps at a full turn.
  std::vector<bool> angles{};
};

/// The measurements of such a model have one row for each component of each sensor, in order, and
/// one column for each time. NaN marks what a sensor did not report at that time.
struct TimedModel {
  Motion motion;
  std::vector<Sensor> sensors{};
  /// At the first time. Without one nothing is known, except that a turn rate is of order 1 or
  /// less.
  std::optional<Prior> prior{};
  /// In order; their steps count the times. They need a linear motion.
  std::vector<Waypoint> waypoints{};
};

/// What the sensors would measure of this state without noise.
[[nodiscard]] arma::vec measure(const TimedModel& model, const arma::vec& state, double time);

}  // namespace twofilter
