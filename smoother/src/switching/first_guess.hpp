// A switching problem as if the target never left one mode. That gives what the bank of filters
// cannot find for itself: a first path, and a proper prior in place of a diffuse one.
#pragma once

#include "timed/problem.hpp"

namespace twofilter::detail {

/// In the states of the whole problem. Those that the mode lacks are zero.
Smoothed smooth_in_mode(const TimedProblem& problem, std::size_t mode, const SmoothOptions& options,
                        const IterationOptions& iteration);

/// That of the most likely among the modes with the most states.
Smoothed smooth_in_best_mode(const TimedProblem& problem, const IterationOptions& iteration);

/// The problem's prior, with each diffuse state made wide about such a result.
Prior prior_near(const TimedProblem& problem, const Estimates& rough);

}  // namespace twofilter::detail
