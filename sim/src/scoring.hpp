// Scores many runs at once, where they share their covariances.
#pragma once

#include <optional>

#include "runs.hpp"
#include "twofilter/metrics.hpp"

namespace twofilter::detail {

/// Splits a covariance's space into where it has variance and where it has none.
struct Whitener {
  /// A deviation up to its `floor` counts as none. Throws MethodError if it is no covariance.
  Whitener(const arma::mat& covariance, const arma::vec& floor);

  /// Takes an error to independent unit variables, one for each degree of freedom.
  arma::mat whiten;
  /// Takes it to variables that are at most about 1 if it lies where the covariance allows.
  arma::mat forbid;
};

/// Adds the errors of one step, one run to a column.
void add_errors(Consistency& to, std::size_t step, std::size_t steps, const arma::mat& errors,
                const Whitener& whitener);

/// `truth` has one matrix per step, like the means. Only the given `states` of those are scored.
Metrics score_runs(const RunEstimates& estimates, const arma::uvec& states,
                   const std::vector<arma::mat>& truth);

/// Metrics of some states as those of `count`, where they are these `rows` and the others are NaN.
Metrics among_states(Metrics metrics, const arma::uvec& rows, arma::uword count);

/// The metrics of runs that all failed.
Metrics failed_runs(std::size_t runs, std::string reason);

RunEstimates as_one_run(const Estimates& estimates);

}  // namespace twofilter::detail
