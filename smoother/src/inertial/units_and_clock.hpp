// What an IMU's numbers mean. Alignments are quick, and rule out most units and offsets of the
// clock. But they miss what the fixes are too rough to show, so the likelihood has the last word.
#pragma once

#include "inertial/aiding_fixes.hpp"
#include "twofilter/inertial.hpp"

namespace twofilter::detail {

/// Finds the two units and the rough offset of the clock, or else says why they cannot be found.
void find_units_and_clock(const Imu& logged, const AidingFixes& fixes, const ImuOptions& options,
                          ImuFindings& found);

}  // namespace twofilter::detail
