// How accurate an estimator is, and how honest about it. docs/accuracy.md defines each figure.
#pragma once

#include <armadillo>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "twofilter/smooth.hpp"

namespace twofilter {

/// Squared errors in units of their own covariance, summed over runs. One entry per step.
struct Consistency {
  /// The sums themselves.
  arma::vec squares{};
  /// The ranks of those covariances.
  arma::vec freedom{};
  /// How many errors had a covariance of rank 1 or more, and how many lay within its 95% region.
  arma::vec counted{};
  /// How many of those lay within it.
  arma::vec covered{};

  /// Per degree of freedom, so that 1 is consistent. NaN if nothing was counted.
  [[nodiscard]] double average() const;
  /// The same for each step.
  [[nodiscard]] arma::vec average_by_step() const;
  /// The share of the errors that lay within their 95% regions.
  [[nodiscard]] double coverage() const;
  /// The chi-square bounds on one step's average. They hold for the average over all steps too,
  /// however those are correlated, with room to spare.
  [[nodiscard]] std::pair<double, double> bounds(double probability = 0.99) const;
};

/// A figure with its confidence interval, which is NaN with fewer than two runs.
struct Interval {
  /// The figure itself.
  double value = arma::datum::nan;
  /// The lower end of its interval.
  double low = arma::datum::nan;
  /// The upper end.
  double high = arma::datum::nan;
};

/// Of one vector for each run: their count, their sum, and the sum of their outer products.
struct RunSums {
  /// How many vectors there were.
  std::size_t runs = 0;
  /// Their sum.
  arma::vec sums{};
  /// The sum of their outer products.
  arma::mat products{};
};

/// Sums over the runs in which the estimator did not fail.
struct Metrics {
  /// That of the estimator.
  std::string name{};
  /// How many runs have counted.
  std::size_t runs = 0;
  /// In how many more it has failed.
  std::size_t failures = 0;
  /// Why it failed the first time.
  std::string failure{};

  /// One row per state and one column per step. `variances` is empty if it reports none. The row of
  /// a state that it does not estimate is NaN.
  arma::mat squared_errors{};
  /// The variances that it has claimed, laid out in the same way.
  arma::mat variances{};
  /// Of the errors of its estimates.
  Consistency nees{};
  /// Of the innovations. Only a forward filter has them.
  Consistency nis{};
  /// If it was timed: for one run by itself.
  double seconds_per_step = arma::datum::nan;
  /// If they were kept: for each run, each state's mean squared error. That of a failed run is
  /// empty.
  std::vector<arma::vec> by_run{};
  /// Of those vectors, whether they were kept or not.
  RunSums run_sums{};

  /// The root of the mean squared length of the error, over runs and steps. NaN if every run
  /// failed.
  [[nodiscard]] double rmse() const;
  /// The same for some of the states, such as the positions.
  [[nodiscard]] double rmse_of(const arma::uvec& rows) const;
  /// `rmse`, or that of the `rows`, with the interval that holds its value over endless runs.
  [[nodiscard]] Interval rmse_interval(const arma::uvec& rows = {},
                                       double probability = 0.95) const;
  /// What `rmse` would be if the reported covariances were right.
  [[nodiscard]] double theoretical_rmse() const;
  /// `rmse` for each step.
  [[nodiscard]] arma::vec rmse_by_step() const;
  /// `theoretical_rmse` for each step.
  [[nodiscard]] arma::vec theoretical_rmse_by_step() const;
  /// `rmse` for each state.
  [[nodiscard]] arma::vec rmse_by_state() const;

  /// Adds other runs of the same estimator.
  Metrics& operator+=(const Metrics& more);
};

/// Of one run. The covariance may be empty, or singular. One that is no covariance, or that calls
/// a wrong estimate exact, makes the run a failure.
[[nodiscard]] Metrics score(const Estimates& estimates, const arma::mat& truth);

/// The metres east and north from each column of `origins` to that of `places`, both latitude and
/// longitude in degrees: errors that can be scored against zero.
[[nodiscard]] arma::mat metres_from(const arma::mat& origins, const arma::mat& places);

}  // namespace twofilter
