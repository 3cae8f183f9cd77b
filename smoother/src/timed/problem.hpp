#pragma once

#include "sensing.hpp"
#include "twofilter/timed.hpp"

namespace twofilter::detail {

/// A timed model with its data, checked. It refers to them.
struct TimedProblem {
  TimedProblem(const TimedModel& timed, const arma::vec& at, const arma::mat& values)
      : model(timed), sensing(timed), prior(prior_of(timed)), times(at), measurements(values) {
    sensing.check(times, measurements);
  }

  [[nodiscard]] double variance(arma::uword component, arma::uword step) const {
    const double sd = sensing.components()[component].sd;
    return variances.is_empty() ? sd * sd : variances.at(component, step);
  }

  const TimedModel& model;
  Sensing sensing;
  Prior prior;
  const arma::vec& times;
  const arma::mat& measurements;
  /// If not empty, each measurement's own, in place of its sensor's.
  arma::mat variances{};
  /// If not empty, the path to start from.
  arma::mat start{};
};

/// A path near the measurements, about which to linearise first.
arma::mat first_path(const TimedProblem& problem);

/// The linear model that holds near `path`, and the measurements that go with it.
std::pair<Model, arma::mat> linearised(const TimedProblem& problem, const arma::mat& path);

/// Gauss-Newton with a line search. A linear problem takes one step.
Smoothed iterate(const TimedProblem& problem, const SmoothOptions& options,
                 const IterationOptions& iteration);

}  // namespace twofilter::detail
