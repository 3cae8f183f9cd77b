#include "timed/single_mode.hpp"

#include "model/slices.hpp"
#include "motion/single_mode.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

Prior part_of(const Prior& all, const arma::uvec& places) {
  Prior prior{all.mean(places), all.covariance(places, places)};
  for (std::size_t i = 0; !all.diffuse.empty() && i < places.n_elem; ++i)
    prior.diffuse.push_back(all.diffuse[places[i]]);
  return prior;
}

}  // namespace

Solution smooth_in_mode(const TimedProblem& problem, std::size_t mode, const SmoothOptions& options,
                        const IterationOptions& iteration) {
  const arma::uword n = problem.model.states();
  auto [given, places] = single_mode(problem.model.given(), mode);
  if (!problem.is_rough && !problem.model.routes().empty()) {
    given.waypoints = problem.model.routes()[0].waypoints();
    places = arma::regspace<arma::uvec>(0, n - 1);
  }
  const StepModel model(std::move(given), {}, problem.sensing.near());
  TimedProblem single(model, problem.times, problem.measurements);
  static_cast<ProblemSettings&>(single) = problem;
  single.prior = problem.has_prior || !model.routes().empty() ? part_of(problem.prior, places)
                                                              : model.dynamics().no_prior();
  if (!problem.start.is_empty()) single.start = problem.start.rows(places);
  Solution result = solve(single, options, iteration);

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

Solution smooth_in_best_mode(const TimedProblem& problem, const IterationOptions& iteration) {
  constexpr double rough_tolerance = 1e-4;
  constexpr double rough_step = 1e-2;
  TimedProblem rough = problem;
  rough.sigma_points = false;
  rough.is_rough = true;
  std::optional<Solution> best;
  std::exception_ptr failure;
  for (const std::size_t mode : fullest_modes(problem.model.motion())) {
    try {
      Solution result =
          smooth_in_mode(rough, mode, {.tolerance = rough_tolerance}, {iteration.most, rough_step});
      if (!best || result.log_likelihood > best->log_likelihood) best = std::move(result);
    } catch (const Error&) {
      if (!failure) failure = std::current_exception();
    }
  }
  if (!best) std::rethrow_exception(failure);
  return *std::move(best);
}

}  // namespace twofilter::detail
