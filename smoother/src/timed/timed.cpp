#include "twofilter/timed.hpp"

#include "engine.hpp"
#include "timed/problem.hpp"
#include "timed/separable.hpp"

namespace twofilter {

Smoothed smooth(const TimedModel& model, const arma::vec& times, const arma::mat& measurements,
                const SmoothOptions& options, const IterationOptions& iteration) {
  const detail::TimedProblem problem(model, times, measurements);
  const bool plain = !options.lag_one_covariance && !options.innovations && !options.filters;
  const auto separable = plain ? detail::SeparableModel::of(model, problem.sensing) : std::nullopt;
  if (!separable) return detail::iterate(problem, options, iteration);

  detail::check_tolerance(options.tolerance);
  const detail::Accuracy accuracy{options.method, options.tolerance};
  Smoothed result;
  detail::prepare(result, model.motion.states(), times.n_elem, options.covariance);
  std::vector<detail::Axis> axes;
  separable->add_axes(times, measurements, result, axes);
  detail::Outcome whole;
  for (const detail::Outcome& axis :
       detail::smooth_axes(model.motion.kind(), model.motion.time_constant(), axes, accuracy)) {
    detail::require_accurate(axis, accuracy);
    whole.include(axis);
  }
  detail::summarise(whole, result);
  return result;
}

}  // namespace twofilter
