#include "steps/iteration.hpp"
#include "timed/geometry.hpp"
#include "timed/linearisation.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

/// The share of a step, halved as often as needed, that lowers `cost(share)`. Zero if none does.
template <class Cost>
double damped(Cost cost) {
  const double here = cost(0.0);
  for (int halvings = 0; halvings < 30; ++halvings) {
    const double share = std::ldexp(1.0, -halvings);
    try {
      if (cost(share) <= here + 1e-12 * std::abs(here)) return share;
    } catch (const ModelError&) {  // a user's function has no value there
    }
  }
  return 0;
}

}  // namespace

double in_deviations(const arma::mat& step, const Estimates& estimates) {
  double largest = 0;
  for (arma::uword k = 0; k < step.n_cols; ++k) {
    for (arma::uword i = 0; i < step.n_rows; ++i) {
      largest = std::max(largest, in_deviations(step.at(i, k), estimates.mean.at(i, k),
                                                estimates.covariance.at(i, i, k)));
    }
  }
  return largest;
}

Smoothed smooth_about(const TimedProblem& problem, const arma::mat& path,
                      const SmoothOptions& options) {
  LinearisedProblem linear(problem);
  linear.about(path);
  return linear.smooth(options);
}

double sensor_cost(const TimedProblem& problem, const arma::mat& path) {
  return LinearisedProblem(problem).sensor_cost(path);
}

Smoothed descend(const TimedProblem& problem, Start start, const SmoothOptions& options,
                 const IterationOptions& iteration) {
  const bool linear_motion = problem.model.has_linear_planar_motion();
  // A user's motion or an inertial one may have little noise or none, and then its cost is a poor
  // guide: it forbids nearly every step, or is blind to a path that breaks the motion's law. Nor
  // does the cost see how the Earth bends a long step, which is all that is left to find once the
  // places are fixed.
  const bool cost_misleads =
      problem.model.motion().kind() == MotionKind::function ||
      has_attitude(problem.model.motion()) ||
      (problem.model.earth() != nullptr && linear_motion && Geometry(problem).fixes_position());
  constexpr double shrinking = 0.9;
  constexpr double least_unguided_share = 0.1;
  LinearisedProblem linear(problem);
  arma::mat path = std::move(start.path);
  arma::mat pull(arma::size(path), arma::fill::zeros);
  double shortest = HUGE_VAL;
  std::optional<double> misses;  // the sensors' cost of the last trial, which became the path
  Smoothed result;
  const auto pass = [&](std::size_t /*count*/) {
    result.covariance.reset();  // so that there are never two
    linear.about(path);
    result = linear.smooth(options);
    return in_deviations(result.mean - path, result);
  };
  const auto move = [&](std::size_t count, double length) {
    const arma::mat step = result.mean - path;
    const arma::mat next_pull = linear.pull(result.mean);
    // Any other first path need not obey the model, so its cost means nothing and its step is
    // whole.
    const bool whole = (count == 1 && !start.is_prior_mean) ||
                       (cost_misleads && count > 1 && length < shrinking * shortest);
    shortest = std::min(shortest, length);
    double share = whole ? 1 : damped([&](double part) {
      const arma::mat trial = path + part * step;
      if (part > 0 || !misses) misses = linear.sensor_cost(trial);
      return *misses + (linear_motion ? part * arma::dot(step, 2 * pull + part * (next_pull - pull))
                                      : linear.motion_cost(trial));
    });
    if (whole || cost_misleads || share == 0) misses.reset();
    if (cost_misleads) share = std::max(share, least_unguided_share);
    path += share * step;
    pull += share * (next_pull - pull);
    return share > 0;
  };
  const auto [count, has_settled] = iterate(problem.within_allowance(iteration), pass, move);
  result.iterations = count;
  result.converged = has_settled;
  if (!has_settled) result.mean = std::move(path);
  return result;
}

void settle(const TimedProblem& problem, Smoothed& result, const IterationOptions& iteration,
            const std::function<Smoothed(const Estimates&)>& smooth_near) {
  constexpr double least_share = 1.0 / 8;
  const IterationOptions allowed = problem.within_allowance(iteration);
  if (allowed.most < iteration.most && allowed.most == 0) return;
  const std::size_t earlier = result.iterations;
  std::string ambiguity = std::move(result.ambiguity);
  Estimates about = result;
  double share = 1;
  double last = HUGE_VAL;
  const auto pass = [&](std::size_t count) {
    result = smooth_near(about);
    const double length = in_deviations(result.mean - about.mean, result);
    if (length > std::exchange(last, length)) share = std::max(share / 2, least_share);
    // The first pass may change the covariances alone.
    return count > 1 ? length : HUGE_VAL;
  };
  const auto move = [&](std::size_t /*count*/, double /*length*/) {
    about.mean += share * (result.mean - about.mean);
    about.covariance += share * (result.covariance - about.covariance);
    return true;
  };
  const auto [count, has_settled] = iterate(allowed, pass, move);
  result.iterations = earlier + count;
  result.converged = has_settled;
  result.ambiguity = std::move(ambiguity);
}

}  // namespace twofilter::detail
