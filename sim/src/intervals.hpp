// Confidence intervals of RMS errors. Steps are correlated but runs are not, so each run gives one
// sample: its own mean squared error. Empty `rows` stand for all.
#pragma once

#include "twofilter/metrics.hpp"

namespace twofilter::detail {

/// Throws ModelError unless it lies between 0 and 1.
void check_confidence(double probability);

void add_runs(RunSums& to, const RunSums& more);

/// Of one estimator's errors above another's, in the runs where neither failed.
RunSums paired_sums(const std::vector<arma::vec>& first, const std::vector<arma::vec>& second);

/// Of the root of the mean sum of these rows.
twofilter::Interval root_interval(const RunSums& sums, const arma::uvec& rows, double probability);

/// Of the first estimator's root less the second's.
twofilter::Interval difference_interval(const RunSums& paired, const arma::uvec& rows,
                                        double probability);

}  // namespace twofilter::detail
