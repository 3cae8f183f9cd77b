#include "scoring.hpp"

#include "checks/text.hpp"
#include "model/quantiles.hpp"
#include "model/slices.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

double region_95(arma::uword rank) {
  static const std::vector<double> usual = [] {
    std::vector<double> limits{0};
    for (int freedom = 1; freedom <= 32; ++freedom)
      limits.push_back(chi_square_quantile(0.95, freedom));
    return limits;
  }();
  return rank < usual.size() ? usual[rank] : chi_square_quantile(0.95, static_cast<double>(rank));
}

}  // namespace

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

Metrics among_states(Metrics metrics, const arma::uvec& rows, arma::uword count) {
  const auto spread = [&](arma::mat& values) {
    if (values.is_empty()) return;
    arma::mat all(count, values.n_cols, arma::fill::value(arma::datum::nan));
    all.rows(rows) = values;
    values = all;
  };
  RunSums& sums = metrics.run_sums;
  for (arma::mat* values : std::array<arma::mat*, 4>{&metrics.squared_errors, &metrics.variances,
                                                     &sums.sums, &sums.products})
    spread(*values);
  arma::inplace_trans(sums.products);
  spread(sums.products);
  for (arma::vec& errors : metrics.by_run) spread(errors);
  return metrics;
}

Metrics failed_runs(std::size_t runs, std::string reason) {
  return {.failures = runs, .failure = std::move(reason), .by_run = std::vector<arma::vec>(runs)};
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
  arma::mat by_run(states.n_elem, runs, arma::fill::zeros);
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
      by_run += arma::square(errors) / static_cast<double>(steps);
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
  by_run.each_col([&](const arma::vec& errors) { metrics.by_run.push_back(errors); });
  metrics.run_sums = {runs, arma::sum(by_run, 1), by_run * by_run.t()};
  return metrics;
}

}  // namespace twofilter::detail
