// Takes a checked model with its measurements, and gives the law of its two noises given them.
#pragma once

#include "twofilter/smooth.hpp"

namespace twofilter::detail {

void add_disturbances(const Model& model, const arma::mat& measurements,
                      const SmoothOptions& options, Smoothed& to);

}  // namespace twofilter::detail
