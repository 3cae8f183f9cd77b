// The coordinated turn couples the axes, so it comes last, with the weights and the measurement
// noise that constant velocity has found.
#include "timed/problem.hpp"
#include "tracks/signal.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/fit.hpp"

namespace twofilter::detail {

void smooth_turning(Signal& signal, const TrackOptions& options) {
  const auto [positions, position_variances] = signal.position.weighted();
  const auto [velocities, velocity_variances] = signal.velocity.weighted();
  const arma::mat values = arma::join_cols(positions, velocities);
  const arma::mat variances = arma::join_cols(position_variances, velocity_variances);
  std::vector<Quantity> measures{Quantity::x, Quantity::y, Quantity::vx, Quantity::vy};
  measures.resize(values.n_rows);

  const auto run = [&](const arma::vec& densities, arma::uword first, arma::uword count,
                       std::size_t most) {
    Prior prior{arma::resize(signal.smoothed.mean.col(first), 5, 1), arma::eye(5, 5)};
    for (arma::uword i = 0; i < 4; ++i)
      prior.covariance(i, i) = 1e6 * signal.smoothed.covariance.at(i, i, first);
    const TimedModel model{
        Motion::estimated_turn(2, options.process_noise.value_or(densities[0]), densities[1]),
        {{.measures = measures, .sd = arma::ones(values.n_rows)}},
        prior};
    const arma::vec times = signal.times.subvec(first, first + count - 1);
    const arma::mat part = values.cols(first, first + count - 1);
    TimedProblem problem(model, times, part);
    problem.variances = variances.cols(first, first + count - 1);
    problem.start = arma::resize(signal.smoothed.mean.cols(first, first + count - 1), 5, count);
    return solve(problem, {.method = options.method, .tolerance = options.tolerance}, {most, 1e-2});
  };

  // Each likelihood is a whole iteration, so the densities are fitted roughly, to the middle.
  const arma::uword count = signal.times.n_elem;
  const arma::uword sample = std::min<arma::uword>(count, 300);
  const double interval =
      (signal.times.back() - signal.times.front()) / static_cast<double>(count) + 1e-9;
  const Fitted fitted = maximise(
      [&](const arma::vec& densities) {
        return run(densities, (count - sample) / 2, sample, 4).log_likelihood;
      },
      {signal.density + signal.least_density, 1e-4 / std::pow(interval, 3)},
      {.tolerance = 0.3, .most_evaluations = 40});
  const Smoothed result = run(fitted.parameters, 0, count, 500);
  if (!result.converged) {
    throw MethodError(
        "motion", {},
        "the coordinated turn does not converge on this track; constant-velocity does");
  }
  signal.density = options.process_noise.value_or(fitted.parameters[0]);
  signal.smoothed = {result.mean.head_rows(4), arma::resize(result.covariance, 4, 4, count)};
  signal.outcome.report.log_likelihood = result.log_likelihood;
  signal.outcome.method = result.method;
}

}  // namespace twofilter::detail
