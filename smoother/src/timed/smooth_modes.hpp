// `solve` for a switching motion: a bank of filters each way over all steps.
#pragma once

#include "timed/problem.hpp"

namespace twofilter::detail {

Solution smooth_modes(const TimedProblem& problem, const SmoothOptions& options,
                      const IterationOptions& iteration);

}  // namespace twofilter::detail
