#include "timed/robust.hpp"

#include "timed/linearisation.hpp"

namespace twofilter::detail {
namespace {

/// A group is a sensor, or some components of the one sensor of a model of matrices.
void add_noise(std::span<const ComponentGroup> groups, const arma::mat& added, const arma::mat& own,
               TimedProblem& to) {
  to.facts = own.n_cols == added.n_cols ? own : arma::repmat(own, 1, added.n_cols);
  for (arma::uword at = 0; const auto& [first, count] : groups) {
    const SensorSpan& span = to.sensing.spans()[to.sensing.components()[first].sensor];
    const arma::uword corner = span.facts + fact::noise + (first - span.first) * (span.count + 1);
    const arma::SizeMat size = arma::size(count, added.n_cols);
    for (arma::uword column = 0; column < count; ++column, at += count)
      to.facts.submat(corner + column * span.count, 0, size) += added.submat(at, 0, size);
  }
}

}  // namespace

WeighedNoise weigh_sensors(TimedProblem& problem, bool all, const IterationOptions& iteration) {
  // The first rounds change the weights so much that each looks for its own start.
  constexpr int searching_rounds = 3;
  const IterationOptions rough{std::min<std::size_t>(iteration.most, 10), 1e-2};
  TimedProblem weighted = problem;
  weighted.sigma_points = false;
  weighted.is_rough = weighted.judges_measurements = true;
  LinearisedProblem own(problem);
  int round = 0;
  const std::vector<ComponentGroup> groups = problem.model.wild_groups(all);
  WeighedNoise weighed =
      weigh_measurements(groups, problem.measurements, [&](const arma::mat& added) {
        add_noise(groups, added, problem.facts, weighted);
        Smoothed result = solve(weighted, {.tolerance = weighing_tolerance}, rough);
        if (!result.covariance.is_finite()) result.covariance.zeros();  // an open path
        if (++round >= searching_rounds) weighted.start = result.mean;
        own.linearise_sensors(result.mean);
        return LinearFit{own.model().measurement, own.values(), std::move(result)};
      });
  add_noise(groups, weighed.added, arma::mat(problem.facts), problem);
  return weighed;
}

}  // namespace twofilter::detail
