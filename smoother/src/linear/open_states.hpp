// Diffuse states that the measurements never determine. Fixing one such state of each open
// direction changes nothing that they do determine.
#pragma once

#include <vector>

#include "twofilter/smooth.hpp"

namespace twofilter::detail {

struct OpenStates {
  OpenStates(const Model& given, const arma::mat& measurements);

  /// Gives an infinite variance to each state that depends on an open direction, at each step.
  void mark(const arma::mat& measurements, arma::cube& covariances) const;

  /// With these states known to be at their prior means.
  Model model;
  std::vector<std::size_t> fixed{};
};

}  // namespace twofilter::detail
