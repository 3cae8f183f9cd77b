// A stream weighs each measurement of a robust sensor against its prediction. That alone cannot
// tell a wild plot from a wrong track. So when one is an outlier, the newest are all judged again,
// each against the others; and a run of outliers that agree among themselves starts the track
// afresh.
#include "stream/prediction.hpp"
#include "stream/timeline.hpp"
#include "timed/robust.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

void clear_verdict(Arrival& arrival) {
  arrival.added_noise.clear();
  arrival.is_outlier = false;
  arrival.log_correction = 0;
}

constexpr IterationOptions rough_iteration{20, 1e-2};

}  // namespace

void Timeline::judge(Arrival& arrival) const {
  if (!setup().robust || (!latest_time() && !setup().has_proper_prior())) return;
  const Mixture known = at(arrival.time);
  setup().for_each_sensor(arrival, [&](const Reported& reported) {
    if (!setup().model.sensors[reported.sensor].robust) return;
    const double* noise = reported.facts + fact::noise;
    const Elimination own(noise, reported.count, reported.values);
    std::size_t present = 0;
    for (std::size_t i = 0; i < reported.count; ++i) {
      if (own.variance(i) == 0) return;
      present += std::isnan(reported.values[i]) ? 0 : 1;
    }
    const MixturePrediction all(setup(), reported.sensor, known, arrival.time, reported.facts);
    const Prediction& prediction = all.nearest(reported.values, noise);
    const Tail tail(prediction.score(reported.values, noise).squared_distance, present);
    if (tail.final_excess == 0) return;
    const small::Dense added = prediction.covariance(noise) * tail.final_excess;
    arrival.added_noise.resize(setup().own_facts(arrival.first_sensor, arrival.sensors).size());
    std::copy_n(added.data(), reported.count * reported.count,
                &arrival.added_noise[reported.offset + fact::noise]);
    arrival.is_outlier = arrival.is_outlier || tail.is_outlier;
    arrival.log_correction += tail.log_correction;
  });
}

void Timeline::rejudge(std::size_t position) {
  std::size_t first = std::min(position, size() - std::min(size(), rejudged));
  for (std::size_t i = first; i < size(); ++i) {
    if (!arrivals_[i].restart.empty()) first = i + 1;
  }
  if (first > position) return;
  const Excerpt part = excerpt(first, size(), false);
  TimedProblem problem(part.model, part.times, part.values);
  problem.facts = part.facts;
  WeighedNoise weighed;
  try {
    weighed = weigh_sensors(problem, false, rough_iteration);
  } catch (const Error&) {
    return;  // too few as yet
  }
  const arma::mat added = problem.facts - part.facts;
  for (std::size_t i = first, k = part.lead; i < size(); ++i, ++k) {
    Arrival& arrival = arrivals_[i];
    clear_verdict(arrival);
    if (added.col(k).is_zero()) continue;
    const double* own = added.colptr(k) + setup().sensing.spans()[arrival.first_sensor].facts;
    arrival.added_noise.assign(
        own, own + setup().own_facts(arrival.first_sensor, arrival.sensors).size());
    arrival.is_outlier = arma::any(weighed.outliers.col(k));
    arrival.log_correction = weighed.log_corrections[k];
  }
  replay_from(first);
}

void Timeline::restart_if_lost() {
  constexpr std::size_t lost_after = 5;
  // The measurements that show where to start are used again, so it must claim little.
  constexpr double widening = 10;
  std::size_t first = size();
  for (std::size_t run = 0; run < lost_after;) {
    if (first == 0) return;
    const Arrival& arrival = arrivals_[--first];
    if (!any_present(arrival.values.data(), arrival.values.size())) continue;
    if (!arrival.is_outlier) return;
    ++run;
  }
  if (!time_before(first)) return;
  Excerpt part = excerpt(first, size(), false);
  part.model.prior.reset();
  part.model.prior_time.reset();
  part.times[0] = part.times[1];
  Smoothed alone;
  try {
    TimedProblem problem(part.model, part.times, part.values);
    problem.facts = part.facts;
    problem.sigma_points = false;
    if (!weigh_sensors(problem, false, rough_iteration).outliers.is_zero()) return;
    alone = solve(problem, {.tolerance = weighing_tolerance}, rough_iteration);
  } catch (const Error&) {
    return;  // they do not fix a path by themselves
  }
  if (!alone.converged || !alone.ambiguity.empty()) return;
  for (std::size_t i = first; i < size(); ++i) clear_verdict(arrivals_[i]);
  const std::size_t n = part.model.motion.states();
  Numbers& restart = arrivals_[first].restart = Numbers(2 * n);
  for (std::size_t i = 0; i < n; ++i) {
    restart[i] = alone.mean(i, 0);
    restart[n + i] = widening * std::sqrt(alone.covariance(i, i, 0));
  }
  replay_from(first);
}

}  // namespace twofilter::detail
