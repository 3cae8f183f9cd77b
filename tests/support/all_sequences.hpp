// The exact answer for a switching motion: a dense solve for every sequence of modes, summed.
#pragma once

#include "twofilter/timed.hpp"

namespace twofilter::test {

/// For linear built-in modes and one sensor of x and y, with a proper prior.
Smoothed over_all_sequences(const TimedModel& model, const arma::mat& rates, const arma::vec& times,
                            const arma::mat& values);

}  // namespace twofilter::test
