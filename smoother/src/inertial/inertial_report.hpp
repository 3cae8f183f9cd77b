// From the smoothed states back to the rows of a track or to a grid, as users have them.
#pragma once

#include "inertial/aiding_fixes.hpp"
#include "twofilter/inertial.hpp"

namespace twofilter::detail {

/// `result` starts as that of the fixes alone, row by row, and gets the estimates. With a `grid`
/// whose times are no steps, the smoothed states must have lag-one covariances. The `doubts` are
/// those of `heading_doubts`.
void report_inertial(const AidingFixes& fixes, const TimedProblem& problem,
                     const Smoothed& smoothed, const arma::vec& doubts,
                     const std::vector<double>& grid, const TrackOptions& options,
                     InertialTrack& result);

}  // namespace twofilter::detail
