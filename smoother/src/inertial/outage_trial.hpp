// Whether an IMU helps: fixes are withheld, and estimated with it and without.
#pragma once

#include "inertial/aiding_fixes.hpp"
#include "timed/linearisation.hpp"
#include "twofilter/inertial.hpp"

namespace twofilter::detail {

struct FittedImu {
  const Imu& rows;
  const ImuModel& model;
  /// As `fit_noises` had them.
  const arma::vec& usual_noises;
  /// Of all steps of the fixes.
  const LinearisedProblem& linear;
};

/// Sets the figures of the outages, and `why_unused` if they speak against the IMU.
void try_outages(const Track& track, const TrackOptions& options, const AidingFixes& fixes,
                 const FittedImu& imu, ImuFindings& found);

}  // namespace twofilter::detail
