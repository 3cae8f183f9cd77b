// Mostly it takes a level acceleration to show where an IMU is heading. But a linearisation takes
// the noise of its forces for one, and so claims a heading after enough time at rest, or on a
// straight line. So the measurements are asked how much worse the opposite heading fits.
#pragma once

#include "timed/problem.hpp"

namespace twofilter::detail {

inline constexpr const char* open_heading_note =
    "the heading is open, since the opposite one fits the measurements about as well";

/// For each step of a smoothed path: a deviation of the heading, on top of the one that the
/// linearisation claims. It is `uniform_angle_sd` where the heading is open.
arma::vec heading_doubts(const TimedProblem& problem, const arma::mat& path);

/// Adds such a doubt to the covariance of so many states.
void add_heading_doubt(double doubt, const double* mean, double* covariance, std::size_t states);

}  // namespace twofilter::detail
