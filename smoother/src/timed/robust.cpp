#include "timed/robust.hpp"

#include "timed/linearisation.hpp"

namespace twofilter::detail {
namespace {

void add_noise(const arma::cube& added, const arma::mat& own, TimedProblem& to) {
  to.facts = own.n_cols == added.n_slices ? own : arma::repmat(own, 1, added.n_slices);
  for (arma::uword k = 0; k < added.n_slices; ++k) {
    for (const SensorSpan& span : to.sensing.spans()) {
      double* noise = to.facts.colptr(k) + span.facts + fact::noise;
      for (std::size_t i = span.first; i < span.first + span.count; ++i) {
        for (std::size_t j = span.first; j < span.first + span.count; ++j)
          *noise++ += added.at(i, j, k);
      }
    }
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
  WeighedNoise weighed = weigh_measurements(
      problem.model.wild_groups(all), problem.measurements, [&](const arma::cube& added) {
        add_noise(added, problem.facts, weighted);
        Smoothed result = solve(weighted, {.tolerance = weighing_tolerance}, rough);
        if (!result.covariance.is_finite()) result.covariance.zeros();  // an open path
        if (++round >= searching_rounds) weighted.start = result.mean;
        own.linearise_sensors(result.mean);
        return LinearFit{own.model().measurement, own.values(), std::move(result)};
      });
  add_noise(weighed.added, arma::mat(problem.facts), problem);
  return weighed;
}

}  // namespace twofilter::detail
