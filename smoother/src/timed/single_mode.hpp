// A switching problem as if the target never left one mode. That gives what the bank of filters
// cannot find for itself: a first path, and a guess of the start.
#pragma once

#include "timed/problem.hpp"

namespace twofilter::detail {

/// In the states of the whole problem. Those that the mode lacks are zero. A rough one leaves out
/// the route.
Solution smooth_in_mode(const TimedProblem& problem, std::size_t mode, const SmoothOptions& options,
                        const IterationOptions& iteration);

/// A rough one, in the most likely among the modes with the most states.
Solution smooth_in_best_mode(const TimedProblem& problem, const IterationOptions& iteration);

}  // namespace twofilter::detail
