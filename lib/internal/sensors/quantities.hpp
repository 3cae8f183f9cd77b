// What each built-in quantity needs and means. A new one is a row of the table in quantities.cpp.
#pragma once

#include <armadillo>
#include <span>

#include "twofilter/sensors.hpp"

namespace twofilter::detail {

/// A quantity, with its derivatives by the target's position and velocity.
struct Sight {
  double value;
  arma::vec3 by_position;
  arma::vec3 by_velocity;
};

/// What a value tells of where the target is.
enum class Tells {
  state,     ///< one of the target's own states
  offset,    ///< how far it lies along one of the sensor's axes
  distance,  ///< from the sensor
  bearing,   ///< its direction in the sensor's level plane, which wraps at a full turn
  elevation,
  radial_speed,
  nothing,  ///< that a first path could use
};

struct QuantityRow {
  std::string_view name;
  Tells tells;
  /// The motion needs so many axes. A state or an offset lies along the last of them.
  std::size_t axes;
  /// The highest derivative of the position that it depends on.
  std::size_t derivative = 0;
  /// From the target's position and velocity as the sensor sees them. For a state it is null,
  /// unless on the Earth that is seen along east and north.
  Sight (*see)(const arma::vec3& position, const arma::vec3& velocity) = nullptr;
  /// Of a bearing: the angle anticlockwise from x is zero + sense * value.
  double zero = 0;
  double sense = 1;
  /// The only one in which it means something.
  std::optional<Frame> frame{};

  [[nodiscard]] std::size_t axis() const { return axes - 1; }
  [[nodiscard]] bool is_angle() const {
    return tells == Tells::bearing || tells == Tells::elevation;
  }
  [[nodiscard]] bool is_in_degrees() const { return frame == Frame::wgs84; }
  [[nodiscard]] bool is_position() const { return tells == Tells::state && derivative == 0; }
  [[nodiscard]] bool is_length() const {
    return is_position() || tells == Tells::offset || tells == Tells::distance;
  }
};

const QuantityRow& row_of(Quantity quantity);
Quantity last_quantity();

}  // namespace twofilter::detail
