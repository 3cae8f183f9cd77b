#include "twofilter/sequences.hpp"

#include <algorithm>

#include "checks/text.hpp"
#include "linear/leading_states.hpp"
#include "linear/misfit.hpp"
#include "linear/unused_rows.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/posterior.hpp"

namespace twofilter {
namespace {

/// The measurements, with missing ones up to the last waypoint.
arma::mat reaching(const arma::mat& measurements, const std::vector<Waypoint>& waypoints) {
  constexpr std::size_t furthest = 100'000'000;
  std::size_t steps = measurements.n_cols;
  for (const Waypoint& waypoint : waypoints) {
    if (waypoint.step >= std::max(furthest, steps)) {
      throw ModelError("waypoint.step", {}, detail::text("is beyond the limit of ", furthest));
    }
    steps = std::max(steps, waypoint.step + 1);
  }
  arma::mat result(measurements.n_rows, steps, arma::fill::value(arma::datum::nan));
  result.head_cols(measurements.n_cols) = measurements;
  return result;
}

Model as_markov(const SequenceModel& model, const Equation& measurement,
                const arma::mat& measurements) {
  if (measurements.n_cols != model.steps) {
    throw DataError(
        "measurements", {},
        detail::text("have ", measurements.n_cols, " steps, but the model has ", model.steps));
  }
  const auto filled = detail::with_unused_rows_filled(measurement, measurements);
  return markov_model(model, filled ? *filled : measurement);
}

Model as_markov(const Model& model, const std::vector<Waypoint>& waypoints,
                const arma::mat& measurements) {
  const auto filled = detail::with_unused_rows_filled(model, measurements);
  return with_waypoints(filled ? *filled : model, waypoints, measurements.n_cols);
}

}  // namespace

Smoothed smooth(const SequenceModel& model, const Equation& measurement,
                const arma::mat& measurements, const SmoothOptions& options) {
  const detail::WithoutTraps held;
  Smoothed result = smooth(as_markov(model, measurement, measurements), measurements, options);
  detail::keep_leading_states(result, model.noise.given().values().n_rows);
  return result;
}

Smoothed smooth_through(const Model& model, const std::vector<Waypoint>& waypoints,
                        const arma::mat& measurements, const SmoothOptions& options) {
  const detail::WithoutTraps held;
  if (waypoints.empty()) return smooth(model, measurements, options);
  const arma::mat all = reaching(measurements, waypoints);
  Smoothed result = detail::smooth_leading_states(as_markov(model, waypoints, all), all, options,
                                                  model.prior.mean.n_elem);
  if (!options.robust) detail::note_worst_miss(model.measurement, measurements, result);
  return result;
}

arma::cube sample_paths(const SequenceModel& model, const Equation& measurement,
                        const arma::mat& measurements, std::size_t count, std::uint64_t seed) {
  const detail::WithoutTraps held;
  return arma::resize(
      sample_posterior(as_markov(model, measurement, measurements), measurements, count, seed),
      model.noise.given().values().n_rows, model.steps, count);
}

arma::cube sample_paths(const Model& model, const std::vector<Waypoint>& waypoints,
                        const arma::mat& measurements, std::size_t count, std::uint64_t seed) {
  const detail::WithoutTraps held;
  if (waypoints.empty()) return sample_posterior(model, measurements, count, seed);
  const arma::mat all = reaching(measurements, waypoints);
  return arma::resize(sample_posterior(as_markov(model, waypoints, all), all, count, seed),
                      model.prior.mean.n_elem, all.n_cols, count);
}

arma::vec destination_probabilities(const Model& model, const std::vector<Waypoint>& candidates,
                                    const arma::mat& measurements, const arma::vec& weights) {
  const detail::WithoutTraps held;
  if (candidates.empty()) throw ModelError("candidates", {}, "there are none");
  arma::vec odds = weights.is_empty() ? arma::ones(candidates.size()) : weights;
  if (odds.n_elem != candidates.size() || !odds.is_finite() || odds.min() < 0 || odds.max() == 0) {
    throw ModelError("weights", {}, "must be one per candidate, none negative and not all zero");
  }
  const arma::mat all = reaching(measurements, candidates);
  for (std::size_t i = 0; i < candidates.size(); ++i)
    odds[i] = std::log(odds[i]) + log_likelihood(as_markov(model, {candidates[i]}, all), all);
  odds = arma::exp(odds - odds.max());
  return odds / arma::accu(odds);
}

}  // namespace twofilter
