#include "switching/first_guess.hpp"

#include "model/covariance.hpp"
#include "model/slices.hpp"
#include "motion/single_mode.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {

Smoothed smooth_in_mode(const TimedProblem& problem, std::size_t mode, const SmoothOptions& options,
                        const IterationOptions& iteration) {
  TimedModel whole = problem.model;
  whole.prior_time.reset();
  if (whole.prior) whole.prior = problem.prior;
  const auto [model, places] = single_mode(whole, mode);
  TimedProblem single(model, problem.times, problem.measurements);
  single.facts = problem.facts;
  single.sigma_points = problem.sigma_points;
  if (!problem.start.is_empty()) single.start = problem.start.rows(places);
  Smoothed result = solve(single, options, iteration);

  const arma::uword n = problem.sensing.states();
  if (places.n_elem == n) return result;
  Estimates all{arma::zeros(n, result.mean.n_cols), arma::zeros(n, n, result.covariance.n_slices)};
  all.mean.rows(places) = result.mean;
  for (arma::uword k = 0; k < all.covariance.n_slices; ++k) {
    arma::mat covariance(n, n, arma::fill::zeros);
    covariance(places, places) = slice(result.covariance, k);
    set_slice(all.covariance, k, covariance);
  }
  static_cast<Estimates&>(result) = std::move(all);
  return result;
}

Smoothed smooth_in_best_mode(const TimedProblem& problem, const IterationOptions& iteration) {
  constexpr double rough_tolerance = 1e-4;
  constexpr double rough_step = 1e-2;
  TimedProblem by_jacobians = problem;
  by_jacobians.sigma_points = false;
  std::optional<Smoothed> best;
  std::exception_ptr failure;
  for (const std::size_t mode : fullest_modes(problem.model.motion)) {
    try {
      Smoothed result = smooth_in_mode(by_jacobians, mode, {.tolerance = rough_tolerance},
                                       {iteration.most, rough_step});
      if (!best || result.log_likelihood > best->log_likelihood) best = std::move(result);
    } catch (const Error&) {
      if (!failure) failure = std::current_exception();
    }
  }
  if (!best) std::rethrow_exception(failure);
  return *std::move(best);
}

Prior prior_near(const TimedProblem& problem, const Estimates& rough) {
  constexpr double widening = 1e5;  // deviations
  const ModeSet& set = *MotionParts::modes(problem.model.motion);
  const ModeLayout& layout = set.layout();
  arma::vec mean = problem.prior.mean;
  arma::vec deviations = arma::sqrt(slice(rough.covariance, 0).diag());
  const arma::vec sizes = arma::max(arma::abs(rough.mean), 1);
  for (arma::uword i = 0; i < problem.prior.diffuse.size(); ++i) {
    if (!problem.prior.diffuse[i]) continue;
    mean[i] = rough.mean(i, 0);
    if (i >= layout.states || set.is_in_every_mode(i)) {
      deviations[i] *= widening;
      continue;
    }
    // Any width here would count against the modes that have this state. So it is only as wide as
    // the values that it takes along the track, on any axis.
    double size = sizes[i];
    for (std::size_t axis = 0; i < layout.axes * layout.per_axis && axis < layout.axes; ++axis)
      size = std::max(size, sizes[axis * layout.per_axis + i % layout.per_axis]);
    deviations[i] = 3 * deviations[i] + size;
    if (deviations[i] == 0) deviations[i] = 1;  // the rough result's mode lacks it
  }
  return {mean, proper_covariance(problem.prior, arma::square(deviations))};
}

}  // namespace twofilter::detail
