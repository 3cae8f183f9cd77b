#include "model/covariance.hpp"

#include <string>
#include <vector>

#include "checks/text.hpp"
#include "small/armadillo.hpp"
#include "small/cholesky.hpp"
#include "small/lapack.hpp"
#include "small/reflections.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

/// How far a correlation matrix may be from its factor's square and still count as semidefinite.
constexpr double rounding_level = 1e-12;

std::optional<PivotedFactor> try_pivoted_factor(const arma::mat& covariance) {
  const arma::uword n = covariance.n_rows;
  arma::vec scale(n, arma::fill::none);
  for (arma::uword i = 0; i < n; ++i) {
    const double variance = covariance.at(i, i);
    if (variance < 0 || (variance == 0 && arma::any(covariance.col(i) != 0))) return {};
    scale[i] = variance > 0 ? std::sqrt(variance) : 1;
  }
  arma::mat correlation(n, n, arma::fill::none);
  for (arma::uword j = 0; j < n; ++j) {
    for (arma::uword i = 0; i < n; ++i) {
      correlation.at(i, j) = covariance.at(i, j) / scale[i] / scale[j];
    }
    correlation.at(j, j) = covariance.at(j, j) > 0 ? 1 : 0;  // exactly, so that ties keep order
  }

  const int size = static_cast<int>(n);
  arma::mat work = correlation;
  std::vector<int> pivots;
  const int rank =
      small::lapack::pivoted_cholesky(size, work.memptr(), small::zero_pivot(size), pivots);
  PivotedFactor result{arma::conv_to<arma::uvec>::from(pivots), arma::trimatl(work)};
  result.factor.resize(n, rank);

  for (arma::uword i = rank; i < n; ++i) {
    for (arma::uword j = rank; j <= i; ++j) {
      const double left = correlation.at(result.order[i], result.order[j]) -
                          arma::dot(result.factor.row(i), result.factor.row(j));
      if (!(std::abs(left) <= rounding_level * size)) return {};
    }
  }
  for (arma::uword i = 0; i < n; ++i) result.factor.row(i) *= scale[result.order[i]];
  return result;
}

/// Clears the rows and columns that are wholly at the rounding level of the largest variance.
arma::mat without_debris(arma::mat covariance) {
  const int n = static_cast<int>(covariance.n_rows);
  const double level = small::zero_pivot(n) * covariance.diag().max();
  for (int i = 0; i < n; ++i) {
    if (arma::abs(covariance.col(i)).max() > level) continue;
    covariance.row(i).zeros();
    covariance.col(i).zeros();
  }
  return covariance;
}

std::string why_indefinite(const arma::mat& covariance) {
  for (arma::uword i = 0; i < covariance.n_rows; ++i) {
    if (covariance(i, i) < 0) return text("variance (", i, ", ", i, ") is ", covariance(i, i));
  }
  for (arma::uword i = 0; i < covariance.n_rows; ++i) {
    for (arma::uword j = 0; j < i; ++j) {
      if (std::abs(covariance(i, j)) > std::sqrt(covariance(i, i)) * std::sqrt(covariance(j, j))) {
        return text("entry (", i, ", ", j, ") is ", covariance(i, j), ", a correlation beyond 1");
      }
    }
  }
  return "it has a negative eigenvalue";
}

}  // namespace

PivotedFactor pivoted_factor(const arma::mat& covariance, const Place& place) {
  const arma::mat symmetric = arma::symmatl(covariance);
  auto result = try_pivoted_factor(symmetric);
  if (!result) result = try_pivoted_factor(without_debris(symmetric));
  if (!result) {
    throw ModelError(std::string(place.field), place.step,
                     "is not positive semidefinite: " + why_indefinite(symmetric));
  }
  return *result;
}

arma::mat proper_covariance(const Prior& prior, const arma::vec& diffuse_variances) {
  arma::mat covariance = prior.covariance;
  for (std::size_t i = 0; i < prior.diffuse.size(); ++i) {
    if (!prior.diffuse[i]) continue;
    covariance.row(i).zeros();
    covariance.col(i).zeros();
    covariance(i, i) = diffuse_variances[i];
  }
  return covariance;
}

arma::vec deviations(const arma::mat& factor) {
  return arma::sqrt(arma::sum(arma::square(factor), 1));
}

arma::mat triangular(const arma::mat& factor) {
  if (factor.is_empty()) return arma::zeros(factor.n_rows, factor.n_rows);
  return small::to_arma(small::triangularised(small::from_arma(factor)));
}

arma::mat triangular_factor(const arma::mat& covariance, const Place& place) {
  const PivotedFactor pivoted = pivoted_factor(covariance, place);
  arma::mat factor(arma::size(pivoted.factor), arma::fill::none);
  factor.rows(pivoted.order) = pivoted.factor;
  return triangular(factor);
}

arma::mat triangular_factor(const Noise& noise, std::size_t step, std::string_view field) {
  const arma::mat given = noise.given().at(step);
  if (noise.is_factor()) return triangular(given);
  return triangular_factor(given, place_of(field, noise.given(), step));
}

}  // namespace twofilter::detail
