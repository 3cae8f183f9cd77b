// A model with a whole track of data, and the steps that solve it: starts.cpp gives first paths,
// descent.cpp improves one, and solve.cpp chooses. See "Nonlinear models" in docs/method.md.
#pragma once

#include <limits>

#include "linear/misfit.hpp"
#include "steps/step_model.hpp"
#include "twofilter/timed.hpp"

namespace twofilter::detail {

/// How many more steps of a filter one push of a stream may take.
class Allowance {
 public:
  static constexpr std::size_t unlimited = std::numeric_limits<std::size_t>::max();
  /// Setting up a pass over a track takes as long as so many steps.
  static constexpr std::size_t setup = 30;

  explicit Allowance(std::size_t steps = unlimited) : left_(steps) {}

  [[nodiscard]] std::size_t passes(std::size_t steps) const { return left_ / (steps + setup); }
  void spend(std::size_t steps) { left_ -= std::min(left_, steps); }

 private:
  std::size_t left_;
};

/// All of a problem but its model, times and measurements.
struct ProblemSettings {
  /// Of all states.
  Prior prior;
  /// Whether that says more than the model's `no_prior`.
  bool has_prior = false;
  /// Of each mode at the first time.
  arma::vec first_probabilities;
  /// Those that are given by their step.
  std::vector<Waypoint> waypoints;
  /// One column for all steps, or one for each.
  arma::mat facts;
  bool sigma_points = false;
  /// How many steps come before the one that the caller counts as the first.
  arma::uword lead = 0;
  /// Whether the estimates only serve as a start, or to find wild measurements.
  bool is_rough = false;
  bool judges_measurements = false;
  /// If not empty, the path to start from. It is the only start, unless this `searches`.
  arma::mat start{};
  bool searches = false;
  Allowance* allowance = nullptr;
  /// Empty, or for each step those that hold on the way into it.
  arma::mat inputs{};
};

/// It refers to the model and the data, which have been checked.
struct TimedProblem : ProblemSettings {
  /// With the model's own prior, at the first of the times.
  TimedProblem(const StepModel& steps, const arma::vec& at, const arma::mat& values);

  [[nodiscard]] Interval interval_before(arma::uword step) const {
    return {times[step > 0 ? step - 1 : 0], times[step],
            inputs.is_empty() ? nullptr : inputs.colptr(step)};
  }
  [[nodiscard]] const double* facts_at(const SensorSpan& span, arma::uword step) const {
    return facts.colptr(facts.n_cols > 1 ? step : 0) + span.facts;
  }
  [[nodiscard]] double variance(arma::uword component, arma::uword step) const {
    const SensorSpan& span = sensing.spans()[sensing.components()[component].sensor];
    return facts.at(span.variance(component), facts.n_cols > 1 ? step : 0);
  }
  /// Calls `visit(reading)` for each sensor that has a value at this step.
  template <class Visit>
  void for_each_reading(arma::uword step, Visit visit) const {
    for (std::size_t s = 0; const SensorSpan& span : sensing.spans()) {
      const Reading reading{s++, span.count, times[step], measurements.colptr(step) + span.first,
                            facts_at(span, step)};
      if (any_present(reading.values, span.count)) visit(reading);
    }
  }
  [[nodiscard]] FitSums fit_of(const Smoothed& result) const;

  /// These count a pass over the track against any allowance, and throw MethodError once it is
  /// spent.
  void spend_pass() const;
  [[nodiscard]] IterationOptions within_allowance(IterationOptions iteration) const;

  const StepModel& model;
  const Sensing& sensing;
  const arma::vec& times;
  const arma::mat& measurements;
};

struct Solution : Smoothed {
  /// Whether another path, far from this one, fits about as well.
  bool has_rival = false;
  /// With modes: the prior that stood in for a diffuse one.
  std::optional<Prior> stand_in{};
  /// With modes: empty, or for each step the own states between the parts that it was taken in.
  std::vector<Numbers> within{};
};

/// A path about which to linearise first.
struct Start {
  arma::mat path;
  /// Whether it is the mean of the problem without data.
  bool is_prior_mean = false;
  /// Of the filter that gave it, if one did.
  double log_likelihood = 0;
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

/// The path of a filter that linearises as it goes, from this proper prior on.
Start filtered_start(const TimedProblem& problem, const Prior& prior);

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
void settle(const TimedProblem& problem, Smoothed& result, const IterationOptions& iteration,
            const std::function<Smoothed(const Estimates&)>& smooth_near);

/// The most likely of the paths that descents from several starts reach, in all states. A linear
/// problem takes one step. Any other has covariances, whatever the options say.
Solution solve(const TimedProblem& problem, const SmoothOptions& options,
               const IterationOptions& iteration);

}  // namespace twofilter::detail
