#include "twofilter/metrics.hpp"

#include <GeographicLib/AzimuthalEquidistant.hpp>

#include "checks/text.hpp"
#include "chi_square.hpp"
#include "model/slices.hpp"
#include "scoring.hpp"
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

double region_95(arma::uword rank) {
  static const std::vector<double> usual = [] {
    std::vector<double> limits{0};
    for (int freedom = 1; freedom <= 32; ++freedom)
      limits.push_back(detail::chi_square_quantile(0.95, freedom));
    return limits;
  }();
  return rank < usual.size() ? usual[rank]
                             : detail::chi_square_quantile(0.95, static_cast<double>(rank));
}

}  // namespace

double Consistency::average() const { return arma::accu(squares) / arma::accu(freedom); }
arma::vec Consistency::average_by_step() const { return squares / freedom; }
double Consistency::coverage() const { return arma::accu(covered) / arma::accu(counted); }

std::pair<double, double> Consistency::bounds(double probability) const {
  if (!(probability > 0 && probability < 1))
    throw ModelError("probability", {}, "must lie between 0 and 1");
  const arma::vec present = arma::nonzeros(freedom);
  if (present.is_empty()) return {arma::datum::nan, arma::datum::nan};
  const double typical = arma::mean(present);
  return {detail::chi_square_quantile((1 - probability) / 2, typical) / typical,
          detail::chi_square_quantile((1 + probability) / 2, typical) / typical};
}

double Metrics::rmse() const { return root_mean(squared_errors, runs); }
double Metrics::rmse_of(const arma::uvec& rows) const {
  return root_mean(runs > 0 ? arma::mat(squared_errors.rows(rows)) : arma::mat(), runs);
}
double Metrics::theoretical_rmse() const { return root_mean(variances, runs); }
arma::vec Metrics::rmse_by_step() const { return root_mean_by_step(squared_errors, runs); }
arma::vec Metrics::theoretical_rmse_by_step() const { return root_mean_by_step(variances, runs); }
arma::vec Metrics::rmse_by_state() const {
  return squared_errors.is_empty()
             ? arma::vec()
             : arma::vec(arma::sqrt(arma::mean(squared_errors, 1) / static_cast<double>(runs)));
}

Metrics& Metrics::operator+=(const Metrics& more) {
  runs += more.runs;
  failures += more.failures;
  if (failure.empty()) failure = more.failure;
  add_sums(squared_errors, more.squared_errors);
  add_sums(variances, more.variances);
  add_sums(nees, more.nees);
  add_sums(nis, more.nis);
  seconds_per_step = std::fmin(seconds_per_step, more.seconds_per_step);
  return *this;
}

Metrics score(const Estimates& estimates, const arma::mat& truth) {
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

namespace detail {

Whitener::Whitener(const arma::mat& covariance, const arma::vec& floor) {
  constexpr double no_variance = 1e-10;  // of the correlation matrix
  const arma::vec variances = covariance.diag();
  if (!covariance.is_finite() || arma::any(variances < -arma::square(floor))) {
    throw MethodError("covariance", {}, "has a variance that is negative or not finite");
  }
  const arma::uvec uncertain = variances > arma::square(floor);
  const arma::vec scale = uncertain / arma::sqrt(arma::abs(variances) + (1 - uncertain));
  arma::vec values;
  arma::mat vectors;
  if (!arma::eig_sym(values, vectors, arma::symmatl(covariance % (scale * scale.t()))) ||
      values.min() < -1e-6) {
    throw MethodError("covariance", {}, "has a negative eigenvalue");
  }
  const arma::mat rows = (vectors.each_col() % scale).t();
  const arma::uvec kept = arma::find(values > no_variance);
  whiten = arma::mat(rows.rows(kept)).each_col() / arma::sqrt(values(kept));
  forbid = arma::join_cols(rows.rows(arma::find(values <= no_variance)) * 1e2,
                           arma::diagmat((1 - uncertain) / (1e4 * floor + 1e-300)));
}

void add_errors(Consistency& to, std::size_t step, std::size_t steps, const arma::mat& errors,
                const Whitener& whitener) {
  for (arma::vec* sums : {&to.squares, &to.freedom, &to.counted, &to.covered}) sums->resize(steps);
  const arma::uword rank = whitener.whiten.n_rows;
  if (rank == 0) return;
  const arma::rowvec squares = arma::sum(arma::square(whitener.whiten * errors), 0);
  to.squares[step] += arma::accu(squares);
  to.freedom[step] += static_cast<double>(rank * errors.n_cols);
  to.counted[step] += static_cast<double>(errors.n_cols);
  to.covered[step] += static_cast<double>(arma::accu(squares <= region_95(rank)));
}

Metrics failed_runs(std::size_t runs, std::string reason) {
  return {.failures = runs, .failure = std::move(reason)};
}

RunEstimates as_one_run(const Estimates& estimates) {
  const arma::mat& mean = estimates.mean;
  if (!estimates.covariance.is_empty() &&
      arma::size(estimates.covariance) != arma::size(mean.n_rows, mean.n_rows, mean.n_cols)) {
    throw DataError("covariance", {},
                    "must be empty, or have a square slice for each column of the mean");
  }
  RunEstimates run;
  for (arma::uword k = 0; k < mean.n_cols; ++k) {
    run.means.emplace_back(mean.col(k));
    if (!estimates.covariance.is_empty()) run.covariances.push_back(slice(estimates.covariance, k));
  }
  return run;
}

Metrics score_runs(const RunEstimates& estimates, const arma::uvec& states,
                   const std::vector<arma::mat>& truth) {
  const std::size_t steps = truth.size();
  const std::size_t runs = truth[0].n_cols;
  Metrics metrics{.runs = runs, .squared_errors = arma::mat(states.n_elem, steps)};
  arma::vec widest(states.n_elem, arma::fill::zeros);
  for (const arma::mat& covariance : estimates.covariances) {
    widest = arma::max(widest, arma::sqrt(arma::abs(arma::vec(covariance.diag()).eval()(states))));
    metrics.variances.set_size(states.n_elem, steps);
  }
  for (std::size_t k = 0; k < steps; ++k) {
    try {
      const arma::mat errors = estimates.means[k].rows(states) - truth[k];
      if (!errors.is_finite()) throw MethodError("mean", {}, "is not finite");
      metrics.squared_errors.col(k) = arma::sum(arma::square(errors), 1);
      if (estimates.covariances.empty()) continue;
      const arma::mat covariance = estimates.covariances[k](states, states);
      const Whitener whitener(covariance, 1e-13 * (widest + arma::max(arma::abs(truth[k]), 1)));
      if (arma::abs(whitener.forbid * errors).max() > 1)
        throw MethodError("covariance", {}, "calls a wrong estimate exact");
      metrics.variances.col(k) = static_cast<double>(runs) * covariance.diag();
      add_errors(metrics.nees, k, steps, errors, whitener);
    } catch (const MethodError& error) {
      return failed_runs(runs, text("at step ", k, ", ", error.what()));
    }
  }
  return metrics;
}

}  // namespace detail
}  // namespace twofilter
