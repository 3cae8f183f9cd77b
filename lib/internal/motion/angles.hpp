// The states of a user's motion that go round. The estimator keeps them continuous, so that a
// linearisation never meets the jump of a function that wraps them.
#pragma once

#include <vector>

#include "motion/linear_step.hpp"
#include "twofilter/motion.hpp"

namespace twofilter::detail {

/// For each state, its full turn, or 0 if it is no angle. Beside those that the motion declares,
/// it finds those that its function wraps, in radians or degrees, by trying a step from `state`.
std::vector<double> full_turns(const Motion& motion, const arma::vec& state,
                               const Interval& interval);

}  // namespace twofilter::detail
