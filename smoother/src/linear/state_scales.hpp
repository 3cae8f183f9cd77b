// Takes a checked model with its measurements, and gives a scale for each state.
#pragma once

#include <armadillo>

#include "checks/validate.hpp"

namespace twofilter::detail {

/// For each state, positive deviations in its own units.
struct StateScales {
  /// Of the order of what the noise and the measurements leave open.
  arma::vec typical{};
  /// The proper prior that a diffuse state has beside its flat one. Any would be right in exact
  /// arithmetic. One far too large costs digits, and one far too small makes it seem undetermined.
  arma::vec stand_in{};
};

/// For a model that has been checked.
StateScales state_scales(const Model& model, const arma::mat& measurements,
                         const Pattern& transition, const Pattern& measurement);

/// The `typical` ones alone.
arma::vec typical_deviations(const Model& model, const arma::mat& measurements);

}  // namespace twofilter::detail
