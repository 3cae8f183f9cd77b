// The objective of a timed model. Making its matrices for each step costs as much as filtering, so
// the likelihood itself is differenced. Where that needs a search for the path or for wild plots,
// those are held fixed for most of the fit.
#include <memory>

#include "fit/series.hpp"
#include "objective.hpp"
#include "sensors/sensing.hpp"
#include "shared_biases.hpp"

namespace twofilter::detail {
namespace {

bool has_robust_sensor(const TimedModel& model) {
  return std::ranges::any_of(model.sensors, &Sensor::robust);
}

bool needs_path(const TimedModel& model) {
  return model.motion.modes().empty() &&
         !(model.motion.is_linear() && model.frame == Frame::plane && Sensing(model).is_linear());
}

bool is_at_end(const Waypoint& waypoint) { return waypoint.step == 0 && !waypoint.time; }

struct TimedLikelihood {
  TimedModelOf model_of;
  std::span<const TimedMeasurements> tracks;
  FitOptions options;
  /// If set, it holds the tracks, which have no wild plots and a path to linearise about.
  std::shared_ptr<const std::vector<TimedMeasurements>> held{};

  [[nodiscard]] Smoothed smoothed(TimedModel model, std::size_t i, bool innovations = false) const {
    if (tracks[i].times.is_empty() && tracks.size() > 1) return {};
    for (Waypoint& waypoint : model.waypoints) {
      if (is_at_end(waypoint)) waypoint.step = tracks[i].times.n_elem - 1;
    }
    const bool is_held = held && !tracks[i].first_path.is_empty() && needs_path(model);
    return smooth(model, tracks[i],
                  {.tolerance = 1e-6,
                   .covariance = false,
                   .innovations = innovations,
                   .threads = tracks.size() == 1 ? options.threads : 1,
                   .open_states = options.open_states},
                  {.most = is_held ? 1 : IterationOptions().most});
  }

  /// So many at a time as keep the results small.
  [[nodiscard]] double in_batches(const TimedModel& model) const {
    constexpr std::size_t most_steps = 250'000;
    BatchSmoother batch({.tolerance = 1e-6, .covariance = false, .threads = options.threads});
    double sum = 0;
    for (std::size_t first = 0, end = 0; first < tracks.size(); first = end) {
      for (std::size_t steps = 0; end < tracks.size() && steps < most_steps; ++end)
        steps += tracks[end].times.n_elem + 10;
      for (std::size_t i = first;
           const BatchResult& result : batch.smooth(model, tracks.subspan(first, end - first))) {
        if (result.error && !tracks[i].times.is_empty())
          in_series(i, tracks.size(), [&] { std::rethrow_exception(result.error); });
        sum += result.error ? 0 : result.log_likelihood;
        ++i;
      }
    }
    return sum;
  }

  /// For biases that the tracks share.
  [[nodiscard]] std::vector<BatchResult> together(const TimedModel& model,
                                                  bool innovations = false) const {
    std::vector<BatchResult> results =
        smooth_sharing(model, tracks,
                       {.tolerance = 1e-6,
                        .covariance = false,
                        .innovations = innovations,
                        .threads = options.threads,
                        .open_states = options.open_states},
                       {.most = held && needs_path(model) ? 1 : IterationOptions().most});
    for (std::size_t i = 0; i < results.size(); ++i) {
      if (results[i].error && !tracks[i].times.is_empty())
        in_series(i, tracks.size(), [&] { std::rethrow_exception(results[i].error); });
    }
    return results;
  }

  /// A function that gives the result of track i. Threads may call it.
  [[nodiscard]] auto results_of(const TimedModel& model, bool innovations = false) const {
    return [this, &model, innovations,
            all = shares_biases(model) ? together(model, innovations)
                                       : std::vector<BatchResult>()](std::size_t i) {
      return all.empty() ? smoothed(model, i, innovations) : Smoothed(all[i]);
    };
  }

  double operator()(const arma::vec& at) const {
    const TimedModel model = model_of(at);
    if (tracks.size() > 1 && !options.open_states && !needs_path(model) && !shares_biases(model) &&
        std::ranges::none_of(model.waypoints, is_at_end))
      return in_batches(model);
    const auto result = results_of(model);
    return sum_over_series(
        tracks.size(), options.threads, [&](std::size_t i) { return result(i).log_likelihood; },
        add_plainly);
  }

  [[nodiscard]] arma::mat innovations(const arma::vec& at) const {
    const TimedModel model = model_of(at);
    const auto result = results_of(model, true);
    const auto sums = [&](std::size_t i) { return innovation_sums(result(i), tracks[i].values); };
    return sum_over_series(tracks.size(), options.threads, sums, add_plainly);
  }

  [[nodiscard]] Objective near(const arma::vec& at) const {
    const TimedModel model = model_of(at);
    const auto copies =
        std::make_shared<std::vector<TimedMeasurements>>(tracks.begin(), tracks.end());
    const auto result_of = results_of(model);
    parallel_for(tracks.size(), options.threads, [&](std::size_t i, std::size_t /*worker*/) {
      const Smoothed found = result_of(i);
      TimedMeasurements& track = (*copies)[i];
      track.values(arma::find(found.outliers)).fill(arma::datum::nan);
      if (needs_path(model)) track.first_path = found.mean;
    });
    const auto gaussian = [of = model_of](const arma::vec& other) {
      TimedModel result = of(other);
      for (Sensor& sensor : result.sensors) sensor.robust = false;
      return result;
    };
    const bool is_exact =
        model.motion.modes().empty() && model.linearisation == Linearisation::jacobian;
    return objective_of(TimedLikelihood{gaussian, *copies, options, copies},
                        is_exact ? by_differences : by_wide_differences);
  }
};

}  // namespace

Objective objective_of(TimedModelOf model, std::span<const TimedMeasurements> tracks,
                       const arma::vec& start, const FitOptions& options) {
  const TimedModel first = model(start);
  const bool searches = has_robust_sensor(first) || needs_path(first);
  const bool switches = !first.motion.modes().empty();
  const TimedLikelihood likelihood{std::move(model), tracks, options};
  Objective result =
      objective_of(likelihood, searches || switches ? by_wide_differences : by_differences);
  if (!switches)
    result.innovations = [likelihood](const arma::vec& at) { return likelihood.innovations(at); };
  if (searches) result.near = [likelihood](const arma::vec& at) { return likelihood.near(at); };
  return result;
}

}  // namespace twofilter::detail
