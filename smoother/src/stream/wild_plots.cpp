// A stream weighs each measurement of a robust sensor against its prediction. That alone cannot
// tell a wild plot from a wrong track. So when one is an outlier, the newest are all judged again,
// each against the others; and a run of outliers that agree among themselves starts the track
// afresh.
#include "gates/prediction.hpp"
#include "stream/timeline.hpp"
#include "system/interruption.hpp"
#include "timed/robust.hpp"

namespace twofilter::detail {
namespace {

constexpr IterationOptions rough_iteration{20, 1e-2};

/// Adds the verdict on some components of a reading, which are wild or sound together.
void judge_group(const MixturePrediction& all, const Reading& reading, const ComponentGroup& group,
                 double* added_noise, Arrival& arrival) {
  const double* noise = reading.facts + fact::noise;
  Numbers values(reading.count, arma::datum::nan);
  std::copy_n(reading.values + group.first, group.count, &values[group.first]);
  const Elimination own(noise, reading.count, values.data());
  std::size_t present = 0;
  for (std::size_t i = 0; i < reading.count; ++i) {
    if (own.variance(i) == 0) return;
    present += std::isnan(values[i]) ? 0 : 1;
  }
  if (present == 0) return;
  const Prediction& prediction = all.nearest(values.data(), noise);
  const Tail tail(prediction.score(values.data(), noise).squared_distance, present);
  if (tail.final_excess == 0) return;
  const small::Dense covariance = prediction.covariance(noise);
  for (std::size_t i = group.first; i < group.first + group.count; ++i) {
    for (std::size_t at = i * reading.count + group.first, j = 0; j < group.count; ++j, ++at)
      added_noise[fact::noise + at] = tail.final_excess * covariance.data()[at];
  }
  arrival.is_outlier = arrival.is_outlier || tail.is_outlier;
  arrival.log_correction += tail.log_correction;
}

}  // namespace

void Timeline::judge(Arrival& arrival) const {
  const StepModel& model = setup();
  if (!model.is_robust() || (!latest_time() && model.diffuse_states() > 0)) return;
  const Mixture known = at(arrival.time);
  const std::vector<SensorSpan>& spans = model.sensing().spans();
  Numbers added(own_facts(model, arrival).size());
  for_each_reading(model, arrival, [&](const Reading& reading) {
    if (!model.given().sensors[reading.sensor].robust) return;
    const SensorSpan& span = spans[reading.sensor];
    const MixturePrediction all(model, reading.sensor, known, arrival.time, reading.facts);
    for (const auto& [first, count] : model.wild_groups()) {
      if (first < span.first || first >= span.first + span.count) continue;
      judge_group(all, reading, {first - span.first, count},
                  &added[span.facts - spans[arrival.first_sensor].facts], arrival);
    }
  });
  if (std::ranges::any_of(added, [](double entry) { return entry != 0; }))
    arrival.added_noise = std::move(added);
}

void Timeline::rejudge(std::size_t position) {
  std::size_t first = std::min(position, size() - std::min(size(), rejudged));
  for (std::size_t i = first; i < size(); ++i) {
    if (!entries_[i].arrival.restart.empty()) first = i + 1;
  }
  if (first > position) return;
  const Excerpt part = excerpt(first, size(), false);
  TimedProblem problem = problem_of(part, first);
  WeighedNoise weighed;
  if (!succeeds([&] { weighed = weigh_sensors(problem, false, rough_iteration); }))
    return;  // too few as yet
  const arma::mat added = problem.facts - part.facts;
  for (std::size_t i = first, k = part.lead; i < size(); ++i, ++k) {
    Arrival& arrival = entries_[i].arrival;
    arrival.clear_verdict();
    if (added.col(k).is_zero()) continue;
    const double* own = added.colptr(k) + setup().sensing().spans()[arrival.first_sensor].facts;
    arrival.added_noise.assign(own, own + own_facts(setup(), arrival).size());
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
    if (first == 0 || size() - first == rejudged) return;
    const Arrival& arrival = entries_[--first].arrival;
    if (!any_present(arrival.values.data(), arrival.values.size())) continue;
    if (!arrival.is_outlier) return;
    ++run;
  }
  if (!time_before(first)) return;
  Excerpt part = excerpt(first, size(), false);
  part.times[0] = part.times[1];
  TimedProblem problem = problem_of(part, first);
  problem.has_prior = problem.sigma_points = false;
  Smoothed alone;
  const auto smooth_alone = [&] {
    problem.prior = whole_->starting(whole_->dynamics().no_prior(), part.times[0]);
    if (weigh_sensors(problem, false, rough_iteration).outliers.is_zero())
      alone = solve(problem, {.tolerance = weighing_tolerance}, rough_iteration);
  };
  // They may not fix a path by themselves.
  if (!succeeds(smooth_alone) || alone.mean.is_empty() || !alone.converged ||
      !alone.ambiguity.empty())
    return;
  for (std::size_t i = first; i < size(); ++i) entries_[i].arrival.clear_verdict();
  const std::size_t n = setup().motion().states();
  Numbers& restart = entries_[first].arrival.restart = Numbers(2 * n);
  for (std::size_t i = 0; i < n; ++i) {
    restart[i] = alone.mean(i, 0);
    restart[n + i] = widening * std::sqrt(alone.covariance(i, i, 0));
  }
  replay_from(first);
}

}  // namespace twofilter::detail
