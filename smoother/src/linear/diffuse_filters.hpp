// The two filters of a model with diffuse states, which has no backward model. They are the limits
// as the prior of those states widens: see "The filters without a prior" in docs/method.md.
#pragma once

#include "twofilter/smooth.hpp"

namespace twofilter::detail {

/// Fills `forward`, `backward` and `cross_covariance` of a result that has its means. A state that
/// a filter leaves open has an infinite variance. Throws MethodError if a measurement has no noise.
void add_diffuse_filters(const Model& model, const arma::mat& measurements, Smoothed& result);

}  // namespace twofilter::detail
