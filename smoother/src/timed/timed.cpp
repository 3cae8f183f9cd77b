#include "twofilter/timed.hpp"

#include <iomanip>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "linearised.hpp"
#include "sensors/facts.hpp"
#include "timed/linearisation.hpp"
#include "timed/robust.hpp"
#include "timed/separable.hpp"

namespace twofilter {
namespace detail {
namespace {

void check_first_path(const arma::mat& path, const TimedProblem& problem) {
  const std::size_t states = problem.model.motion.states();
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

Smoothed solve_weighed(TimedProblem& problem, SmoothOptions options,
                       const IterationOptions& iteration) {
  const bool all = std::exchange(options.robust, false);
  if (!all && !problem.sensing.is_robust()) return solve(problem, options, iteration);
  const WeighedNoise weighed = weigh_sensors(problem, all, iteration);
  Smoothed result = solve(problem, options, iteration);
  weighed.report(result);
  return result;
}

void drop_first_step(Smoothed& result) {
  const auto drop = [](auto& columns) {
    if (columns.n_cols > 0) columns.shed_col(0);
  };
  const auto drop_slice = [](arma::cube& slices) {
    if (slices.n_slices > 0) slices.shed_slice(0);
  };
  for (Estimates* part : std::initializer_list<Estimates*>{
           &result, &result.innovations, &result.forward, &result.backward,
           &result.process_disturbances, &result.measurement_disturbances}) {
    drop(part->mean);
    drop_slice(part->covariance);
  }
  drop(result.process_disturbances.standardised);
  drop(result.measurement_disturbances.standardised);
  drop(result.outliers);
  drop(result.mode_probabilities);
  drop_slice(result.lag_one_covariance);
  drop_slice(result.cross_covariance);
}

/// With one more step, at the prior's time, that measures nothing.
Smoothed solve_from_prior_time(const TimedProblem& given, const SmoothOptions& options,
                               const IterationOptions& iteration) {
  const auto with_first_again = [](const arma::mat& columns) -> arma::mat {
    return arma::join_rows(columns.col(0), columns);
  };
  TimedModel model = given.model;
  for (Waypoint& waypoint : model.waypoints) ++waypoint.step;
  const arma::vec times = arma::join_cols(arma::vec{*model.prior_time}, given.times);
  arma::mat values = with_first_again(given.measurements);
  values.col(0).fill(arma::datum::nan);
  TimedProblem problem(model, times, values);
  if (given.facts.n_cols == given.times.n_elem) problem.facts = with_first_again(given.facts);
  if (!given.start.is_empty()) {
    problem.start = with_first_again(given.start);
    problem.start.col(0) = problem.prior.mean;
  }
  const auto renumbered = [](const Error& error) -> std::optional<std::size_t> {
    if (error.step().value_or(0) == 0) return {};
    return *error.step() - 1;
  };
  try {
    Smoothed result = solve_weighed(problem, options, iteration);
    drop_first_step(result);
    return result;
  } catch (const ModelError& error) {
    throw ModelError(error.field(), renumbered(error), error.cause());
  } catch (const DataError& error) {
    throw DataError(error.field(), renumbered(error), error.cause());
  } catch (const MethodError& error) {
    throw MethodError(error.field(), renumbered(error), error.cause());
  }
}

Smoothed smooth_problem(TimedProblem& problem, const SmoothOptions& options,
                        const IterationOptions& iteration) {
  const double first = problem.times[0];
  const double prior_time = problem.model.prior_time.value_or(first);
  if (prior_time > first) {
    throw DataError("times", 0,
                    text(std::setprecision(15), "is ", first,
                         ", which is before the prior's time, ", prior_time));
  }
  if (prior_time < first) return solve_from_prior_time(problem, options, iteration);

  const bool plain = !options.lag_one_covariance && !options.innovations && !options.filters &&
                     !options.disturbances && !options.robust && !problem.has_own_facts;
  const auto separable = plain ? SeparableModel::of(problem.model, problem.sensing) : std::nullopt;
  if (!separable) return solve_weighed(problem, options, iteration);

  Smoothed result;
  std::exception_ptr error;
  const SeparableModel::Track track{&problem.times, &problem.measurements, &result, &error};
  separable->smooth({&track, 1}, options.covariance,
                    {options.method, options.tolerance, options.threads});
  if (error) std::rethrow_exception(error);
  return result;
}

}  // namespace

std::pair<Model, arma::mat> linearised(const TimedModel& model,
                                       const TimedMeasurements& measurements, double tolerance,
                                       const IterationOptions& iteration) {
  TimedProblem problem(model, measurements.times, measurements.values);
  problem.facts = facts_columns(model, problem.sensing, measurements.facts, measurements.values);
  const Smoothed best = solve_weighed(problem, {.tolerance = tolerance}, iteration);
  if (!best.converged) throw MethodError("the iterated smoother", {}, "has not converged");
  LinearisedProblem linear(problem);
  linear.about(best.mean, problem.sigma_points ? &best.covariance : nullptr);
  return {linear.model(), linear.values()};
}

}  // namespace detail

Smoothed smooth(const TimedModel& model, const arma::vec& times, const arma::mat& measurements,
                const SmoothOptions& options, const IterationOptions& iteration) {
  detail::TimedProblem problem(model, times, measurements);
  return detail::smooth_problem(problem, options, iteration);
}

Smoothed smooth(const TimedModel& model, const TimedMeasurements& measurements,
                const SmoothOptions& options, const IterationOptions& iteration) {
  detail::TimedProblem problem(model, measurements.times, measurements.values);
  problem.facts =
      detail::facts_columns(model, problem.sensing, measurements.facts, measurements.values);
  problem.has_own_facts = !std::ranges::all_of(measurements.facts, detail::is_empty);
  if (!measurements.first_path.is_empty()) {
    detail::check_first_path(measurements.first_path, problem);
    problem.start =
        arma::resize(measurements.first_path, problem.sensing.states(), problem.times.n_elem);
  }
  return detail::smooth_problem(problem, options, iteration);
}

}  // namespace twofilter
