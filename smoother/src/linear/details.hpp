// What kernels with lanes can give beside the smoothed estimates, and where it is to go.
#pragma once

#include "twofilter/smooth.hpp"

namespace twofilter::detail {

/// (28): the noise out of step k, given the next state x and the measurements up to k, has the mean
/// `gain.slice(k) * (x - mean.col(k))` and the covariance `covariance.slice(k)`.
struct NoiseRegression : Estimates {
  arma::cube gain{};
};

/// What is not wanted is null.
struct Details {
  Estimates* innovations = nullptr;
  Estimates* forward = nullptr;
  Estimates* backward = nullptr;
  arma::cube* cross_covariance = nullptr;
  arma::cube* lag_one_covariance = nullptr;
  NoiseRegression* process_noise = nullptr;

  /// Whether it has no more than the forward filter gives.
  [[nodiscard]] bool is_forward() const {
    return backward == nullptr && cross_covariance == nullptr && lag_one_covariance == nullptr &&
           process_noise == nullptr;
  }
};

}  // namespace twofilter::detail
