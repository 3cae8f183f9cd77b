// Many runs of one model with the same gaps. They share every covariance, so one pass of a general
// kernel carries all their means, through both filters and the fusion.
#pragma once

#include <span>
#include <vector>

#include "twofilter/smooth.hpp"

namespace twofilter::detail {

/// Per step: the means, one run to a column, and the covariance of them all.
struct RunEstimates {
  std::vector<arma::mat> means;
  std::vector<arma::mat> covariances;
};

struct Runs {
  RunEstimates predicted;
  RunEstimates forward;
  RunEstimates smoothed;
  /// These two are empty if only the likelihood form is accurate enough.
  RunEstimates backward;
  std::vector<arma::mat> cross_covariances;
};

/// Whether `smooth_runs` can take more than one run of this model at a time.
bool shares_covariances(const Model& model, const arma::mat& measurements);

/// The prior must be proper. Throws as `smooth` does.
Runs smooth_runs(const Model& model, std::span<const arma::mat> measurements, double tolerance);

}  // namespace twofilter::detail
