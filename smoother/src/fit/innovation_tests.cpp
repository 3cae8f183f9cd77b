// The sums have a row for each component. Column l holds the products of its standardised
// innovations l steps apart, and the columns after those hold how many there are.
#include "fit/innovation_tests.hpp"

#include "model/quantiles.hpp"
#include "sensors/elimination.hpp"

namespace twofilter::detail {
namespace {

constexpr arma::uword usual_lags = 10;

/// NaN where a value is missing, wild, known beforehand, or spent on a diffuse state.
arma::mat standardised_innovations(const Smoothed& smoothed, const arma::mat& measurements) {
  const Estimates& innovations = smoothed.innovations;
  const arma::uword size = measurements.n_rows;
  arma::mat result(size, std::min(innovations.mean.n_cols, measurements.n_cols));
  arma::vec misses(size);
  for (arma::uword k = 0; k < result.n_cols; ++k) {
    double* to = result.colptr(k);
    for (arma::uword i = 0; i < size; ++i) {
      const bool counts = !std::isnan(measurements.at(i, k)) &&
                          std::isfinite(innovations.covariance.at(i, i, k)) &&
                          (smoothed.outliers.is_empty() || smoothed.outliers.at(i, k) == 0);
      to[i] = counts ? 0 : arma::datum::nan;
      misses[i] = counts ? innovations.mean.at(i, k) : 0;
    }
    const Elimination scalars(innovations.covariance.slice_memptr(k), size, to);
    scalars.eliminate(misses.memptr());
    for (arma::uword i = 0; i < size; ++i)
      to[i] += scalars.variance(i) > 0 ? misses[i] / std::sqrt(scalars.variance(i)) : NAN;
  }
  return result;
}

}  // namespace

arma::mat innovation_sums(const Smoothed& smoothed, const arma::mat& measurements) {
  const arma::mat white = standardised_innovations(smoothed, measurements);
  // A season takes about a state for each step of its period, and the lags must cover that.
  const arma::uword states_each = smoothed.mean.n_rows / std::max<arma::uword>(white.n_rows, 1);
  const arma::uword most_lags = std::max(usual_lags, states_each + 2);
  arma::mat sums(white.n_rows, 2 * (most_lags + 1), arma::fill::zeros);
  for (arma::uword k = 0; k < white.n_cols; ++k) {
    for (arma::uword lag = 0; lag <= std::min(k, most_lags); ++lag) {
      for (arma::uword i = 0; i < white.n_rows; ++i) {
        const double product = white.at(i, k) * white.at(i, k - lag);
        if (std::isnan(product)) continue;
        sums.at(i, lag) += product;
        ++sums.at(i, most_lags + 1 + lag);
      }
    }
  }
  return sums;
}

InnovationTests innovation_tests(const arma::mat& sums) {
  constexpr double least_pairs = 10;  // for the chi-square law to hold
  const arma::uword most_lags = sums.n_cols / 2 - 1;
  const arma::mat counts = sums.tail_cols(most_lags + 1);
  const double count = arma::accu(counts.col(0));
  if (count == 0) return {};
  const double squares = arma::accu(sums.col(0));
  const double below = chi_square_probability(squares, count);
  InnovationTests result{static_cast<std::size_t>(count), squares / count,
                         2 * std::min(below, 1 - below)};
  double freedom = 0;
  for (arma::uword i = 0; i < sums.n_rows; ++i) {
    for (arma::uword lag = 1; lag <= most_lags && sums(i, 0) > 0; ++lag) {
      if (counts(i, lag) < least_pairs) continue;
      const double correlation = sums(i, lag) / sums(i, 0);
      result.ljung_box +=
          counts(i, 0) * (counts(i, 0) + 2) * correlation * correlation / counts(i, lag);
      result.lags = std::max<std::size_t>(result.lags, lag);
      ++freedom;
    }
  }
  if (freedom > 0) result.whiteness_p_value = 1 - chi_square_probability(result.ljung_box, freedom);
  return result;
}

}  // namespace twofilter::detail
