// Which columns of two tables are compared, and their errors.
#pragma once

#include "tables/state_table.hpp"
#include "twofilter/metrics.hpp"

namespace twofilter::app {

/// The columns to read from each table. The estimates' states are followed by their spread.
struct ScoredStates {
  ScoredStates(const StateTable& of_estimates, const StateTable& of_truth);

  /// From the planned columns of rows that belong together.
  [[nodiscard]] Metrics score(const arma::mat& rows, arma::mat true_rows) const;

  std::vector<std::string> states;
  std::vector<std::size_t> truth;
  std::vector<std::size_t> estimates;
  bool geographic = false;
  /// Where each of the spread's columns goes in the covariance; none if they are deviations.
  std::vector<std::pair<arma::uword, arma::uword>> entries;

 private:
  void find_spread(const StateTable& table);
};

}  // namespace twofilter::app
