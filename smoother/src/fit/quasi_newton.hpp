#pragma once

#include "fit/best_point.hpp"

namespace twofilter::detail {

struct SearchBox {
  arma::vec lower;
  arma::vec upper;
};

/// Moves the best point uphill by NLopt's SLSQP, which is BFGS within bounds, and backs away from
/// points with no model. `scales` are changes of about equal effect.
void ascend_by_bfgs(BestPoint& best, const arma::vec& scales, const SearchBox& box);

}  // namespace twofilter::detail
