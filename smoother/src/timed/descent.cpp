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
      const double scale =
          std::sqrt(estimates.covariance.at(i, i, k)) + 1e-9 * std::abs(estimates.mean.at(i, k));
      if (scale > 0) largest = std::max(largest, std::abs(step.at(i, k)) / scale);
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
  const bool linear_motion = problem.model.motion.is_linear();
  // A user's motion may have little noise or none, and then its cost is a poor guide: it forbids
  // nearly every step, or is blind to a path that breaks the motion's law.
  const bool own_motion = problem.model.motion.kind() == MotionKind::function;
  constexpr double shrinking = 0.9;
  constexpr double least_own_share = 0.1;
  LinearisedProblem linear(problem);
  arma::mat path = std::move(start.path);
  arma::mat pull(arma::size(path), arma::fill::zeros);
  double shortest = HUGE_VAL;
  for (std::size_t count = 1;; ++count) {
    linear.about(path);
    Smoothed result = linear.smooth(options);
    const arma::mat step = result.mean - path;
    const arma::mat next_pull = linear.pull(result.mean);
    const double length = in_deviations(step, result);
    result.iterations = count;
    result.converged = length <= iteration.step;

    // Any other first path need not obey the model, so its cost means nothing and its step is
    // whole.
    const bool whole = result.converged || (count == 1 && !start.is_prior_mean) ||
                       (own_motion && count > 1 && length < shrinking * shortest);
    shortest = std::min(shortest, length);
    double share = whole ? 1 : damped([&](double part) {
      const arma::mat trial = path + part * step;
      return linear.sensor_cost(trial) +
             (linear_motion ? part * arma::dot(step, 2 * pull + part * (next_pull - pull))
                            : linear.motion_cost(trial));
    });
    if (own_motion) share = std::max(share, least_own_share);
    if (result.converged || count >= iteration.most || share == 0) {
      if (!result.converged) result.mean = path + share * step;
      return result;
    }
    path += share * step;
    pull += share * (next_pull - pull);
  }
}

Smoothed refit_by_sigma_points(const TimedProblem& problem, Smoothed first,
                               const SmoothOptions& options, const IterationOptions& iteration) {
  LinearisedProblem linear(problem);
  return settle(std::move(first), iteration, [&](const Estimates& about) {
    linear.about(about.mean, &about.covariance);
    return linear.smooth(options);
  });
}

Smoothed settle(Smoothed first, const IterationOptions& iteration,
                const std::function<Smoothed(const Estimates&)>& smooth_near) {
  constexpr double least_share = 1.0 / 8;
  Estimates about = first;
  double share = 1;
  double last = HUGE_VAL;
  for (std::size_t count = 1;; ++count) {
    Smoothed result = smooth_near(about);
    const double length = in_deviations(result.mean - about.mean, result);
    result.iterations = first.iterations + count;
    result.converged = count > 1 && length <= iteration.step;
    if (result.converged || count >= iteration.most) {
      result.ambiguity = std::move(first.ambiguity);
      return result;
    }
    if (length > last) share = std::max(share / 2, least_share);
    last = length;
    about.mean += share * (result.mean - about.mean);
    about.covariance += share * (result.covariance - about.covariance);
  }
}

}  // namespace twofilter::detail
