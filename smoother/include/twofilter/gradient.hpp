// The derivatives of the log-likelihood by every matrix and offset of a model, in one pass forward
// and one back. Any optimiser or sampler can use them: see docs/learning.md.
#pragma once

#include <armadillo>

#include "twofilter/model.hpp"

namespace twofilter {

/// A parameter that the model gives once has one slice or column, the sum over all steps. One that
/// it gives per step has one for each. An offset that it leaves out counts as given once.
struct EquationGradient {
  /// By the equation's matrix.
  arma::cube matrix{};
  /// By the covariance, also where the model has a factor S of it. That by S is 2 noise S.
  arma::cube noise{};
  /// By its offset.
  arma::mat offset{};
};

/// Small changes of the parameters change the log-likelihood by the sum of their products with
/// these, entry by entry. Those of covariances are symmetric.
struct Gradient {
  /// The value at which they are taken.
  double log_likelihood = 0;
  /// Zero for a diffuse state.
  arma::vec prior_mean{};
  /// By the prior's covariance.
  arma::mat prior_covariance{};
  /// By the parts of the transition.
  EquationGradient transition{};
  /// By those of the measurement.
  EquationGradient measurement{};
};

/// It takes gaps, diffuse states and any singular matrix. Where exact measurements repeat each
/// other, it holds for the changes under which they still do. Throws as `log_likelihood` does, and
/// MethodError if rounding would spoil it in any precision.
[[nodiscard]] Gradient gradient(const Model& model, const arma::mat& measurements);

}  // namespace twofilter
