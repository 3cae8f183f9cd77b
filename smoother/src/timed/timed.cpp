#include "twofilter/timed.hpp"

#include "timed/problem.hpp"
#include "timed/separable.hpp"

namespace twofilter {

Smoothed smooth(const TimedModel& model, const arma::vec& times, const arma::mat& measurements,
                const SmoothOptions& options, const IterationOptions& iteration) {
  const detail::TimedProblem problem(model, times, measurements);
  const bool plain = !options.lag_one_covariance && !options.innovations && !options.filters;
  const auto separable = plain ? detail::SeparableModel::of(model, problem.sensing) : std::nullopt;
  if (!separable) return detail::solve(problem, options, iteration);

  Smoothed result;
  std::exception_ptr error;
  const detail::SeparableModel::Track track{&times, &measurements, &result, &error};
  separable->smooth({&track, 1}, options.covariance,
                    {options.method, options.tolerance, options.threads != 1});
  if (error) std::rethrow_exception(error);
  return result;
}

}  // namespace twofilter
