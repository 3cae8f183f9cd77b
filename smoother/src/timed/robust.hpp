// The heavy tails of linear/heavy_tails.hpp, for the sensors of a timed problem.
#pragma once

#include "linear/heavy_tails.hpp"
#include "timed/problem.hpp"

namespace twofilter::detail {

/// Finds the wild measurements of the robust sensors, or of `all`, and adds to their noise in the
/// problem's facts.
WeighedNoise weigh_sensors(TimedProblem& problem, bool all, const IterationOptions& iteration);

}  // namespace twofilter::detail
