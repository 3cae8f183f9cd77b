// Runs kernels on the blocks of a model: the fastest that applies first, and then ever more
// careful ones until the estimated rounding error is within the tolerance.
#pragma once

#include <optional>

#include "kernel/kernels.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::detail {

struct Request {
  Method method = Method::automatic;
  double tolerance = SmoothOptions().tolerance;
  /// Where the smoothed estimates go. Without it, only the forward filter runs.
  Estimates* smoothed = nullptr;
  bool covariance = true;
  /// With one, the model runs as a single block.
  kernel::Observer* observer = nullptr;
  /// For tests.
  std::optional<kernel::Target> target{};
};

struct Outcome {
  double log_likelihood = 0;
  double loss = 0;
  Method method = Method::equivalent;
  kernel::Precision precision = kernel::Precision::normal;
};

Outcome estimate(const Model& model, const arma::mat& measurements, const Request& request);

}  // namespace twofilter::detail
