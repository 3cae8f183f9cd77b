// Factors of covariances of any rank. Pivots are chosen in the correlation matrix, so that the
// units of the components do not decide the rank.
#pragma once

#include <armadillo>
#include <cstddef>
#include <optional>
#include <string_view>

#include "twofilter/model.hpp"

namespace twofilter::detail {

/// The place that an error is to name.
struct Place {
  std::string_view field;
  std::optional<std::size_t> step{};
};

/// The place of entry `step` of some matrices: with a step only if they vary.
inline Place place_of(std::string_view field, const Matrices& matrices, std::size_t step) {
  return matrices.varies() ? Place{field, step} : Place{field};
}

inline Place place_of(std::string_view field, const Noise& noise, std::size_t step) {
  return noise.varies() ? Place{field, step} : Place{field};
}

/// covariance(order, order) = factor factor', with factor lower trapezoidal and of full rank.
struct PivotedFactor {
  arma::uvec order;
  arma::mat factor;
};

/// Throws ModelError unless `covariance` is positive semidefinite up to rounding.
PivotedFactor pivoted_factor(const arma::mat& covariance, const Place& place);

/// The prior covariance in which the diffuse states are independent, with the given variances.
arma::mat proper_covariance(const Prior& prior, const arma::vec& diffuse_variances);

/// The standard deviations of the covariance with this factor.
arma::vec deviations(const arma::mat& factor);

/// A square lower triangular factor of `factor * factor.t()`, with no negative diagonal entry.
arma::mat triangular(const arma::mat& factor);

/// The same for a covariance, which is checked as by pivoted_factor.
arma::mat triangular_factor(const arma::mat& covariance, const Place& place);
arma::mat triangular_factor(const Noise& noise, std::size_t step, std::string_view field);

}  // namespace twofilter::detail
