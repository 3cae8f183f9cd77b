// The columns of `--filters`: each filter's states with their spread, then their cross-covariance.
#pragma once

#include "results/estimates_table.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::app {

/// Refers to those of a Smoothed or a SmoothedTrack.
struct Filters {
  template <class Result>
  explicit Filters(const Result& result)
      : forward(result.forward), backward(result.backward), cross(result.cross_covariance) {}

  const Estimates& forward;
  const Estimates& backward;
  const arma::cube& cross;
};

/// `spread` are the names that the states' deviations go by.
std::vector<std::string> filter_header(const std::vector<std::string>& states,
                                       const std::vector<std::string>& spread,
                                       CovarianceColumns columns);

/// The values of a step. Those of a state that a filter leaves open are NaN.
std::vector<double> filter_cells(const Filters& filters, arma::uword k, CovarianceColumns columns);

}  // namespace twofilter::app
