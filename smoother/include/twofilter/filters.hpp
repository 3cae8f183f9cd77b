// The three parts of `smooth`, one by one:
//
//   auto forward = twofilter::forward_filter(model, measurements);
//   auto backward = twofilter::backward_filter(model, measurements);
//   auto smoothed = twofilter::fuse(forward, backward);
//
// They run the same recursions as `smooth`, which is faster and changes method where it must.
#pragma once

#include <armadillo>
#include <memory>

#include "twofilter/model.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter {

namespace detail {
struct FilterRoots;
}

/// At step k, given the measurements up to and including k. While a state depends on a diffuse
/// one that is not yet determined, its variance is infinite.
struct ForwardEstimates : Estimates {
  Estimates innovations{};  ///< as in Smoothed
  /// Of all the measurements.
  double log_likelihood = 0;
  /// What `fuse` works from; covariances alone would lose half the digits.
  std::shared_ptr<const detail::FilterRoots> roots{};
};

/// At step k, given the measurements after k. At the last step it is the law without data.
struct BackwardEstimates : Estimates {
  /// What `fuse` works from.
  std::shared_ptr<const detail::FilterRoots> roots{};
};

/// The smoothed estimates, as `fuse` makes them of two filters.
struct FusedEstimates : Estimates {
  /// Slice k is Cov(forward error, backward error).
  arma::cube cross_covariance{};
};

/// The square-root Kalman filter. Serves every model that `smooth` serves.
[[nodiscard]] ForwardEstimates forward_filter(const Model& model, const arma::mat& measurements);

/// The square-root Kalman filter on the model's BackwardModel. Throws MethodError if a state is
/// diffuse, or if the prior runs so far from the data that no precision is enough.
[[nodiscard]] BackwardEstimates backward_filter(const Model& model, const arma::mat& measurements);

/// Fuses two filters of one model, with the exact cross-correlation of their errors. Throws
/// MethodError where that would lose digits in double precision.
[[nodiscard]] FusedEstimates fuse(const ForwardEstimates& forward,
                                  const BackwardEstimates& backward);

}  // namespace twofilter
