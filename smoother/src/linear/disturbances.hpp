// Takes a checked model with its measurements, and gives the law of its two noises given them:
// "Disturbances" in docs/method.md.
#pragma once

#include "linear/details.hpp"

namespace twofilter::detail {

/// From a result that has its covariances. It adds none if that would magnify their rounding error
/// beyond the tolerance.
void add_disturbances(const Model& model, const arma::mat& measurements, NoiseRegression regression,
                      double tolerance, Smoothed& to);

/// For any model, by smoothing a larger one.
void add_disturbances(const Model& model, const arma::mat& measurements,
                      const SmoothOptions& options, Smoothed& to);

}  // namespace twofilter::detail
