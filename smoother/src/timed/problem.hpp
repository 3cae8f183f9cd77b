// A timed model that is not separable, and the steps that solve it: starts.cpp gives first paths,
// descent.cpp improves one, and solve.cpp chooses. See "Nonlinear models" in docs/method.md.
#pragma once

#include "motion/dynamics.hpp"
#include "twofilter/timed.hpp"

namespace twofilter::detail {

/// A timed model with its data, checked. It refers to them.
struct TimedProblem {
  TimedProblem(const TimedModel& timed, const arma::vec& at, const arma::mat& values)
      : model(timed),
        sensing(timed),
        prior(dynamics().prior()),
        times(at),
        measurements(values),
        facts(sensing.own_facts()),
        sigma_points(timed.linearisation == Linearisation::sigma_points) {
    sensing.check(times, measurements);
  }

  [[nodiscard]] Dynamics dynamics() const { return {model, sensing}; }
  [[nodiscard]] const double* facts_at(const SensorSpan& span, arma::uword step) const {
    return facts.colptr(facts.n_cols > 1 ? step : 0) + span.facts;
  }
  [[nodiscard]] double variance(arma::uword component, arma::uword step) const {
    const SensorSpan& span = sensing.spans()[sensing.components()[component].sensor];
    return facts.at(span.variance(component), facts.n_cols > 1 ? step : 0);
  }

  const TimedModel& model;
  Sensing sensing;
  /// At the first of the times, whatever the model's `prior_time`.
  Prior prior;
  const arma::vec& times;
  const arma::mat& measurements;
  /// One column for all steps, or one for each.
  arma::mat facts;
  bool has_own_facts = false;
  bool sigma_points;
  /// Whether the estimates only serve to find wild measurements.
  bool judges_measurements = false;
  /// If not empty, the path to start from.
  arma::mat start{};
};

/// A path about which to linearise first.
struct Start {
  arma::mat path;
  /// Whether it is the mean of the problem without data.
  bool is_prior_mean = false;
};

/// A length of the order of the distances that the built-in sensors involve.
double reach_of(const TimedProblem& problem);

/// The prior with its diffuse states made wide. Their positions are put at `place`.
Prior wide_prior(const TimedProblem& problem, const arma::vec3& place, double reach);

/// A little aside from the sensors, where every derivative exists and no symmetry holds the path.
arma::vec3 place_aside(const TimedProblem& problem, double reach);

/// A path near the measurements of the built-in sensors.
Start triangulated_start(const TimedProblem& problem);

/// The path without noise from the prior mean.
Start prior_start(const TimedProblem& problem);

/// The path of a filter that linearises as it goes. It needs a proper prior.
Start filtered_start(const TimedProblem& problem);

/// With the model linearised about `path`.
Smoothed smooth_about(const TimedProblem& problem, const arma::mat& path,
                      const SmoothOptions& options);

/// The sum of the squared misses of the measurements, in deviations.
double sensor_cost(const TimedProblem& problem, const arma::mat& path);

/// The largest entry of a difference of paths, in the deviations of the estimates.
double in_deviations(const arma::mat& step, const Estimates& estimates);

/// Gauss-Newton with a line search. The options must ask for covariances.
Smoothed descend(const TimedProblem& problem, Start start, const SmoothOptions& options,
                 const IterationOptions& iteration);

/// From a first result, until the estimates are those that `smooth_near` was given. Its steps are
/// shortened if they grow.
Smoothed settle(Smoothed first, const IterationOptions& iteration,
                const std::function<Smoothed(const Estimates&)>& smooth_near);

/// The same from the result of a descent, by sigma points.
Smoothed refit_by_sigma_points(const TimedProblem& problem, Smoothed first,
                               const SmoothOptions& options, const IterationOptions& iteration);

/// The most likely of the paths that descents from several starts reach. A linear problem takes one
/// step.
Smoothed solve(const TimedProblem& problem, const SmoothOptions& options,
               const IterationOptions& iteration);

}  // namespace twofilter::detail
