// The smoother crosses a gap along a curve that keeps the velocities at its ends. After a pause,
// or weeks later, those say nothing of the way between.
#include "tracks/smoothed_path.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

/// How far that curve swings out, as a share of the gap times a miss of the velocity.
constexpr double swing = 0.15;

struct Gap {
  Gap(const SmoothedPath& path, const ColumnSpan& ends)
      : duration(path.time(ends.second) - path.time(ends.first)),
        chord(path.at(ends.second) - path.at(ends.first)),
        first_miss(path.at(ends.first, 1) * duration - chord),
        last_miss(path.at(ends.second, 1) * duration - chord),
        blur(path.variance(ends.first) + path.variance(ends.second)) {}

  [[nodiscard]] double worst_miss() const {
    return std::max(length(first_miss), length(last_miss));
  }

  /// The velocities at its ends point along it, within about 45 degrees.
  [[nodiscard]] bool is_borne_out() const {
    constexpr double most_miss = 0.8;
    constexpr double deviations = 3;
    return worst_miss() <= most_miss * length(chord) ||
           swing * worst_miss() <= deviations * std::sqrt(blur);
  }

  /// Whether white acceleration explains it better than a move of any size would.
  [[nodiscard]] bool fits_density(double density, double axes) const {
    constexpr double any_move_cost = 3;
    const double variance = density * std::pow(duration, 3) / 12 + blur;
    return std::norm(first_miss + last_miss) / (8 * variance) +
               axes / 2 * std::log(variance / (std::norm(chord) + blur)) <
           any_move_cost;
  }

  double duration;
  Point chord;
  Point first_miss;
  Point last_miss;
  double blur;
};

}  // namespace

std::vector<ColumnSpan> find_breaks(const SmoothedPath& path, const TrackOptions& options) {
  constexpr double long_interval = 3;  // typical ones
  const AxisGroup& group = path.group;
  std::vector<double> intervals;
  for (std::size_t i = 1; i < path.fixes.size(); ++i) {
    const double interval = path.time(path.fixes[i]) - path.time(path.fixes[i - 1]);
    if (interval > 0) intervals.push_back(interval);
  }
  const double longest = long_interval * quantile(std::move(intervals), 0.5);
  std::vector<ColumnSpan> breaks;
  for (std::size_t i = 1; path.has_velocity() && i < path.fixes.size(); ++i) {
    const ColumnSpan ends{path.fixes[i - 1], path.fixes[i]};
    const double duration = path.time(ends.second) - path.time(ends.first);
    const bool new_segment =
        !group.segments.is_empty() && group.segments[ends.first] != group.segments[ends.second];
    if (duration <= (new_segment ? 0 : longest)) continue;
    const Gap gap(path, ends);
    // Places on a plane may be in any unit and of anything, so there the fitted motion has its say.
    const bool is_bridged =
        gap.is_borne_out() ||
        (!options.geographic && gap.fits_density(group.density, static_cast<double>(group.axes())));
    if (new_segment || !is_bridged) breaks.push_back(ends);
  }
  return breaks;
}

void cross_straight(SmoothedPath& path, std::span<const ColumnSpan> breaks) {
  if (breaks.empty()) return;
  arma::running_stat<Point> places;
  double mean_square_speed = 0;
  for (const arma::uword k : path.fixes) {
    places(path.at(k));
    mean_square_speed += std::norm(path.at(k, 1)) / static_cast<double>(path.fixes.size());
  }
  for (const auto& [before, after] : breaks) {
    if (!(path.time(after) > path.time(before))) continue;
    const Gap gap(path, {before, after});
    // The target may have moved at any time within the gap, and strayed as its velocities suggest,
    // though hardly further than it goes along the whole track.
    const double strays = std::min(swing * gap.worst_miss(), places.stddev());
    const double middle = std::norm(gap.chord) / 12 + strays * strays;
    for (arma::uword k = before + 1; k < after; ++k) {
      const double along = (path.time(k) - path.time(before)) / gap.duration;
      path.set(k, path.at(before) + gap.chord * along, gap.chord / gap.duration);
      path.set_variances(
          k,
          std::lerp(path.variance(before), path.variance(after), along) +
              4 * along * (1 - along) * middle,
          mean_square_speed / 2 + std::norm(gap.chord / gap.duration) + path.variance(before, 1));
    }
  }
}

}  // namespace twofilter::detail
