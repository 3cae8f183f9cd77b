#include "stream_noise.hpp"

#include "tracks/axis_group.hpp"
#include "tracks/limits.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

/// Of the time. 1 if there is none.
double moving_share(const std::vector<SmoothedTrack>& fits) {
  double moving = 0;
  double all = 0;
  for (const SmoothedTrack& track : fits) {
    const arma::vec times = track.times(arma::find_finite(track.times));
    if (times.is_empty() || std::isnan(track.findings.travel.moving_time)) continue;
    moving += track.findings.travel.moving_time;
    all += arma::range(times);
  }
  return all > 0 ? moving / all : 1;
}

/// The highest among the tracks' mean speeds.
double top_speed(const std::vector<SmoothedTrack>& fits) {
  double top = 0;
  for (const SmoothedTrack& track : fits) {
    const Travel& travel = track.findings.travel;
    if (travel.moving_time > 0) top = std::max(top, travel.length / travel.moving_time);
  }
  return top;
}

double typical_interval(const std::vector<Track>& tracks) {
  std::vector<double> intervals;
  for (const Track& track : tracks) {
    const arma::vec steps = arma::diff(arma::sort(track.times(arma::find_finite(track.times))));
    std::ranges::copy_if(steps, std::back_inserter(intervals), [](double dt) { return dt > 0; });
  }
  return quantile(std::move(intervals), 0.5);
}

/// Moves the measurement noise into the slow error, where it moves no estimate. What is left of it
/// is far below the motion within one step, but not so far that a double loses it.
void make_noise_slow(TrackOptions& options, double interval) {
  const double noise = options.measurement_noise.value_or(0);
  const double motion =
      std::sqrt(options.process_noise.value_or(0) * position_growth(options, interval));
  if (!(motion > 0)) return;
  const double left = std::clamp(noise / 100, 1e-7 * motion, 1e-3 * motion);
  options.measurement_noise = left;
  options.slow_error = std::sqrt(std::pow(options.slow_error.value_or(0), 2) +
                                 std::max(noise * noise - left * left, 0.0));
}

}  // namespace

std::optional<StreamNoise> fit_stream_noise(const std::vector<Track>& first, TrackOptions options,
                                            bool robust) {
  const std::vector<SmoothedTrack> fits = smooth_tracks(first, options);
  StreamNoise found;
  std::vector<TrackNoise> of_long;
  std::vector<Track> short_tracks;
  std::vector<double> slow_errors;
  std::size_t left_alone = 0;
  for (std::size_t i = 0; i < first.size(); ++i) {
    const std::size_t used = std::ranges::count(fits[i].status, FixStatus::used);
    found.fixes += used;
    left_alone += fits[i].findings.left_alone ? used : 0;
    slow_errors.push_back(fits[i].findings.slow_error);
    if (used >= long_track || first.size() == 1) of_long.push_back(fits[i].noise);
    if (used < long_track && !fits[i].error) short_tracks.push_back(first[i]);
  }
  const TrackNoise noise = typical_noise(of_long, short_tracks, options);
  if (found.fixes < least_for_fit || !(noise.process_noise >= 0 && noise.measurement_noise > 0))
    return {};

  const double interval = typical_interval(first);
  found.left_alone = 2 * left_alone > found.fixes;
  if (!options.process_noise) {
    constexpr double of_a_vehicle = 1;  // m^2/s^3
    const double moving = moving_share(fits);
    found.mostly_at_rest = moving < 0.25;
    found.is_raised = found.mostly_at_rest && options.geographic &&
                      options.motion == MotionKind::constant_velocity &&
                      noise.process_noise < of_a_vehicle;
    // One noise does not fit a target that stops and starts, and a robust stream would take its
    // starts for wild fixes. So a fix at the target's reach is made an ordinary one, of two
    // deviations.
    const bool is_jerky = found.left_alone || moving < 0.9;
    const double reach = robust && is_jerky ? reach_in(interval, options.geographic) : 0;
    const double turned = reach > 0 ? reach + interval * top_speed(fits) : 0;
    options.process_noise =
        std::max(found.is_raised ? of_a_vehicle : noise.process_noise,
                 reach > 0 ? turned * turned / 4 / position_growth(options, interval) : 0);
  }
  if (!options.measurement_noise) {
    options.slow_error = options.slow_error.value_or(arma::median(arma::vec(slow_errors)));
    options.measurement_noise = noise.measurement_noise;
    if (found.left_alone) make_noise_slow(options, interval);
  }
  found.options = std::move(options);
  return found;
}

}  // namespace twofilter::detail
