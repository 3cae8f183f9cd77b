#include "twofilter/timed.hpp"

#include <iomanip>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "linear/leading_states.hpp"
#include "linearised.hpp"
#include "motion/inputs.hpp"
#include "sensors/facts.hpp"
#include "steps/combinations.hpp"
#include "system/traps.hpp"
#include "timed/doubts.hpp"
#include "timed/geographic.hpp"
#include "timed/linearisation.hpp"
#include "timed/more_steps.hpp"
#include "timed/robust.hpp"
#include "timed/separable.hpp"
#include "twofilter/posterior.hpp"
#include "twofilter/sequences.hpp"

namespace twofilter {
namespace detail {
namespace {

void check_first_path(const arma::mat& path, const TimedProblem& problem) {
  const std::size_t states = problem.model.motion().states();
  const bool fits = (path.n_rows == states || path.n_rows == problem.sensing.states()) &&
                    path.n_cols == problem.times.n_elem;
  if (!fits) {
    throw DataError("first_path", {},
                    text("has ", path.n_rows, " states at ", path.n_cols, " times, but must have ",
                         states, " at ", problem.times.n_elem));
  }
  if (const arma::uvec bad = arma::find_nonfinite(path); !bad.is_empty())
    throw DataError("first_path", bad[0] / path.n_rows, "must be finite");
}

/// Modes cannot take waypoints by their steps, and nor can the Earth, or a route of which some have
/// times.
TimedModel with_waypoint_times(TimedModel model, const arma::vec& times) {
  const auto has_time = [](const Waypoint& each) { return each.time.has_value(); };
  if (model.motion.modes().empty() && model.frame == Frame::plane &&
      std::ranges::none_of(model.waypoints, has_time))
    return model;
  for (Waypoint& waypoint : model.waypoints) {
    if (waypoint.time) continue;
    if (waypoint.step >= times.n_elem) {
      throw ModelError("destination.step", {},
                       "lies beyond the last time; add times without measurements");
    }
    waypoint.time = times[waypoint.step];
  }
  return model;
}

/// The problem's prior is still that of the own states. The result has all states.
Solution solve_weighed(TimedProblem& problem, SmoothOptions options,
                       const IterationOptions& iteration) {
  problem.prior = problem.model.starting(problem.prior, problem.times[0]);
  std::optional<WeighedNoise> weighed;
  if (const bool all = std::exchange(options.robust, false); all || problem.model.is_robust())
    weighed = weigh_sensors(problem, all, iteration);
  Solution result = solve(problem, options, iteration);
  if (weighed) weighed->report(result);
  return result;
}

Smoothed finished(TimedProblem& problem, const SmoothOptions& options,
                  const IterationOptions& iteration) {
  Smoothed result = solve_weighed(problem, options, iteration);
  add_doubts(problem, result);
  if (!options.covariance) result.covariance.reset();
  if (problem.model.earth() != nullptr) to_users(problem, result);
  if (!problem.model.routes().empty()) keep_leading_states(result, problem.model.own_states());
  return result;
}

/// Empty if the prior holds at the first of the times.
std::vector<double> earlier_prior_time(const TimedProblem& problem) {
  const double first = problem.times[0];
  const double prior_time = problem.model.given().prior_time.value_or(first);
  if (prior_time > first) {
    throw DataError("times", 0,
                    text(std::setprecision(15), "is ", first,
                         ", which is before the prior's time, ", prior_time));
  }
  return prior_time < first ? std::vector{prior_time} : std::vector<double>();
}

/// With one more step, at the prior's time.
Smoothed solve_from_prior_time(const TimedProblem& given, double prior_time,
                               const SmoothOptions& options, const IterationOptions& iteration) {
  MoreSteps more(given, {prior_time});
  TimedProblem& problem = more.problem();
  if (!problem.start.is_empty())
    problem.start.col(0).head(problem.prior.mean.n_elem) = problem.prior.mean;
  Smoothed result = more.renumbering_errors([&] { return finished(problem, options, iteration); });
  more.keep_given_steps(result);
  return result;
}

Smoothed smooth_problem(TimedProblem& problem, const SmoothOptions& options,
                        const IterationOptions& iteration) {
  check_options(problem.model.given(), options);
  if (const std::vector<double> earlier = earlier_prior_time(problem); !earlier.empty())
    return solve_from_prior_time(problem, earlier[0], options, iteration);

  const bool plain = asks_for_estimates_alone(options) && problem.facts.n_cols == 1 &&
                     std::ranges::equal(problem.facts, problem.sensing.own_facts());
  const auto separable = plain ? SeparableModel::of(problem.model) : std::nullopt;
  if (!separable) return finished(problem, options, iteration);

  Smoothed result;
  std::exception_ptr error;
  const SeparableModel::Track track{&problem.times, &problem.measurements, &result, &error};
  separable->smooth({&track, 1}, options.covariance,
                    {options.method, options.tolerance, options.threads});
  if (error) std::rethrow_exception(error);
  return result;
}

/// About the path that `smooth` ends on.
LinearisedProblem last_linearisation(TimedProblem& problem, double tolerance,
                                     const IterationOptions& iteration) {
  const Smoothed best = solve_weighed(problem, {.tolerance = tolerance}, iteration);
  if (!best.converged) throw MethodError("the iterated smoother", {}, "has not converged");
  LinearisedProblem linear(problem);
  linear.about(best.mean, problem.sigma_points ? &best.covariance : nullptr);
  return linear;
}

TimedProblem problem_of(const StepModel& steps, const TimedMeasurements& measurements) {
  const arma::vec& times = measurements.times;
  const TimedModel& model = steps.given();
  steps.sensing().check(times, measurements.values);
  TimedProblem problem(steps, times, measurements.values);
  problem.facts = facts_columns(model, steps.sensing(), measurements.facts, measurements.values);
  problem.inputs = inputs_into_steps(steps.inputs(), measurements.inputs, times.n_elem);
  if (measurements.first_path.is_empty()) return problem;
  check_first_path(measurements.first_path, problem);
  problem.start = arma::resize(measurements.first_path, steps.states(), times.n_elem);
  if (steps.earth() != nullptr) steps.earth()->to_chart(problem.start, "first_path");
  const arma::uword longest = times.n_elem > 1 ? arma::diff(times).eval().index_max() + 1 : 0;
  steps.dynamics().unwrap(problem.start, problem.interval_before(longest),
                          model.prior ? steps.prior().mean : arma::vec(problem.start.col(0)));
  return problem;
}

}  // namespace

std::pair<Model, arma::mat> linearised(const TimedModel& given,
                                       const TimedMeasurements& measurements, double tolerance,
                                       const IterationOptions& iteration) {
  const StepModel steps(given);
  TimedProblem problem = problem_of(steps, measurements);
  const LinearisedProblem linear = last_linearisation(problem, tolerance, iteration);
  return {linear.model(), linear.values()};
}

}  // namespace detail

Smoothed smooth(const TimedModel& model, const arma::vec& times, const arma::mat& measurements,
                const SmoothOptions& options, const IterationOptions& iteration) {
  const detail::WithoutTraps held;
  if (model.frame != Frame::plane || detail::inputs_of(model.motion) > 0)
    return smooth(model, TimedMeasurements{times, measurements}, options, iteration);
  const detail::StepModel steps(detail::with_waypoint_times(model, times));
  steps.sensing().check(times, measurements);
  detail::TimedProblem problem(steps, times, measurements);
  return detail::smooth_problem(problem, options, iteration);
}

Smoothed smooth(const TimedModel& model, const TimedMeasurements& measurements,
                const SmoothOptions& options, const IterationOptions& iteration) {
  const detail::WithoutTraps held;
  const detail::StepModel steps(detail::with_waypoint_times(model, measurements.times), {},
                                detail::place_for_chart(model, measurements));
  detail::TimedProblem problem = detail::problem_of(steps, measurements);
  return detail::smooth_problem(problem, options, iteration);
}

arma::cube sample_paths(const TimedModel& model, const TimedMeasurements& measurements,
                        std::size_t count, std::uint64_t seed) {
  const detail::WithoutTraps held;
  if (!model.motion.modes().empty())
    throw ModelError("motion", {}, "has modes, of which no paths can be drawn");
  const detail::StepModel steps(detail::with_waypoint_times(model, measurements.times), {},
                                detail::place_for_chart(model, measurements));
  detail::check_options(model, {});
  const detail::TimedProblem given = detail::problem_of(steps, measurements);
  detail::MoreSteps more(given, detail::earlier_prior_time(given));
  arma::cube paths = more.renumbering_errors([&] {
    const auto linear = detail::last_linearisation(more.problem(), 1e-6, {});
    return sample_paths(linear.model(), linear.waypoints(), linear.values(), count, seed);
  });
  if (count > 0 && more.given()[0] > 0) paths.shed_col(0);
  if (steps.earth() != nullptr) {
    arma::mat states(paths.memptr(), paths.n_rows, paths.n_cols * paths.n_slices, false, true);
    steps.earth()->to_users(states);
  }
  return arma::resize(paths, steps.own_states(), measurements.times.n_elem, count);
}

}  // namespace twofilter
