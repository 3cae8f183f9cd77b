// The most likely noises of an IMU and of the fixes, with the model held linear about a path.
#pragma once

#include "inertial/aiding_fixes.hpp"

namespace twofilter::detail {

/// The IMU's as `imu_sizes` has them, and then those of the sensors of the fixes.
inline constexpr std::size_t aided_noises = imu_noises + fix_sensors;

/// Changes those that are `free`, in `model` and in `fixes`. A weak prior about the `usual` values
/// keeps those in bounds that the track does not tell.
void fit_noises(const Imu& imu, const arma::mat& path, const arma::uvec& free,
                const arma::vec& usual, ImuModel& model, AidingFixes& fixes);

/// In the order of `aided_noises`.
arma::vec noises_of(const ImuModel& model, const AidingFixes& fixes);

}  // namespace twofilter::detail
