// Smoothing of a recorded track with the help of an IMU, and with no model to hand: see
// docs/inertial.md. For other sensors or a stream, give Motion::inertial to a TimedModel.
#pragma once

#include <armadillo>
#include <optional>
#include <string>

#include "twofilter/imu.hpp"
#include "twofilter/tracks.hpp"

namespace twofilter {

/// Whatever is not given is found. All but the two units are as in ImuModel.
struct ImuOptions {
  /// What the forces are multiplied by, to be in m/s^2.
  std::optional<double> force_unit{};
  /// The same for the rates, to be in radians per second.
  std::optional<double> rate_unit{};
  /// Roughly, if the clocks are more than 20 s apart. The rest of it is still estimated.
  std::optional<double> clock_offset{};
  /// From the IMU to the antenna, along the IMU's axes.
  std::optional<arma::vec3> lever_arm{};
  /// What is added to each force, at the start.
  std::optional<arma::vec3> force_bias{};
  /// The same for the rates.
  std::optional<arma::vec3> rate_bias{};
  /// Roll, pitch and yaw at the start, which are taken as right to 2 degrees.
  std::optional<arma::vec3> attitude{};
  /// The deviation of the force's mean over a second.
  std::optional<double> force_noise{};
  /// The same for the rate.
  std::optional<double> rate_noise{};
  /// How far the force's bias wanders in a second.
  std::optional<double> force_bias_drift{};
  /// The same for the rate's.
  std::optional<double> rate_bias_drift{};
  /// The same for the offset of the clock.
  std::optional<double> clock_drift{};
};

/// What smoothing has found out about an IMU. Times are by its own clock.
struct ImuFindings {
  /// Empty, or why the result is that of the fixes alone.
  std::string why_unused{};
  /// That of the force is negative for an IMU that reads gravity as pointing down.
  double force_unit = arma::datum::nan;
  /// What the rates were multiplied by.
  double rate_unit = arma::datum::nan;
  /// The noises, and the estimates of the other states in the middle of the track.
  ImuModel model{};
  /// Whether the deviation of the yaw is that of any angle, somewhere among the IMU's rows.
  bool heading_is_open = false;
  /// Whether its noise is so large that the readings may not mean what they are taken to.
  bool is_noisy = false;
  /// One column for each gap among its rows: the times of those on either side.
  arma::mat gaps{};
  /// One column for each axis that stays at a limit: its row among the readings, the first time
  /// at which it does, and in how many rows.
  arma::mat saturations{};
  /// The share of the track's time that it has rows for.
  double coverage = 0;
  /// With fixes withheld for `outage` seconds at a time: the RMS distance from them, with the IMU
  /// and without.
  double outage = arma::datum::nan;
  /// That distance with the IMU.
  double outage_error = arma::datum::nan;
  /// That distance without it.
  double outage_error_alone = arma::datum::nan;
};

/// A smoothed track with its attitude.
struct InertialTrack : SmoothedTrack {
  /// Roll, pitch and yaw in radians, with a column for each of `mean`. NaN if the IMU is not used.
  arma::mat attitude{};
  /// The deviations of those.
  arma::mat attitude_sd{};
  /// What has been found out about the IMU.
  ImuFindings imu{};
};

/// Positions and velocities are those of the point that the fixes measure. The track needs two or
/// three axes, and on a plane its unit is the metre and z is up. Throws DataError if the times of
/// the two do not overlap, and otherwise as `smooth_track` does.
[[nodiscard]] InertialTrack smooth_inertial(const Track& track, const Imu& imu,
                                            const TrackOptions& options = {},
                                            const ImuOptions& imu_options = {});

}  // namespace twofilter
