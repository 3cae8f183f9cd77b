#pragma once

#include "twofilter/gradient.hpp"

namespace twofilter::detail {

/// `log_likelihood` and `gradient`, with this bound on their rounding errors in place of 1e-9.
double log_likelihood_within(double tolerance, const Model& model, const arma::mat& measurements);
Gradient gradient_within(double tolerance, const Model& model, const arma::mat& measurements);

}  // namespace twofilter::detail
