// From an IMU's rows as they were logged to rows that a motion can take.
#pragma once

#include "inertial/imu_rows.hpp"
#include "twofilter/inertial.hpp"

namespace twofilter::detail {

/// Times these units, and with the offset taken from their times.
Imu converted(std::span<const ImuRows::Row> rows, double force_unit, double rate_unit,
              double offset, const std::vector<bool>& is_left_out = {});

/// How an IMU tilts, from its means over seconds.
struct Tilting {
  Tilting(const ImuRows& rows, const arma::vec3& rate_bias);

  /// The direction about which it turns most, along its own axes. In most vehicles it is up or
  /// down.
  arma::vec3 axis;
  /// The RMS rate about each of the other two directions, noise included.
  double rate;
};

/// In the units that were found and by the clock of the fixes, and without long runs of saturated
/// rows. It also finds those, and the gaps.
Imu usable_rows(const Imu& logged, ImuFindings& found);

}  // namespace twofilter::detail
