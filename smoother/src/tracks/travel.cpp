// How far a target has gone, for how long, and how much it has climbed.
#include "tracks/limits.hpp"
#include "tracks/smoothed_path.hpp"

namespace twofilter::detail {

namespace {

/// How far noise and drift alone would move the estimate in this step.
double idle_distance(const SmoothedPath& path, const ColumnSpan& step, bool geographic) {
  const AxisGroup& group = path.group;
  const double duration = path.time(step.second) - path.time(step.first);
  // Three deviations of the positions or, where that is less, two of the velocity.
  const double blur = std::min(
      3 * std::sqrt(path.variance(step.first) + path.variance(step.second)),
      path.has_velocity()
          ? 2 * duration *
                std::sqrt(std::min(path.variance(step.first, 1), path.variance(step.second, 1)))
          : HUGE_VAL);
  const double unseen =
      3 * std::sqrt(2 * group.unseen_variance * group.position.shapes.at(0, step.first));
  const double drift = geographic ? 3 * group.slow_error[step.first] : 0;
  return std::max(blur, std::min(drift_speed * duration, std::max(drift, unseen)));
}

}  // namespace

void measure_travel(const SmoothedPath& path, bool geographic, Findings& findings) {
  Travel& travel = findings.travel = {0, 0};
  const arma::vec& segments = path.group.segments;
  const arma::rowvec starts = findings.breaks.row(0);
  double seen_way = 0;
  std::vector<std::pair<double, double>> unseen_ways;
  for (std::size_t i = 1; i < path.fixes.size(); ++i) {
    const ColumnSpan step{path.fixes[i - 1], path.fixes[i]};
    const double distance = length(path.at(step.second) - path.at(step.first));
    const double duration = path.time(step.second) - path.time(step.first);
    travel.length += distance;
    if (distance <= idle_distance(path, step, geographic)) continue;
    if (!std::ranges::binary_search(starts, path.time(step.first))) {
      travel.moving_time += duration;
      seen_way += distance;
    } else if (segments.is_empty() || segments[step.first] == segments[step.second]) {
      unseen_ways.emplace_back(distance, duration);
    }
  }
  // The way across a break is taken at the speed that the target has elsewhere.
  const double pace = seen_way > 0 ? travel.moving_time / seen_way : HUGE_VAL;
  for (const auto& [distance, duration] : unseen_ways)
    travel.moving_time += std::min(distance * pace, duration);
}

std::size_t count_lone_excursions(const SmoothedPath& path) {
  constexpr double far = 6;  // times what the steps around it stray
  const auto step = [&](std::size_t from, std::size_t to) {
    return std::pair(path.at(path.fixes[to]) - path.at(path.fixes[from]),
                     path.group.times[path.fixes[to]] - path.group.times[path.fixes[from]]);
  };
  std::size_t count = 0;
  for (std::size_t i = 2; i + 2 < path.fixes.size(); ++i) {
    const auto course = step(i - 2, i + 2);
    if (course.second <= 0) continue;
    // Apart from that steady course.
    const auto way = [&](std::size_t from, std::size_t to) {
      const auto [change, duration] = step(from, to);
      return length(change - course.first * (duration / course.second));
    };
    const double out = std::min(way(i - 1, i), way(i, i + 1));
    const arma::uword k = path.fixes[i];
    if (out <= far * path.group.slow_error[k] ||
        out * out <= far * far * (path.variance(k) + path.group.unseen_variance))
      continue;
    count += out > far * (way(i - 2, i - 1) + way(i - 1, i + 1) + way(i + 1, i + 2)) / 4 ? 1 : 0;
  }
  return count;
}

// The sum of the climbs, each from a low point to a high one, that exceed the errors.
void measure_ascent(const SmoothedPath& height, bool geographic, Findings& findings) {
  const arma::vec& slow = height.group.slow_error;
  double ascent = 0;
  double beyond_drift = 0;
  double climb = 0;
  double turning_point = height.at(height.fixes[0]).real();
  for (const arma::uword k : height.fixes) {
    const double change = height.at(k).real() - turning_point;
    const bool goes_on = (change > 0) == (climb > 0);
    if (!goes_on && change * change <= slow[k] * slow[k] + 4 * height.variance(k)) continue;
    turning_point += change;
    if (change <= 0) {
      climb = 0;
      continue;
    }
    // A drift may swing from one end of its range to the other.
    const double range = 2 * beyond_noise * slow[k];
    if (climb + change > range) beyond_drift += climb > range ? change : climb + change;
    climb += change;
    ascent += change;
  }
  findings.travel.ascent = ascent;
  findings.ascent_may_be_drift =
      geographic && beyond_drift < ascent / 2 && ascent > 2 * beyond_noise * findings.slow_error;
}

}  // namespace twofilter::detail
