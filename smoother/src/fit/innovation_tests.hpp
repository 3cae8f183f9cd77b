#pragma once

#include "objective.hpp"

namespace twofilter::detail {

/// From what `innovation_sums` gives.
InnovationTests innovation_tests(const arma::mat& sums);

}  // namespace twofilter::detail
