// The coordinated turn couples the axes, so it comes last, with the weights and the measurement
// noise that constant velocity has found. Where the velocity is forgotten, nothing turns.
#include "model/slices.hpp"
#include "steps/no_prior.hpp"
#include "timed/problem.hpp"
#include "tracks/axis_group.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/fit.hpp"

namespace twofilter::detail {

void smooth_turning(AxisGroup& group, const TrackOptions& options) {
  const auto [positions, position_variances] = group.position.weighted();
  const auto [velocities, velocity_variances] = group.velocity.weighted();
  const arma::mat values = arma::join_cols(positions, velocities);
  const arma::mat variances = arma::join_cols(position_variances, velocity_variances);
  std::vector<Quantity> measures{Quantity::x, Quantity::y, Quantity::vx, Quantity::vy};
  measures.resize(values.n_rows);

  const auto run = [&](const arma::vec& densities, arma::uword first, arma::uword count,
                       std::size_t most) {
    const StepModel model(
        {Motion::estimated_turn(2, options.process_noise.value_or(densities[0]), densities[1]),
         {{.measures = measures, .sd = arma::ones(values.n_rows)}}});
    const arma::vec times = group.times.subvec(first, first + count - 1);
    const arma::mat part = values.cols(first, first + count - 1);
    TimedProblem problem(model, times, part);
    // At rest the velocity is exact, which no stand-in for a prior may be.
    const double speed = std::sqrt(group.first_variance) / group.typical_interval;
    arma::vec deviations = arma::sqrt(slice(group.smoothed.covariance, first).diag());
    problem.prior =
        stand_in(model.prior(), {group.smoothed.mean.col(first), deviations.replace(0, speed)});
    problem.facts = arma::repmat(problem.facts, 1, count);
    for (arma::uword i = 0; i < values.n_rows; ++i) {
      problem.facts.row(problem.sensing.spans()[0].variance(i)) =
          variances.row(i).cols(first, first + count - 1);
    }
    problem.start = arma::resize(group.smoothed.mean.cols(first, first + count - 1), 5, count);
    Solution result =
        solve(problem, {.method = options.method, .tolerance = options.tolerance}, {most, 1e-2});
    result.log_likelihood += diffuse_correction(model.prior(), problem.prior);
    return result;
  };

  // Each likelihood is a whole iteration, so the densities are fitted roughly, to the middle.
  constexpr arma::uword sample_steps = 300;
  constexpr std::size_t rough_iterations = 4;
  constexpr std::size_t final_iterations = 500;
  constexpr double gentle_turning = 1e-4;  // a hundredth of a radian more or less in each step
  const arma::uword count = group.times.n_elem;
  const arma::uword sample = std::min<arma::uword>(count, sample_steps);
  const double interval =
      (group.times.back() - group.times.front()) / static_cast<double>(count) + 1e-9;
  const Fitted fitted = maximise(
      [&](const arma::vec& densities) {
        return run(densities, (count - sample) / 2, sample, rough_iterations).log_likelihood;
      },
      {group.density + group.least_density, gentle_turning / std::pow(interval, 3)},
      {.tolerance = 0.3, .most_evaluations = 40});
  const Smoothed result = run(fitted.parameters, 0, count, final_iterations);
  if (!result.converged) {
    throw MethodError(
        "motion", {},
        "the coordinated turn does not converge on this track; constant-velocity does");
  }
  group.density = options.process_noise.value_or(fitted.parameters[0]);
  for (arma::uword k = 0; k < count; ++k) {
    if (group.forgets(k) || (k + 1 < count && group.forgets(k + 1))) continue;
    group.smoothed.mean.col(k) = result.mean.col(k).head(4);
    std::ranges::copy(arma::mat44(slice(result.covariance, k).submat(0, 0, 3, 3)),
                      group.smoothed.covariance.slice_memptr(k));
  }
  group.outcome.report.log_likelihood = result.log_likelihood;
  group.outcome.method = result.method;
}

}  // namespace twofilter::detail
