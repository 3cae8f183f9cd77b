// The backward model that is algebraically equivalent to a forward one: fed the mapped noise, it
// retraces the very same path. Equations (2) to (7) of docs/method.md.
//
// It is stated for the standardised state z[k] ~ N(0, I), where x[k] = mean[k] + factor[k] z[k]:
//
//   z[k] = transition[k] z[k+1] + noise_factor[k] wB[k]
//
// In these coordinates it exists for every model with a proper prior, however singular.
//
// Noise is white, of unit variance, with one column per step:
//
//   forward    column 0 is z[0]; column k + 1 is w[k], which enters x[k+1] as
//              forward_noise_factor[k] w[k]
//   backward   column k is wB[k]; the last column is the last z
#pragma once

#include <armadillo>
#include <cstddef>

#include "twofilter/model.hpp"

namespace twofilter {

/// The parameters of that backward model, and the map between its noise and the forward model's.
class BackwardModel {
 public:
  /// For a sequence of `steps` states. The measurement equation plays no part. Throws ModelError,
  /// also if a state is diffuse, and MethodError if the prior overflows.
  BackwardModel(const Model& model, std::size_t steps);

  /// The mean of x[k] without data, in column k.
  [[nodiscard]] const arma::mat& mean() const noexcept { return mean_; }
  /// A lower triangular factor of the covariance of x[k] without data, in slice k.
  [[nodiscard]] const arma::cube& factor() const noexcept { return factor_; }
  /// Slice k takes z[k+1] to z[k].
  [[nodiscard]] const arma::cube& transition() const noexcept { return transition_; }
  /// Slice k takes the backward noise of step k into z[k].
  [[nodiscard]] const arma::cube& noise_factor() const noexcept { return noise_factor_; }
  /// The square, lower triangular factor of the process noise that forward noise refers to.
  [[nodiscard]] const arma::cube& forward_noise_factor() const noexcept { return process_factor_; }

  /// The noise map. It is orthogonal, and `to_forward` is its inverse.
  [[nodiscard]] arma::mat to_backward(const arma::mat& forward_noise) const;
  /// The forward noise that makes the same path.
  [[nodiscard]] arma::mat to_forward(const arma::mat& backward_noise) const;

  /// The states x[k] that the backward model makes of this noise, from the last to the first.
  [[nodiscard]] arma::mat path(const arma::mat& backward_noise) const;

 private:
  void check(const arma::mat& noise) const;

  arma::mat mean_;
  arma::cube factor_;
  arma::cube process_factor_;
  arma::cube transition_;      // A'
  arma::cube noise_factor_;    // D'
  arma::cube forward_noise_;   // C
  arma::cube noise_to_noise_;  // E'
};

}  // namespace twofilter
