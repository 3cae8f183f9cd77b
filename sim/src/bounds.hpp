// The posterior Cramer-Rao bounds of a scenario, in the conditional form that docs/accuracy.md
// describes: the covariances of the model that holds near a run's true path, averaged over runs.
#pragma once

#include "simulator.hpp"

namespace twofilter::detail {

/// The variances of these true states at each step, for a filter and for a smoother. They are empty
/// if no precision is enough for that model.
std::pair<arma::mat, arma::mat> cramer_rao_bounds(const Simulator& simulator, std::uint64_t seed,
                                                  const arma::uvec& states);

}  // namespace twofilter::detail
