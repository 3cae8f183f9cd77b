// The workloads as the library takes them.
#pragma once

#include "twofilter/twofilter.hpp"
#include "workload.hpp"

namespace twofilter::bench {

Model model_of(const Track& track);
/// For a track of constant velocity.
TimedModel timed_model_of(const Track& track);
arma::mat measurements_of(const Track& track);

/// Throws unless the two agree.
void require_agreement(const arma::mat& means, const arma::cube& covariances, const Answer& theirs);

}  // namespace twofilter::bench
