// Smoothing of a motion and its sensors, from times and measurements.
//
// A nonlinear model is linearised about a path and smoothed by the same two filters, and the path
// moves towards the result for as long as that makes it more probable. Where the first path
// matters, several are tried, and the result with the highest likelihood is returned.
#pragma once

#include <armadillo>
#include <cstddef>

#include "twofilter/sensors.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter {

struct IterationOptions {
  std::size_t most = 100;
  /// The estimates have settled when no state moves by more than this many deviations.
  double step = 1e-4;
};

/// `times` must not decrease. Check `converged` and `ambiguity` in the result if the model is
/// nonlinear; its covariances and log-likelihood are those of the last linearisation.
[[nodiscard]] Smoothed smooth(const TimedModel& model, const arma::vec& times,
                              const arma::mat& measurements, const SmoothOptions& options = {},
                              const IterationOptions& iteration = {});

}  // namespace twofilter
