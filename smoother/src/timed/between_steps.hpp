// Estimates at times between the steps of a smoothed track. Given the states on either side, those
// between them depend on nothing else: (46) of docs/method.md. So they need no place in the
// smoother.
#pragma once

#include "timed/problem.hpp"

namespace twofilter::detail {

/// Of so many leading states, at `times` that rise from that of step k to before the next. The
/// `result` has lag-one covariances.
Estimates estimates_between(const TimedProblem& problem, const Smoothed& result, arma::uword k,
                            std::span<const double> times, arma::uword states);

}  // namespace twofilter::detail
