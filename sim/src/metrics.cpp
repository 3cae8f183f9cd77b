#include "twofilter/metrics.hpp"

#include <GeographicLib/AzimuthalEquidistant.hpp>

#include "checks/text.hpp"
#include "intervals.hpp"
#include "model/quantiles.hpp"
#include "scoring.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace {

template <class Sums>
void add_sums(Sums& to, const Sums& more) {
  if (more.is_empty()) return;
  if (!to.is_empty() && arma::size(to) != arma::size(more))
    throw DataError("metrics", {}, "are of different scenarios");
  to = to.is_empty() ? more : Sums(to + more);
}

void add_sums(Consistency& to, const Consistency& more) {
  for (const auto field : {&Consistency::squares, &Consistency::freedom, &Consistency::counted,
                           &Consistency::covered}) {
    add_sums(to.*field, more.*field);
  }
}

double root_mean(const arma::mat& sums, std::size_t runs) {
  return sums.is_empty() ? arma::datum::nan
                         : std::sqrt(arma::accu(sums) / static_cast<double>(runs * sums.n_cols));
}

arma::vec root_mean_by_step(const arma::mat& sums, std::size_t runs) {
  return arma::sqrt(arma::sum(sums, 0).t() / static_cast<double>(runs));
}

}  // namespace

double Consistency::average() const {
  const detail::WithoutTraps held;
  return arma::accu(squares) / arma::accu(freedom);
}
arma::vec Consistency::average_by_step() const {
  const detail::WithoutTraps held;
  return squares / freedom;
}
double Consistency::coverage() const {
  const detail::WithoutTraps held;
  return arma::accu(covered) / arma::accu(counted);
}

std::pair<double, double> Consistency::bounds(double probability) const {
  const detail::WithoutTraps held;
  detail::check_confidence(probability);
  const arma::vec present = arma::nonzeros(freedom);
  if (present.is_empty()) return {arma::datum::nan, arma::datum::nan};
  const double typical = arma::mean(present);
  return {detail::chi_square_quantile((1 - probability) / 2, typical) / typical,
          detail::chi_square_quantile((1 + probability) / 2, typical) / typical};
}

double Metrics::rmse() const {
  const detail::WithoutTraps held;
  return root_mean(squared_errors, runs);
}
double Metrics::rmse_of(const arma::uvec& rows) const {
  const detail::WithoutTraps held;
  return root_mean(runs > 0 ? arma::mat(squared_errors.rows(rows)) : arma::mat(), runs);
}
Interval Metrics::rmse_interval(const arma::uvec& rows, double probability) const {
  const detail::WithoutTraps held;
  return detail::root_interval(run_sums, rows, probability);
}
double Metrics::theoretical_rmse() const {
  const detail::WithoutTraps held;
  return root_mean(variances, runs);
}
arma::vec Metrics::rmse_by_step() const {
  const detail::WithoutTraps held;
  return root_mean_by_step(squared_errors, runs);
}
arma::vec Metrics::theoretical_rmse_by_step() const {
  const detail::WithoutTraps held;
  return root_mean_by_step(variances, runs);
}
arma::vec Metrics::rmse_by_state() const {
  const detail::WithoutTraps held;
  return squared_errors.is_empty()
             ? arma::vec()
             : arma::vec(arma::sqrt(arma::mean(squared_errors, 1) / static_cast<double>(runs)));
}

Metrics& Metrics::operator+=(const Metrics& more) {
  const detail::WithoutTraps held;
  runs += more.runs;
  failures += more.failures;
  if (failure.empty()) failure = more.failure;
  add_sums(squared_errors, more.squared_errors);
  add_sums(variances, more.variances);
  add_sums(nees, more.nees);
  add_sums(nis, more.nis);
  by_run.insert(by_run.end(), more.by_run.begin(), more.by_run.end());
  detail::add_runs(run_sums, more.run_sums);
  seconds_per_step = std::fmin(seconds_per_step, more.seconds_per_step);
  return *this;
}

Metrics score(const Estimates& estimates, const arma::mat& truth) {
  const detail::WithoutTraps held;
  if (truth.is_empty() || arma::size(truth) != arma::size(estimates.mean) || !truth.is_finite()) {
    throw DataError(
        "truth", {},
        detail::text("must be finite and, as the estimates are, ", arma::size(estimates.mean)));
  }
  return detail::score_runs(detail::as_one_run(estimates),
                            arma::regspace<arma::uvec>(0, truth.n_rows - 1),
                            detail::as_one_run({truth}).means);
}

arma::mat metres_from(const arma::mat& origins, const arma::mat& places) {
  const detail::WithoutTraps held;
  if (origins.n_rows != 2 || arma::size(places) != arma::size(origins)) {
    throw DataError("places", {}, "and their origins must have two rows and equally many columns");
  }
  arma::mat offsets(arma::size(places));
  const GeographicLib::AzimuthalEquidistant projection;
  for (arma::uword k = 0; k < places.n_cols; ++k) {
    projection.Forward(origins(0, k), origins(1, k), places(0, k), places(1, k), offsets(0, k),
                       offsets(1, k));
  }
  return offsets;
}

}  // namespace twofilter
