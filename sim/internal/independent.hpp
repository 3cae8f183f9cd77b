// Two estimates fused as if their errors were independent, from their finite covariances.
#pragma once

#include <armadillo>

namespace twofilter::detail {

struct IndependentFusion {
  /// Throws MethodError if their sum is no covariance.
  IndependentFusion(const arma::mat& forward, const arma::mat& backward);

  /// Of the backward estimate less the forward one.
  arma::mat gain;
  /// What this fusion claims.
  arma::mat covariance;
};

}  // namespace twofilter::detail
