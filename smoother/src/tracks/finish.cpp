// From the smoother's estimates to those that are reported, and the track's length.
#include <iomanip>

#include "checks/text.hpp"
#include "motion/axis_motion.hpp"
#include "tracks/prepared.hpp"
#include "tracks/smoothed_path.hpp"

namespace twofilter::detail {
namespace {

/// Before the residuals have their say, for each column.
std::pair<SlowErrorSource, arma::vec> assumed_slow_error(AxisGroup& group,
                                                         const TrackOptions& options) {
  // An accuracy is mostly a radius that holds two fixes in three, or more.
  constexpr double of_accuracy = 0.5;
  const auto everywhere = [&](double deviation) {
    return arma::vec(group.times.n_elem, arma::fill::value(deviation));
  };
  if (options.slow_error) return {SlowErrorSource::given, everywhere(*options.slow_error)};
  if (options.measurement_noise) return {SlowErrorSource::none, everywhere(0)};
  if (!group.accuracy.is_empty()) {
    const bool is_smoothed = !group.smoothed.mean.is_empty();
    return {SlowErrorSource::accuracy,
            of_accuracy * (is_smoothed ? nearby_accuracy(SmoothedPath(group)) : group.accuracy)};
  }
  if (options.geographic) return {SlowErrorSource::usual, everywhere(usual_slow_error)};
  const double shown = axis_states(options.motion) > 1 ? slow_error_shown(group) : 0;
  return {shown > 0 ? SlowErrorSource::residuals : SlowErrorSource::none, everywhere(shown)};
}

Travel travel_of(const SmoothedPath& path, std::span<const ColumnSpan> breaks, bool geographic) {
  constexpr double usual_drift = 0.3;  // m/s, of a receiver at rest
  Travel travel{0, 0};
  for (std::size_t i = 1; i < path.fixes.size(); ++i) {
    const ColumnSpan step{path.fixes[i - 1], path.fixes[i]};
    const double distance = length(path.at(step.second) - path.at(step.first));
    const double duration = path.time(step.second) - path.time(step.first);
    // Three deviations of the positions or, where that is less, two of the velocity.
    const double blur = std::min(
        3 * std::sqrt(path.variance(step.first) + path.variance(step.second)),
        2 * duration *
            std::sqrt(std::min(path.variance(step.first, 1), path.variance(step.second, 1))));
    const double drift =
        geographic ? std::min(usual_drift * duration, 3 * path.group.slow_error[step.first]) : 0;
    travel.length += distance;
    if (distance > std::max(blur, drift) && !std::ranges::binary_search(breaks, step))
      travel.moving_time += duration;
  }
  return travel;
}

/// The sum of the climbs, each from a low point to a high one, that exceed the errors.
double ascent_of(const SmoothedPath& height, const arma::vec& slow) {
  double ascent = 0;
  double turning_point = height.at(height.fixes[0]).real();
  bool climbs = false;
  for (const arma::uword k : height.fixes) {
    const double change = height.at(k).real() - turning_point;
    const bool goes_on = (change > 0) == climbs;
    if (!goes_on && change * change <= slow[k] * slow[k] + 4 * height.variance(k)) continue;
    climbs = change > 0;
    ascent += std::max(change, 0.0);
    turning_point += change;
  }
  return ascent;
}

std::string doubt_about(const PreparedTrack& prepared, const TrackOptions& options) {
  constexpr double beyond_any_receiver = 1000;  // metres
  constexpr double far_above_scatter = 30;
  const auto count = [&](FixStatus status) {
    return std::ranges::count(prepared.status[0], status);
  };
  if (count(FixStatus::outlier) > count(FixStatus::used) * 9 / 10 && count(FixStatus::outlier) > 2)
    return "about half of its fixes or more are outliers; they may be of two targets, or have "
           "wrong times";
  const AxisGroup& group = prepared.groups[0];
  if (options.measurement_noise || !group.noise_known || !group.accuracy.is_empty()) return {};
  const double noise =
      std::sqrt(group.position.variance * arma::median(group.position.shapes.row(0).t()));
  const bool has_scatter =
      group.times.n_elem >= long_track && group.first_variance > 2 * group.position.least_variance;
  if (noise < beyond_any_receiver &&
      !(has_scatter &&
        group.position.variance > far_above_scatter * far_above_scatter * group.first_variance))
    return {};
  return text(
      std::setprecision(3), "its fitted noise of ", noise, options.geographic ? " m" : "",
      " is far more than a receiver has; its rows may be of several targets, or have wrong times");
}

}  // namespace

void finish(PreparedTrack& prepared, const TrackOptions& options) {
  auto& [level, vertical] = prepared.groups;
  Findings& found = prepared.findings;
  if (level.times.is_empty()) return;
  auto [source, slow] = assumed_slow_error(level, options);
  const bool is_raised =
      options.geographic && source >= SlowErrorSource::accuracy && axis_states(options.motion) > 1;
  found.slow_error_source = source;
  found.slow_error = arma::median(slow);
  level.slow_error = slow;
  if (level.smoothed.mean.is_empty()) return;

  SmoothedPath path(level);
  if (is_raised) level.slow_error = with_residuals(path, slow);
  found.slow_error = arma::median(level.slow_error);
  const bool is_fitted = !options.process_noise && !options.measurement_noise;
  std::vector<ColumnSpan> stops;
  std::vector<ColumnSpan> breaks;
  if (is_fitted) {
    stops = hold_at_stops(path, slow, options.geographic);
    breaks = find_breaks(path, options);
    cross_straight(path, breaks);
  }
  found.travel = travel_of(path, breaks, options.geographic);
  found.breaks.set_size(2, breaks.size());
  for (arma::uword i = 0; const auto& [before, after] : breaks)
    found.breaks.col(i++) = arma::vec2{path.time(before), path.time(after)};
  found.doubt = doubt_about(prepared, options);
  for (arma::uword k = 0; k < slow.n_elem; ++k) path.add_slow_error(k, level.slow_error[k]);
  if (vertical.smoothed.mean.is_empty()) return;

  SmoothedPath height(vertical);
  if (options.geographic) slow *= height_error_factor;
  if (source == SlowErrorSource::residuals) slow.fill(slow_error_shown(vertical));
  if (is_fitted) {
    hold_height(height, slow, stops);
    cross_straight(height, find_breaks(height, options));
  }
  found.travel.ascent = ascent_of(height, slow);
  if (is_raised) slow = with_residuals(height, slow);
  for (arma::uword k = 0; k < slow.n_elem; ++k) height.add_slow_error(k, slow[k]);
}

}  // namespace twofilter::detail
