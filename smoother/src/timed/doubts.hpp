// What a result must say where its estimates, or their covariances, are not to be believed.
#pragma once

#include "timed/problem.hpp"

namespace twofilter::detail {

/// Fills in `note`, and for a nonlinear model `ambiguity`, where they are empty and there is cause.
/// The result has all states, and for a nonlinear model their covariances.
void add_doubts(const TimedProblem& problem, Smoothed& result);

}  // namespace twofilter::detail
