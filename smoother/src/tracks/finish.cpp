// From the smoother's estimates to those that are reported, and what is found out on the way.
#include <iomanip>

#include "checks/text.hpp"
#include "motion/axis_motion.hpp"
#include "tracks/limits.hpp"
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
  const double shown =
      axis_states(options.motion) > 1 && group.unseen_variance == 0 ? slow_error_shown(group) : 0;
  return {shown > 0 ? SlowErrorSource::residuals : SlowErrorSource::none, everywhere(shown)};
}

/// The part of the slow error that the fitted noise has not taken in. Fixes that are further apart
/// than it lasts have it all as noise, and a stated accuracy covers both.
arma::vec drift_of(const AxisGroup& group) {
  const double lasting = std::exp(-group.typical_interval / drift_memory);
  arma::vec variances = lasting * arma::square(group.slow_error);
  if (!group.accuracy.is_empty() && group.velocity.count_accepted() == 0)
    variances -= group.position.variance * group.position.shapes.row(0).t();
  return arma::sqrt(arma::clamp(variances, 0, HUGE_VAL));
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

void add_rests_and_breaks(PreparedTrack& prepared, const TrackOptions& options) {
  auto& [level, vertical] = prepared.groups;
  prepared.findings.breaks.set_size(2, 0);
  if (level.times.is_empty()) return;
  std::tie(prepared.findings.slow_error_source, level.slow_error) =
      assumed_slow_error(level, options);
  if (vertical.axes() > 0) {
    vertical.slow_error = level.slow_error * (options.geographic ? height_error_factor : 1);
    if (prepared.findings.slow_error_source == SlowErrorSource::residuals)
      vertical.slow_error.fill(slow_error_shown(vertical));
  }
  if (level.smoothed.mean.is_empty() || options.process_noise || options.measurement_noise) return;

  SmoothedPath path(level);
  const std::vector<ColumnSpan> breaks = find_breaks(path);
  // What the residuals show on a plane may as well be motion, so it moves no estimate.
  const double trusted = prepared.findings.slow_error_source == SlowErrorSource::residuals ? 0 : 1;
  const std::vector<ColumnSpan> rests = find_rests(path, trusted * drift_of(level));
  forget_at_start(path);
  prepared.findings.breaks.set_size(2, breaks.size());
  for (arma::uword i = 0; const auto& [before, after] : breaks)
    prepared.findings.breaks.col(i++) = arma::vec2{path.time(before), path.time(after)};
  if (vertical.smoothed.mean.is_empty()) return;
  SmoothedPath height(vertical);
  find_breaks(height);
  share_rests(height, trusted * vertical.slow_error, rests);
  forget_at_start(height);
}

void finish(PreparedTrack& prepared, const TrackOptions& options) {
  auto& [level, vertical] = prepared.groups;
  Findings& found = prepared.findings;
  if (level.times.is_empty()) return;
  const bool is_raised = options.geographic &&
                         found.slow_error_source >= SlowErrorSource::accuracy &&
                         axis_states(options.motion) > 1;
  found.slow_error = arma::median(level.slow_error);
  if (level.smoothed.mean.is_empty()) return;

  SmoothedPath path(level);
  if (is_raised) level.slow_error = with_residuals(path, level.slow_error);
  found.slow_error = arma::median(level.slow_error);
  measure_travel(path, options.geographic, found);
  found.lone_excursions = options.robust ? count_lone_excursions(path) : 0;
  found.left_alone = level.unseen_variance > 0;
  found.error_is_hidden = (level.hides_noise || found.left_alone) && !options.geographic &&
                          found.slow_error_source != SlowErrorSource::given &&
                          found.slow_error_source != SlowErrorSource::accuracy;
  found.doubt = doubt_about(prepared, options);
  for (arma::uword k = 0; k < level.times.n_elem; ++k) path.add_slow_error(k, level.slow_error[k]);
  if (vertical.smoothed.mean.is_empty()) return;

  SmoothedPath height(vertical);
  measure_ascent(height, options.geographic, found);
  if (is_raised) vertical.slow_error = with_residuals(height, vertical.slow_error);
  for (arma::uword k = 0; k < level.times.n_elem; ++k)
    height.add_slow_error(k, vertical.slow_error[k]);
}

}  // namespace twofilter::detail
