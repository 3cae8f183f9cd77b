// Sensors, and the model in continuous time that they make with a motion.
#pragma once

#include <armadillo>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "twofilter/motion.hpp"
#include "twofilter/waypoints.hpp"

namespace twofilter {

/// Angles are in radians. The first six and the last three are the target's own, wherever the
/// sensor is. The others are as seen from the sensor: from its position, at its velocity, and along
/// its own axes.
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
  relative_x,
  relative_y,
  relative_z,
  sin_x,  ///< the sine of `relative_x`: how far out a pendulum of that angle hangs
  /// In degrees, while their deviations, biases and innovations are in metres north and east.
  latitude,
  longitude,
  altitude,  ///< the same as z
};

/// As in files: "x", "range-rate", ...
[[nodiscard]] std::string_view name(Quantity quantity);

/// What one sensor measures, how well, and from where.
struct Sensor {
  /// One for each component. Empty if there is a `function` or a `matrix`.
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

  /// Empty, or for each component the deviation of an unknown amount that is added to all its
  /// values. Each such bias is one more state, after those of the motion. 0 stands for none.
  arma::vec bias_sd{};
  /// Empty, or for each component how its bias wanders: by this deviation in a second, and by
  /// twice as much in four.
  arma::vec bias_drift{};
  /// Whether some measurements may be wild. Those are found, and count for next to nothing.
  bool robust = false;

  /// Any linear sensor: one row for each component, and one column for each of the motion's states.
  arma::mat matrix{};
  /// Whether its biases are the same for all tracks of a batch or a fit, which then estimate them
  /// together. They cannot drift.
  bool bias_shared = false;
};

/// What the measurements of one sensor bring with them, for all times at once or for each. What is
/// empty stays as the sensor has it. Where a value is missing, its facts may be NaN.
struct Facts {
  /// The noise: a deviation for each component, or else their covariance.
  Vectors sd{};
  /// In place of `sd`.
  Matrices covariance{};
  /// Of the sensor, with one coordinate for each axis. A range rate needs both or neither.
  Vectors position{};
  /// The sensor's own.
  Vectors velocity{};
  /// How the sensor's axes are turned: by a yaw about z, anticlockwise. With three axes a pitch
  /// about its own y and then a roll about its own x may follow, each by the right-hand rule.
  Vectors orientation{};
};

/// How a nonlinear motion or sensor is made linear.
enum class Linearisation {
  /// By its derivative at the estimate.
  jacobian,
  /// By a fit through points that are spread as the estimate is. What the fit misses is noise.
  sigma_points,
};

/// As in files: "jacobian" or "sigma-points".
[[nodiscard]] std::string_view name(Linearisation linearisation);

/// Where a target moves: see "The round Earth" in docs/surveillance.md.
enum class Frame {
  plane,
  /// A position is latitude and longitude in degrees, and height in metres. The states go latitude,
  /// velocity north, longitude, velocity east, height, velocity up, and their covariances are in
  /// metres. A sensor's own axes and its velocity are east, north and up.
  wgs84,
};

/// As in files: "plane" or "wgs84".
[[nodiscard]] std::string_view name(Frame frame);

/// The measurements of such a model have one row for each component of each sensor, in order, and
/// one column for each time. NaN marks what a sensor did not report at that time.
struct TimedModel {
  /// How the target moves.
  Motion motion;
  /// Their components follow each other in the measurements.
  std::vector<Sensor> sensors{};
  /// Without one nothing is known, except that a turn rate is of order 1 or less. It is for the
  /// motion's states, or else for those and the biases, in place of their `bias_sd`.
  std::optional<Prior> prior{};
  /// In order; their steps count the times. They need a linear motion, and in a stream a `time`.
  std::vector<Waypoint> waypoints{};
  /// When the prior holds. Without it, that is the time of the earliest measurement.
  std::optional<double> prior_time{};
  /// It has no effect on a linear model.
  Linearisation linearisation = Linearisation::jacobian;
  /// Whether positions are on a plane or on the Earth.
  Frame frame = Frame::plane;
};

/// The motion's states, then the biases: "bias0_range", or "bias1_2" for a function's component.
[[nodiscard]] std::vector<std::string> state_names(const TimedModel& model);

/// What the sensors would measure of this state without noise. It may leave out the biases.
[[nodiscard]] arma::vec measure(const TimedModel& model, const arma::vec& state, double time);

}  // namespace twofilter
