// On the round Earth, estimates are scored by their errors in metres north and east of the true
// place. This expresses them so: the true latitude and longitude then count as zero.
#pragma once

#include "earth/states.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::detail {

class TruePlaces {
 public:
  /// `path` has the states of the `truth`, as users have them. The `states` are those to be scored.
  TruePlaces(const ChartStates& states, const Motion& truth, const arma::mat& path);

  /// From estimates as users have them. They may lack covariances.
  [[nodiscard]] Estimates errors_of(Estimates estimates) const;
  /// From a model on the chart, with matrices for each step. The `values` may be null.
  [[nodiscard]] Model errors_of(const Model& model, arma::mat* values) const;

 private:
  ChartStates states_;
  std::vector<Site> sites_;
};

}  // namespace twofilter::detail
