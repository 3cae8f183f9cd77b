// Takes a checked model, and smooths it again with each state beside the one before.
#pragma once

#include "twofilter/smooth.hpp"

namespace twofilter::detail {

/// Cov(x[k+1], x[k]) given all measurements, for a model that has been checked.
arma::cube lag_one_covariances(const Model& model, const arma::mat& measurements,
                               const SmoothOptions& options);

}  // namespace twofilter::detail
